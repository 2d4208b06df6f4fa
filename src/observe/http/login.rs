//! Who may rule from a page. jobkin has no login of its own, and believes only a listed proxy's word.

use std::net::IpAddr;

use axum::http::{HeaderMap, header};

use crate::settings::Http;

/// The name of the person behind a request, or why it has none that counts.
pub fn user(settings: &Http, peer: IpAddr, headers: &HeaderMap) -> Result<String, String> {
    let Some(name) = settings.user_header.as_ref().filter(|_| settings.rulings) else {
        return Err("These pages only read. The setting http.rulings turns rulings on.".to_owned());
    };
    let peer = peer.to_canonical();
    if !settings.trusted_proxies.iter().any(|proxies| proxies.contains(&peer)) {
        return Err(format!(
            "The request came from {peer}, which is not among http.trusted_proxies."
        ));
    }
    // With two, one may be the client's own, which the proxy should have removed.
    let values =
        Vec::from_iter(headers.get_all(name).iter().map(|value| str::from_utf8(value.as_bytes())));
    match values[..] {
        [Ok(user)] if !user.trim().is_empty() => Ok(user.trim().to_owned()),
        _ => Err(format!(
            "You are not logged in: the proxy must send one name in {name} (http.user_header)."
        )),
    }
}

/// Refuses a request that another site has made a logged-in browser send.
pub fn check_origin(settings: &Http, headers: &HeaderMap) -> Result<(), String> {
    let text = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let is_own = |origin: &str| match &settings.public_url {
        Some(url) => origin_of(url).eq_ignore_ascii_case(origin),
        None => origin
            .split_once("://")
            .zip(text(header::HOST.as_str()))
            .is_some_and(|((_, own), host)| own.eq_ignore_ascii_case(host)),
    };
    let is_same_origin = text("sec-fetch-site").is_none_or(|site| site == "same-origin");
    match text(header::ORIGIN.as_str()) {
        Some(origin) if is_same_origin && is_own(origin) => Ok(()),
        _ => Err("The request did not come from one of these pages. If it did, http.public_url is not the address in your browser.".to_owned()),
    }
}

/// A URL as a browser gives its origin: without a path, and without its scheme's own port.
fn origin_of(url: &str) -> &str {
    let end = url.match_indices('/').nth(2).map_or(url.len(), |(at, _)| at);
    let port = if url.starts_with("https:") { ":443" } else { ":80" };
    url[..end].strip_suffix(port).unwrap_or(&url[..end])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&'static str, &str)]) -> HeaderMap {
        pairs.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    #[test]
    fn only_one_name_from_a_listed_proxy_is_a_user() {
        let settings = Http {
            rulings: true,
            user_header: Some("X-User".to_owned()),
            trusted_proxies: vec!["10.1.0.0/16".parse().unwrap()],
            ..Http::default()
        };
        let cases: [(&str, &[_], _); 6] = [
            ("10.1.2.3", &[("x-user", "night shift")], Some("night shift")),
            ("::ffff:10.1.2.3", &[("x-user", "day")], Some("day")),
            ("10.2.2.3", &[("x-user", "day"), ("x-forwarded-for", "10.1.2.3")], None),
            ("10.1.2.3", &[("x-user", "day"), ("x-user", "night")], None),
            ("10.1.2.3", &[("x-user", " ")], None),
            ("10.1.2.3", &[], None),
        ];
        for (peer, sent, name) in cases {
            assert_eq!(
                user(&settings, peer.parse().unwrap(), &headers(sent)).ok().as_deref(),
                name,
                "{peer} {sent:?}"
            );
        }
        let off = Http { rulings: false, ..settings };
        assert!(user(&off, "10.1.2.3".parse().unwrap(), &headers(&[("x-user", "day")])).is_err());
    }

    #[test]
    fn only_the_pages_own_origin_may_post() {
        let public = Some("https://print.example:443/jobkin/");
        let cases: [(_, &[_], _); 8] = [
            (public, &[("origin", "https://print.example"), ("host", "pod:9464")], true),
            (public, &[("origin", "http://print.example")], false),
            (public, &[("origin", "https://print.example.evil.example")], false),
            (
                public,
                &[("origin", "https://print.example"), ("sec-fetch-site", "same-site")],
                false,
            ),
            (None, &[("origin", "http://a.example:81"), ("host", "a.example:81")], true),
            (None, &[("origin", "http://a.example:82"), ("host", "a.example:81")], false),
            (None, &[("origin", "null"), ("host", "null")], false),
            (None, &[("host", "a.example")], false),
        ];
        for (url, sent, is_own) in cases {
            let settings = Http { public_url: url.map(str::to_owned), ..Http::default() };
            assert_eq!(check_origin(&settings, &headers(sent)).is_ok(), is_own, "{url:?} {sent:?}");
        }
    }
}
