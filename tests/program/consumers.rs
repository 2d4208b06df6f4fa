//! What downstream programs rely on: the schemas, a table of families, and two ways to classify.

use std::collections::BTreeMap;

use fastrand::Rng;
use jobkin::Classifier;
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back, faulty_order, job, large_shop};
use crate::support::*;

#[test]
fn the_schemas_in_the_repository_are_those_of_the_types() {
    for name in ["event", "assignment", "model"] {
        let kept = std::fs::read_to_string(in_project(&format!("schemas/{name}.json"))).unwrap();
        let printed = run(jobkin().args(["schema", name]), "").ok();
        assert!(kept == printed, "run: jobkin schema {name} > schemas/{name}.json");
    }
}

fn validate(schema: &str, documents: &[Value]) -> Ran {
    let lines = String::from_iter(documents.iter().map(|document| format!("{document}\n")));
    let schema = in_project(&format!("schemas/{schema}.json"));
    run(python_client("tests/program/validate.py").arg(schema), lines)
}

#[track_caller]
fn assert_valid(schema: &str, documents: &[Value]) {
    assert!(!documents.is_empty());
    assert_eq!(validate(schema, documents).ok(), format!("{}\n", documents.len()));
}

#[test]
#[ignore = "needs Python with jsonschema"]
fn the_fixtures_of_every_format_fit_the_schemas_and_broken_ones_do_not() {
    let parse = |json: &str| json.parse::<Value>().unwrap();
    let (mut events, mut models) = (Vec::new(), vec![parse(&fixture(4, "sites-model.json"))]);
    for format in 1..=4 {
        events.extend(fixture(format, "events.jsonl").lines().map(parse));
        models.extend(["model.json", "snapshot.json"].map(|name| parse(&fixture(format, name))));
    }
    assert_valid("event", &events);
    assert_valid("model", &models);

    let site = models[0]["sites"].as_object().unwrap().keys().next().unwrap().replace('/', "~1");
    let graded = events.iter().find(|event| event["repair"].is_object()).unwrap();
    for (schema, sound, pointer, wrong) in [
        ("event", &events[0], "/type".to_owned(), json!("family_eaten")),
        ("event", &events[0], "/job/sheets".to_owned(), json!("9")),
        ("event", graded, "/urgency".to_owned(), json!("soon")),
        ("event", graded, "/repair/text".to_owned(), json!(7)),
        ("model", &models[1], "/families/0/segments".to_owned(), json!(["ab"])),
        ("model", &models[0], format!("/sites/{site}/k"), json!(0)),
    ] {
        let mut broken = sound.clone();
        *broken.pointer_mut(&pointer).unwrap() = wrong;
        validate(schema, &[broken]).fails_with("line 1");
    }
}

/// What `classify --json` and a consumer must agree on.
fn tags(verdicts: &[Value]) -> Vec<Value> {
    let tag = |own: &Value| json!([own["family"], own["name"], own["fault"] == true]);
    verdicts.iter().map(tag).collect()
}

fn assert_classifies_as_the_command(dir: &WorkDir, model: &str, jobs: &[String]) -> Vec<Value> {
    let classifier = Classifier::open(dir.0.path().join(model)).unwrap();
    let expected = tags(&dir.classify(model, jobs.join("\n")));
    for (record, expected) in jobs.iter().zip(&expected) {
        let job: Value = record.parse().unwrap();
        let copies = job["copies"].as_u64().unwrap_or(1);
        let family = classifier.classify(season::runs(&job["media"]), copies).unwrap();
        assert_eq!(classifier.classify_record(record).unwrap(), family);
        let is_fault = family.is_some_and(|own| own.is_fault());
        let (id, name) = (family.map(|own| own.id()), family.and_then(|own| own.name()));
        assert_eq!(&json!([id, name, is_fault]), expected, "{model}: {record}");
    }
    expected
}

#[test]
fn the_library_classifies_as_the_command_does_in_every_format() {
    let (dir, mut faults) = (WorkDir::new(), 0);
    for (format, name) in (1..=4).flat_map(|at| [(at, "model.json"), (at, "snapshot.json")]) {
        dir.write(name, &fixture(format, name));
        let model: Value = dir.read(name).parse().unwrap();
        let families = model["families"].as_array().unwrap().iter();
        let examples = families.flat_map(|family| family["examples"].as_array().unwrap());
        let mut jobs = Vec::from_iter(examples.flat_map(|job| {
            [1, 3].map(|copies| json!({"media": job["media"], "copies": copies}).to_string())
        }));
        for (alias, medium) in model["aliases"].as_object().into_iter().flatten() {
            let renamed =
                |job: &String| job.replace(&medium.to_string(), &json!(alias).to_string());
            jobs.extend(Vec::from_iter(jobs.iter().map(renamed)));
        }
        let tags = assert_classifies_as_the_command(&dir, name, &jobs);
        assert!(tags.iter().any(|tag| tag[0].is_null()) && tags.iter().any(|tag| tag[0] == 1));
        faults += tags.iter().filter(|tag| tag[2] == true).count();
    }
    assert!(faults > 0);
}

#[test]
fn the_library_follows_a_models_rules_for_names_and_its_sites() {
    let (dir, book) = (WorkDir::new(), r#"{"site":"north","media":["Cover","body","body"]}"#);
    for (flags, other) in [("--fold-case", [" COVER", "Body"]), ("--symbols layout", ["x", "y"])] {
        dir.run(&format!("learn - --out m.json {flags}"), book).ok();
        let other = json!({"media": [other[0], other[1], other[1]]}).to_string();
        assert_eq!(assert_classifies_as_the_command(&dir, "m.json", &[other])[0][0], 1);
    }
    let sites = Classifier::from_json(dir.run("learn - --json --site /site", book).ok()).unwrap();
    let is_known = |own: &Classifier| own.classify_record(book).unwrap().is_some();
    assert_eq!(
        ["north", "", "south"].map(|name| sites.site(name).map(is_known)),
        [Some(true), Some(false), None]
    );
    std::thread::scope(|threads| drop(threads.spawn(|| is_known(&sites))));

    let errors = [
        (Classifier::from_json(r#"{"format": 99}"#).unwrap_err(), "upgrade jobkin"),
        (Classifier::open(dir.0.path().join("none.json")).unwrap_err(), "none.json"),
        (sites.classify([("cover", 0)], 1).unwrap_err(), "no sheets"),
        (sites.classify([("cover", 1)], 0).unwrap_err(), "no sheets"),
        (sites.classify([(" ", 1)], 1).unwrap_err(), "name is empty"),
        (sites.classify_record("{").unwrap_err(), "column"),
    ];
    errors.iter().for_each(|(error, cause)| assert!(error.to_string().contains(cause), "{error}"));
}

/// Makes a deployment give events of every kind that a person can cause.
fn rule_on_everything(deployment: &Deployment) {
    for line in [
        "name 1 flyer",
        "alias gloss-fsc cover-gloss-250",
        "alias old-name book-cream-80",
        "alias old-name --remove",
        "fault --job no-back --note empty",
    ] {
        deployment.run(&Vec::from_iter(line.split(' '))).ok();
    }
}

#[test]
#[ignore = "needs Apache Kafka, and Python with confluent-kafka"]
fn real_outputs_fit_the_schemas_and_the_example_tags_jobs_as_classify_does() {
    let (mut deployment, dir) = (Deployment::shared(1), WorkDir::new());
    deployment.create("snapshots", 1, &[("cleanup.policy", "compact")]);
    deployment.create("tonight", 1, &[]);
    let daemon = deployment.set("assignments.enabled", true).start();
    let history = [Shop::small().jobs(1200), large_shop(1, 1).jobs(3000)].concat();
    deployment.send(&history);
    daemon.await_jobs(history.len());
    daemon.await_metric("jobkin_warm_up", 0);
    let mut consumer = python_client("examples/consumer.py");
    consumer.args([&deployment.brokers, "--jobs", &deployment.topic("tonight")]);
    let consumer = consumer.args(["--snapshots", &deployment.topic("snapshots")]);
    let consumer = Process::start(consumer, Signal::SIGKILL);
    consumer.await_log("using snapshot");

    let timed = r#"{"id":"timed","time":"2026-03-01T12:00:00Z","copies":3,"media":["a",{"name":"b","count":4}]}"#;
    let later = [
        vec![book_without_back("no-back", 90), timed.to_owned()],
        (0..900).map(unique_job).collect(),
    ]
    .concat();
    deployment.send(&later);
    daemon.await_jobs(history.len() + later.len());
    rule_on_everything(&deployment);
    wait_until("the ruling", || daemon.metric("jobkin_fault_families") == Some(1.0));
    daemon.await_metric("jobkin_unpublished_events", 0);
    daemon.stop();
    let snapshot = deployment.run(&["snapshot", "--published"]).json();
    assert!(deployment.snapshot_keys().last().unwrap().contains("-of-"));
    consumer.await_log(&format!("using snapshot {}\n", snapshot["journal"]["offset"]));

    let (mut shop, mut rng) = (large_shop(1, 2), Rng::with_seed(1));
    let mut tonight = [shop.jobs(500), later[..9].to_vec()].concat();
    tonight.extend((0..300).map(|_| job("faulty", &faulty_order(&mut shop, &mut rng).0)));
    tonight.extend(
        Shop::small().jobs(100).iter().map(|job| job.replace("cover-gloss-250", "gloss-fsc")),
    );
    tonight.iter().for_each(|job| deployment.enqueue("tonight", 0, None, Some(job.as_bytes())));
    deployment.flush();
    let tagged = wait_for("all tags", || {
        let lines = Vec::from_iter(consumer.log().lines().flat_map(str::parse::<Value>));
        (lines.len() == tonight.len()).then_some(lines)
    });
    dir.write("m.json", &snapshot.to_string());
    let expected = assert_classifies_as_the_command(&dir, "m.json", &tonight);
    assert_eq!(tags(&tagged), expected);
    let has = |at: usize, value: Value| expected.iter().any(|tag| tag[at] == value);
    assert!(has(0, Value::Null) && has(1, json!("flyer")) && has(2, json!(true)));

    let assignments = Vec::from_iter(deployment.read("assignments").iter().map(|own| own.json()));
    let timed = assignments.iter().find(|own| own["id"] == "timed").unwrap();
    assert_eq!(json!([timed["time"], timed["sheets"]]), json!(["2026-03-01T12:00:00.000Z", 15]));
    assert!(assignments.iter().all(|own| own["time"].is_string()));
    let events = deployment.events();
    let count = |kind: &str| events.iter().filter(|event| event["type"] == kind).count();
    assert_eq!((count("family_named"), count("alias_changed")), (1, 3));
    assert_valid("assignment", &assignments);
    assert_valid("event", &events);
    assert_valid("model", &[snapshot]);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn send_can_choose_the_partitions_that_javas_producer_does() {
    let printers = Vec::from_iter((1..=20).map(|number| format!("press-{number}")));
    let lines = |line: &dyn Fn(&String) -> String| String::from_iter(printers.iter().map(line));
    let partitions = |send: &dyn Fn(&Deployment) -> Ran| {
        let deployment = Deployment::shared(7);
        send(&deployment).ok();
        BTreeMap::from_iter(deployment.read("jobs").iter().map(|own| (own.key(), own.partition())))
    };
    let by_java = partitions(&|deployment| {
        let mut producer = java_producer(deployment);
        run(producer.args(["--property", "parse.key=true"]), lines(&|key| format!("{key}\tab\n")))
    });
    let by_send = |flags: &[&str]| {
        let jobs = lines(&|printer| format!("{}\n", json!({"printer": printer, "media": ["a"]})));
        partitions(&|deployment| run(deployment.command(&["send", "-"]).args(flags), jobs.as_str()))
    };
    assert_eq!(by_java.len(), printers.len());
    assert_eq!(by_send(&["--partitioner", "murmur2"]), by_java);
    assert_ne!(by_send(&[]), by_java);
}
