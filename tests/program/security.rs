//! TLS, SASL and ACLs, against an Apache Kafka that enforces them.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

pub const PASSWORD: &str = "s3cret-never-shown";

/// An authority, and a key and certificate from it for the broker and for a client.
pub fn make_certificates(folder: &Path) {
    let openssl = |line: &str| {
        run(Command::new("openssl").args(line.split(' ')).current_dir(folder), "").ok()
    };
    let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 2";
    for authority in ["ca", "other-ca"] {
        openssl(&format!(
            "{new} -nodes -subj /CN={authority} -keyout {authority}.key -out {authority}.pem"
        ));
    }
    let signed = format!("{new} -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE");
    openssl(&format!(
        "{signed} -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1,DNS:localhost -keyout broker.key -out broker.pem"
    ));
    openssl(&format!(
        "{signed} -passout pass:{PASSWORD} -subj /CN=jobkin -keyout client.key -out client.pem"
    ));
    let keystore =
        ["broker.key", "broker.pem"].map(|name| std::fs::read(folder.join(name)).unwrap()).concat();
    std::fs::write(folder.join("keystore.pem"), keystore).unwrap();
}

struct Secured {
    broker: Broker,
    folder: TempDir,
    tls: String,
    mutual_tls: String,
    sasl: String,
}

impl Secured {
    fn start() -> Self {
        let folder = TempDir::new().unwrap();
        make_certificates(folder.path());
        let [tls, mutual_tls, sasl] = [(); 3].map(|()| format!("127.0.0.1:{}", free_port()));
        let (path, security) = (folder.path().display(), "org.apache.kafka.common.security");
        let settings = format!(
            "listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,TLS:SSL,MUTUAL:SSL,SASL:SASL_SSL
             ssl.keystore.type=PEM
             ssl.keystore.location={path}/keystore.pem
             ssl.truststore.type=PEM
             ssl.truststore.location={path}/ca.pem
             listener.name.mutual.ssl.client.auth=required
             ssl.principal.mapping.rules=RULE:^CN=(.*)$/$1/
             sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
             listener.name.sasl.plain.sasl.jaas.config={security}.plain.PlainLoginModule required user_jobkin=\"{PASSWORD}\";
             listener.name.sasl.scram-sha-256.sasl.jaas.config={security}.scram.ScramLoginModule required;
             listener.name.sasl.scram-sha-512.sasl.jaas.config={security}.scram.ScramLoginModule required;
             authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
             super.users=User:ANONYMOUS"
        );
        let broker = Broker::start(
            free_port(),
            &format!("TLS://{tls},MUTUAL://{mutual_tls},SASL://{sasl}"),
            &[settings],
        );
        for mechanism in ["SCRAM-SHA-256", "SCRAM-SHA-512"] {
            let line = format!(
                "--bootstrap-server {} --alter --entity-type users --entity-name jobkin --add-config {mechanism}=[password={PASSWORD}]",
                broker.address
            );
            run(kafka_tool("kafka.admin.ConfigCommand").args(line.split(' ')), "").ok();
        }
        Self { broker, folder, tls, mutual_tls, sasl }
    }

    fn file(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    fn allow(&self, what: &str) {
        let line = format!(
            "--bootstrap-server {} --add --allow-principal User:jobkin {what}",
            self.broker.address
        );
        run(kafka_tool("org.apache.kafka.tools.AclCommand").args(line.split(' ')), "").ok();
    }
}

/// Runs the daemon until it has learned one more job, and looks for the secret in all it shows.
fn learns_another_job(deployment: &Deployment, jobs: &mut usize) {
    *jobs += 1;
    deployment.send([unique_job(*jobs)]);
    let daemon = deployment.start();
    daemon.await_jobs(*jobs);
    let shown = ["/", "/metrics", "/api/overview"].map(|path| daemon.get(path).1).concat()
        + &daemon.stop()
        + &deployment.run(&["snapshot"]).ok();
    assert!(!shown.contains(PASSWORD) && !shown.contains("not authorized"), "{shown}");
}

#[test]
#[ignore = "needs Apache Kafka and openssl"]
fn every_way_of_logging_in_works_and_every_refusal_says_why() {
    let cluster = Secured::start();
    let mut deployment = Deployment::on(&cluster.broker.address);
    deployment.create("jobs", 1, &[]);
    deployment.set("topics.journal", "jobkin.journal").set("topics.snapshots", "jobkin.snapshots");
    deployment
        .set("topics.events", "jobkin.events")
        .set("topics.dead_letters", "jobkin.dead-letters");
    deployment
        .set("kafka.brokers", &cluster.sasl)
        .set("kafka.tls.enabled", true)
        .set("kafka.tls.ca_file", cluster.file("ca.pem"));
    deployment
        .set("kafka.sasl.username", "jobkin")
        .set("kafka.sasl.password", format!("{PASSWORD}-wrong"));
    for mechanism in ["PLAIN", "SCRAM-SHA-512"] {
        let log = deployment
            .set("kafka.sasl.mechanism", mechanism)
            .start()
            .fails_with("authentication failed: check the username and password");
        assert!(!log.contains(PASSWORD), "{log}");
    }
    deployment.run(&["check-config", "--cluster"]).fails_with("authentication failed");

    // The ACLs of docs/security.md, one at a time.
    deployment
        .set("kafka.sasl.password", PASSWORD)
        .start()
        .fails_with("jobkin.journal: not authorized, an ACL on the topic is missing");
    let own_topics = "--topic jobkin. --resource-pattern-type prefixed";
    cluster.allow(&format!("{own_topics} --operation Create --operation Read --operation Write"));
    deployment.start().fails_with("DescribeConfigs");
    cluster.allow(&format!("{own_topics} --operation DescribeConfigs"));
    deployment.create("journal", 1, &[]);
    let look = "--operation Describe --operation DescribeConfigs";
    cluster.allow(&format!("--topic {} {look}", deployment.topic("journal")));
    let log = deployment
        .set("topics.journal", deployment.topic("journal"))
        .start()
        .fails_with("(AlterConfigs): not authorized");
    assert!(log.contains("--add-config retention.ms=-1"), "{log}");
    deployment.set("topics.journal", "jobkin.journal");
    deployment
        .run(&["check-config", "--cluster"])
        .fails_with("an ACL on the consumer group is missing");
    deployment.start().fails_with("an ACL on the consumer group is missing");
    cluster.allow(&format!("--group {} --operation Read", deployment.prefix));
    let daemon = deployment.start();
    daemon.await_not_ready(&format!("{}: not authorized", deployment.topic("jobs")));
    cluster.allow(&format!("--topic {} --operation Read", deployment.topic("jobs")));
    deployment.send([unique_job(1)]);
    daemon.await_jobs(1);
    daemon.await_metric("jobkin_snapshot_outdated", 0);
    deployment.send([unique_job(2)]);
    daemon.process.await_log("cannot trim jobkin.journal: not authorized");
    daemon.await_jobs(2);
    daemon.stop();
    cluster.allow("--topic jobkin.journal --operation Delete");
    deployment.run(&["check-config", "--cluster"]).ok();

    let mut jobs = 2;
    deployment.set("log.level", "debug").set("kafka.options.debug", "security,conf");
    learns_another_job(&deployment, &mut jobs);
    std::fs::write(cluster.file("password"), format!("{PASSWORD}\n")).unwrap();
    deployment
        .set("kafka.sasl.password_file", cluster.file("password"))
        .unset("kafka.sasl.password");
    for mechanism in ["SCRAM-SHA-256", "PLAIN"] {
        learns_another_job(deployment.set("kafka.sasl.mechanism", mechanism), &mut jobs);
    }

    ["mechanism", "username", "password_file"]
        .iter()
        .for_each(|key| deployment.unset(&format!("kafka.sasl.{key}")));
    learns_another_job(deployment.set("kafka.brokers", &cluster.tls), &mut jobs);
    deployment
        .set("kafka.tls.ca_file", cluster.file("other-ca.pem"))
        .start()
        .fails_with("the TLS handshake failed");
    deployment
        .set("kafka.tls.ca_file", cluster.file("ca.pem"))
        .set("kafka.brokers", &cluster.mutual_tls);
    deployment.run(&["check-config", "--cluster"]).fails_with("cannot reach Kafka");
    deployment
        .set("kafka.tls.certificate_file", cluster.file("client.pem"))
        .set("kafka.tls.key_file", cluster.file("client.key"));
    deployment
        .set("kafka.tls.key_password", "wrong")
        .run(&["check-config"])
        .fails_with("ssl.key.location");
    learns_another_job(deployment.set("kafka.tls.key_password", PASSWORD), &mut jobs);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_connection_dropped_during_the_sasl_handshake_is_waited_out() {
    const SASL_HANDSHAKE: i16 = 17;
    const SASL_AUTHENTICATE: i16 = 36;
    let sasl = format!("127.0.0.1:{}", free_port());
    let settings = format!(
        "sasl.enabled.mechanisms=PLAIN
         listener.name.sasl_plaintext.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_jobkin=\"{PASSWORD}\";"
    );
    let broker = Broker::start(free_port(), &format!("SASL_PLAINTEXT://{sasl}"), &[settings]);
    let (mut deployment, proxy) = (Deployment::on(&broker.address), Proxy::to(&sasl));
    deployment.create("jobs", 1, &[]);
    deployment.set("kafka.brokers", &proxy.address).set("kafka.sasl.mechanism", "PLAIN");
    deployment.set("kafka.sasl.username", "jobkin").set("kafka.sasl.password", PASSWORD);
    for request in [SASL_HANDSHAKE, SASL_AUTHENTICATE] {
        proxy.cut("jobkin", Cut::ResetAt(request));
        let daemon = deployment.start();
        daemon.await_not_ready("cannot reach Kafka");
        proxy.heal("jobkin");
        daemon.await_ready();
        let log = daemon.stop();
        assert!(!log.contains("password"), "{log}");
    }
    deployment
        .set("kafka.sasl.mechanism", "SCRAM-SHA-256")
        .start()
        .fails_with("check kafka.sasl.mechanism");
}
