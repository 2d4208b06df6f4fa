//! SASL OAUTHBEARER, against a token server on loopback and Kafka's own validator of JWTs.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{SystemTime, UNIX_EPOCH};

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD as BASE64_URL, Engine};
use serde_json::json;

use crate::security::{PASSWORD, make_certificates};
use crate::support::*;

const TOKEN_SECONDS: u64 = 12;
const CLIENT: [&str; 2] = ["shop:jobkin", "shop%3Ajobkin"];

const EXTENSIONS: &str = "logicalCluster=lkc-1,identityPoolId=pool-1";

struct TokenServer {
    folder: PathBuf,
    issued: AtomicUsize,
    is_down: AtomicBool,
}

impl TokenServer {
    /// Returns its URL too. Its public key is in `jwks.json`.
    fn start(folder: &Path) -> (Arc<Self>, String) {
        let openssl = |line: &str| {
            run(Command::new("openssl").args(line.split(' ')).current_dir(folder), "").ok()
        };
        openssl("genrsa -out signing.key 2048");
        let hex = openssl("rsa -in signing.key -noout -modulus").trim().replace("Modulus=", "");
        let modulus = Vec::from_iter(
            (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()),
        );
        let key = json!({"kty": "RSA", "kid": "one", "alg": "RS256", "use": "sig", "e": "AQAB", "n": BASE64_URL.encode(modulus)});
        std::fs::write(folder.join("jwks.json"), json!({"keys": [key]}).to_string()).unwrap();

        let [certificate, key] =
            ["broker.pem", "broker.key"].map(|name| std::fs::read(folder.join(name)).unwrap());
        let tls = native_tls::TlsAcceptor::new(
            native_tls::Identity::from_pkcs8(&certificate, &key).unwrap(),
        )
        .unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("https://{}/token", listener.local_addr().unwrap());
        let server =
            Arc::new(Self { folder: folder.to_owned(), issued: 0.into(), is_down: false.into() });
        let serving = server.clone();
        std::thread::spawn(move || {
            for mut request in listener
                .incoming()
                .flatten()
                .flat_map(|client| tls.accept(client))
                .map(BufReader::new)
            {
                let lines = request.by_ref().lines().map_while(Result::ok);
                let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
                let header = |name: &str| {
                    head.iter()
                        .filter_map(|line| line.split_once(": "))
                        .find(|header| header.0.eq_ignore_ascii_case(name))
                        .unzip()
                        .1
                };
                let mut form = String::new();
                let length = header("content-length").map_or(0, |length| length.parse().unwrap());
                let _ = request.by_ref().take(length).read_to_string(&mut form);
                let (status, body) =
                    serving.answer(header("authorization").unwrap_or_default(), &form);
                let _ = write!(
                    request.get_mut(),
                    "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                    body.len()
                );
            }
        });
        (server, url)
    }

    fn answer(&self, authorization: &str, form: &str) -> (u16, String) {
        if self.is_down.load(Relaxed) {
            return (503, String::new());
        }
        let is_known = authorization
            == format!("Basic {}", BASE64_STANDARD.encode(format!("{}:{PASSWORD}%2B", CLIENT[1])));
        let Some(audience) = form
            .strip_prefix("grant_type=client_credentials&scope=print&audience=")
            .filter(|_| is_known)
        else {
            return (
                401,
                json!({"error": "invalid_client", "error_description": "No such secret"})
                    .to_string(),
            );
        };
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
        let claims = json!({"sub": "jobkin", "iss": "test", "aud": audience, "iat": now, "exp": now + TOKEN_SECONDS + 1});
        let signed = [json!({"alg": "RS256", "kid": "one"}), claims]
            .map(|part| BASE64_URL.encode(part.to_string()))
            .join(".");
        let line = "dgst -sha256 -sign signing.key -out signature".split(' ');
        run(Command::new("openssl").args(line).current_dir(&self.folder), signed.as_str()).ok();
        let signature = BASE64_URL.encode(std::fs::read(self.folder.join("signature")).unwrap());
        self.issued.fetch_add(1, Relaxed);
        (
            200,
            json!({"access_token": format!("{signed}.{signature}"), "expires_in": TOKEN_SECONDS})
                .to_string(),
        )
    }
}

#[test]
#[ignore = "needs Apache Kafka and openssl"]
fn tokens_are_fetched_and_renewed_and_each_failure_is_told_by_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    make_certificates(folder.path());
    let (server, url) = TokenServer::start(folder.path());
    let (sasl, keys) = (
        format!("127.0.0.1:{}", free_port()),
        format!("file://{}/jwks.json", folder.path().display()),
    );
    let (own, module) = (
        "listener.name.sasl_plaintext.oauthbearer",
        "org.apache.kafka.common.security.oauthbearer",
    );
    let settings = format!(
        "sasl.enabled.mechanisms=OAUTHBEARER
         {own}.sasl.jaas.config={module}.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub=\"broker\";
         {own}.sasl.server.callback.handler.class={module}.OAuthBearerValidatorCallbackHandler
         {own}.connections.max.reauth.ms=60000
         sasl.oauthbearer.jwks.endpoint.url={keys}
         sasl.oauthbearer.expected.audience=kafka
         sasl.oauthbearer.expected.issuer=test
         sasl.oauthbearer.clock.skew.seconds=0"
    );
    let allowed = format!("-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys}");
    let variables = [
        ("KAFKA_LISTENERS", &*format!("SASL_PLAINTEXT://{sasl}")),
        ("JAVA_TOOL_OPTIONS", &allowed),
    ];
    let broker = Broker::start_with(free_port(), &variables, &[settings]);
    let mut deployment = Deployment::on(&broker.address);
    deployment.create("jobs", 1, &[]);
    deployment
        .set("kafka.brokers", &sasl)
        .set("kafka.sasl.mechanism", "OAUTHBEARER")
        .set("kafka.sasl.token_url", url);
    deployment
        .set("kafka.sasl.client_id", CLIENT[0])
        .set("kafka.sasl.client_secret", "wrong")
        .set("kafka.sasl.scope", "print")
        .set("kafka.sasl.audience", "other");
    deployment.run(&["check-config", "--cluster"]).fails_with("certificate verify failed");
    deployment.set("kafka.sasl.token_ca_file", folder.path().join("ca.pem").display());
    deployment.start().fails_with("401 Unauthorized (invalid_client: No such secret)");
    deployment
        .set("kafka.sasl.client_secret", format!("{PASSWORD}+"))
        .start()
        .fails_with("the broker refuses the token");

    server.is_down.store(true, Relaxed);
    let daemon = deployment
        .set("kafka.sasl.audience", "kafka")
        .set("kafka.sasl.extensions", EXTENSIONS)
        .start();
    daemon.await_not_ready("cannot get a token");
    server.is_down.store(false, Relaxed);
    let (before, mut jobs) = (server.issued.load(Relaxed), 0);
    let mut learn_another = || {
        jobs += 1;
        deployment.send([unique_job(jobs)]);
        deployment.await_snapshot(jobs);
        daemon.await_jobs(jobs);
    };
    let began = std::time::Instant::now();
    while began.elapsed().as_secs() < 3 * TOKEN_SECONDS {
        learn_another();
    }
    assert!(
        server.issued.load(Relaxed) > before + 3
            && !daemon.process.log().contains("refuses the token")
    );

    // Its last token runs out while it runs.
    server.is_down.store(true, Relaxed);
    daemon.await_not_ready("cannot get a token");
    server.is_down.store(false, Relaxed);
    learn_another();
    assert!(!daemon.stop().contains(PASSWORD));

    let (relay, sent) = overhear(sasl);
    deployment.set("kafka.brokers", relay).run(&["check-config", "--cluster"]).ok();
    let sent = String::from_utf8_lossy(&sent.lock().unwrap()).into_owned();
    assert!(sent.contains(&format!("\x01{}\x01", EXTENSIONS.replace(',', "\x01"))));
    deployment.unset("kafka.sasl.extensions");
    deployment.run(&["check-config", "--cluster"]).ok();
}

/// Passes connections on to `broker`. Returns its own address, and all that clients send.
fn overhear(broker: String) -> (String, Arc<Mutex<Vec<u8>>>) {
    let (listener, sent) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Vec<u8>>>::default());
    let result = (listener.local_addr().unwrap().to_string(), sent.clone());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (mut broker, sent) = (TcpStream::connect(&broker).unwrap(), sent.clone());
            let (mut from, mut to) = (broker.try_clone().unwrap(), client.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            std::thread::spawn(move || {
                let mut bytes = [0; 4096];
                while let Ok(length @ 1..) = client.read(&mut bytes) {
                    sent.lock().unwrap().extend(&bytes[..length]);
                    let _ = broker.write_all(&bytes[..length]);
                }
            });
        }
    });
    result
}
