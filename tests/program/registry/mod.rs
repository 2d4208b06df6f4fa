//! Avro and Protobuf from Confluent's Python serializers, with a stand-in for the registry.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::security::make_certificates;
use crate::support::*;

const FORMS: [&str; 9] = [
    "avro",
    "avro-changed",
    "avro-header",
    "protobuf",
    "protobuf-nested",
    "protobuf-header",
    "protobuf-imports",
    "bytes",
    "json",
];

#[test]
#[ignore = "needs Apache Kafka, and Python with confluent-kafka"]
fn framed_jobs_are_decoded_and_none_is_lost_while_the_registry_fails() {
    let (folder, port, mut deployment) =
        (tempfile::tempdir().unwrap(), free_port(), Deployment::shared(1));
    make_certificates(folder.path());
    let registry = Process::start(
        python_client("tests/program/registry/stand_in.py")
            .arg(port.to_string())
            .arg(folder.path()),
        Signal::SIGKILL,
    );
    registry.await_log("listening");
    let (url, ca_file) = (format!("https://127.0.0.1:{port}"), folder.path().join("ca.pem"));
    let mut producer = python_client("tests/program/registry/produce.py");
    producer.args([&deployment.brokers, &deployment.topic("jobs"), &url]).arg(&ca_file);
    let edition_2023: u32 = run(&mut producer, "").ok().trim().parse().unwrap();
    let fetches = || registry.log().matches("GET /schemas/").count();

    deployment.set("registry.url", url).set("registry.token", "sesame");
    deployment.start().await_not_ready("certificate");
    deployment.set("registry.ca_file", ca_file.display()).set("registry.token", "wrong");
    deployment.start().await_not_ready("refuses the login");
    deployment.run(&["check-config", "--cluster"]).fails_with("refuses the login");
    deployment.unset("registry.token");
    deployment.set("registry.username", "jobkin").set("registry.password", "sesame");
    std::fs::write(folder.path().join("status"), "503").unwrap();
    let daemon = deployment.start();
    daemon.await_not_ready("503");
    assert_eq!(daemon.get("/healthz").0, 200);
    std::fs::remove_file(folder.path().join("status")).unwrap();
    daemon.await_jobs(2 * FORMS.len());
    daemon.await_ready();
    daemon.await_metric("jobkin_unpublished_events", 0);

    let taught = Vec::from_iter(deployment.events().iter().map(|event| event["job"].clone()));
    assert_eq!(taught.len(), FORMS.len());
    for (job, form) in taught.iter().zip(FORMS) {
        assert_eq!(
            (&job["id"], &job["media"]),
            (&json!(form), &json!([form, {"name": "body", "count": 2}]))
        );
    }
    assert_eq!(deployment.read("dead_letters").len(), 0);

    let sample =
        deployment.run(&["sheets", "--topic", "--keep", "id=avro", "--keep", "id=protobuf"]);
    assert!(sample.stderr.contains("records are skipped"), "{}", sample.stderr);
    let sample = sample.ok();
    assert!(
        sample.contains("protobuf body")
            && sample.contains("avro body")
            && !sample.contains("avro-"),
        "{sample}"
    );

    let before = fetches();
    run(&mut producer, "").ok();
    daemon.await_jobs(4 * FORMS.len());
    assert_eq!(fetches(), before, "a schema was fetched again");

    deployment.send(
        (1_000_000..1_003_000_u32).map(|id| [&[0], &id.to_be_bytes()[..], b"\x02a"].concat()),
    );
    daemon.await_metric(r#"jobkin_rejects_total{reason="schema_registry"}"#, 3000);
    assert!(fetches() - before < 300, "{} requests", fetches() - before);
    let error = deployment.read("dead_letters")[0].header("jobkin.error");
    assert_eq!(error, "schema id 1000000: the registry does not know it");
    daemon.stop();

    // None of these may hold up the job behind them.
    std::fs::write(folder.path().join("redpanda"), "").unwrap();
    let framed = |id: u32| [&[0], &id.to_be_bytes()[..], b"\0"].concat();
    deployment.send([framed(edition_2023), framed(77)]);
    deployment.send((0..500_u128).map(|guid| [&[1], &guid.to_be_bytes()[..], b"x"].concat()));
    deployment.send(["abba"]);
    let daemon = deployment.start();
    daemon.await_jobs(4 * FORMS.len() + 1);
    daemon.await_ready();
    let letters = deployment.read("dead_letters");
    assert_eq!(letters.len(), 3502);
    for (letter, cause) in letters[3000..].iter().zip(["only proto2", "403 Forbidden", "no GUIDs"])
    {
        assert!(letter.header("jobkin.error").contains(cause), "{}", letter.header("jobkin.error"));
    }
}
