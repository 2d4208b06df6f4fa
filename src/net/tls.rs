//! The certificates of an HTTPS client.

use std::path::Path;

use ureq::tls::{Certificate, ClientCert, PemItem, PrivateKey, RootCerts, TlsConfig, TlsProvider};

use super::secret::read;

/// The arguments are those of [`super::https::agent`].
pub fn config(
    section: &str,
    ca_file: Option<&Path>,
    identity: Option<(&Path, &Path)>,
) -> Result<TlsConfig, String> {
    let roots = ca_file.map(|path| certificates(&format!("{section}ca_file"), path)).transpose()?;
    let identity = identity.map(|(certificate, key)| {
        let setting = format!("{section}key_file");
        let key = PrivateKey::from_pem(&read(&setting, key)?)
            .map_err(|_| format!("{setting} holds no unencrypted key in PEM"))?;
        Ok::<_, String>(ClientCert::new_with_certs(
            &certificates(&format!("{section}certificate_file"), certificate)?,
            key,
        ))
    });
    let tls = TlsConfig::builder()
        .provider(TlsProvider::NativeTls)
        .root_certs(roots.map_or(RootCerts::PlatformVerifier, RootCerts::from))
        .client_cert(identity.transpose()?);
    Ok(tls.build())
}

fn certificates(setting: &str, path: &Path) -> Result<Vec<Certificate<'static>>, String> {
    let pem = read(setting, path)?;
    let certificates = Vec::from_iter(ureq::tls::parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    }));
    if certificates.is_empty() {
        Err(format!("{setting} holds no certificate in PEM"))
    } else {
        Ok(certificates)
    }
}
