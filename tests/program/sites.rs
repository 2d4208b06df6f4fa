//! A model for each site: from files, and in the daemon.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::floor::{Floor, runs, without};
use crate::support::shop::{Shop, large_shop};
use crate::support::*;

/// The same jobs, of a site.
pub fn at(site: &str, jobs: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let start = format!(r#"{{"site":{},"#, json!(site));
    jobs.into_iter().map(|job| job.as_ref().replacen('{', &start, 1)).collect()
}

/// The jobs of all streams, each in its own order, with a seed choosing whose turn it is.
fn interleaved(streams: &[Vec<String>], seed: u64) -> Vec<&str> {
    let turns = streams.iter().enumerate().flat_map(|(number, own)| vec![number; own.len()]);
    let (mut turns, mut rest) =
        (Vec::from_iter(turns), Vec::from_iter(streams.iter().map(|own| own.iter())));
    fastrand::Rng::with_seed(seed).shuffle(&mut turns);
    turns.into_iter().map(|number| rest[number].next().unwrap().as_str()).collect()
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

/// A model without the lines at which its jobs stood in their file.
fn unplaced(model: &Value) -> String {
    let place = regex_lite::Regex::new(r#""source":"stdin:\d+""#).unwrap();
    let mut model = model.clone();
    model.as_object_mut().unwrap().remove("sites");
    place.replace_all(&model.to_string(), "").into_owned()
}

#[test]
#[ignore = "too slow for a first run"]
fn each_sites_model_and_alerts_are_those_of_its_jobs_alone() {
    // The same papers, printers and ids everywhere, and a clock of its own at each site.
    let (mut spoiled, mut sound) = (Floor::new(), Floor::new());
    spoiled.spoil(3, "press-1", without("back"));
    sound.second += 40 * 86_400;
    sound.work(3);
    sound.print("coverless", "press-2", runs(&[("cover", 1), ("vellum", 9)]));
    let streams =
        [("", sound.jobs), ("lyon", spoiled.jobs), ("St Malo/2", large_shop(1, 1).jobs(1200))];
    let work = WorkDir::new();
    let replay = |flags: &str, jobs: &[&str]| {
        let alerts = work.run(&format!("replay - --alerts --out m.json{flags}"), jobs.join("\n"));
        (lines(&alerts.ok()), work.read("m.json").parse::<Value>().unwrap())
    };
    let alone = streams
        .each_ref()
        .map(|(_, jobs)| replay("", &Vec::from_iter(jobs.iter().map(|job| &**job))));
    let kinds =
        |alerts: &[Value]| BTreeSet::from_iter(alerts.iter().map(|own| own["kind"].to_string()));
    assert!(
        kinds(&alone[1].0).contains(r#""lasting""#) && alone.iter().all(|own| !own.0.is_empty())
    );

    let tagged = streams.each_ref().map(|(site, jobs)| at(site, jobs));
    for seed in 0..3 {
        let (alerts, model) = replay(" --site /site", &interleaved(&tagged, seed));
        for ((site, _), (own_alerts, own_model)) in streams.iter().zip(&alone) {
            let own =
                alerts.iter().filter(|alert| alert["site"].as_str().unwrap_or_default() == *site);
            let mut own = Vec::from_iter(own.cloned());
            own.iter_mut().for_each(|alert| drop(alert.as_object_mut().unwrap().remove("site")));
            assert_eq!(own, *own_alerts, "{site}");
            let own = model["sites"].get(site).unwrap_or(&model);
            assert!(unplaced(own) == unplaced(own_model), "the model of {site:?} differs");
        }
    }
}

const TABLE: &str = "Shop,job,printer,medium\n\
    lyon,1,p,cover\nnice,1,p,foil\nlyon,1,p,body\nnice,1,p,silk\nlyon,2,p,cover\nlyon,2,p,body\n";

#[test]
fn every_command_that_takes_a_model_takes_a_site() {
    let work = WorkDir::new();
    let learned = work.run("learn - --format csv --site Shop --out fleet.json", TABLE).ok();
    assert!(learned.contains("lyon         1     2  cover body\n"), "{learned}");
    assert!(learned.ends_with("2 families from 3 jobs in 2 sites at k = 3\n"));
    work.run("learn - --format csv --site plant", TABLE)
        .fails_with("--site names the column \"plant\"");

    let jobs = [
        at("lyon", [r#"{"media":["foil","silk"]}"#]),
        at("nice", [r#"{"media":["foil","silk"]}"#]),
    ];
    let known = |flags: &str, jobs: &str| {
        let verdicts = work.classify(&format!("fleet.json {flags}"), jobs);
        json!(Vec::from_iter(verdicts.iter().map(|own| [&own["site"], &own["known"]])))
    };
    assert_eq!(
        known("--site /site", &jobs.concat().join("\n")),
        json!([["lyon", false], ["nice", true]])
    );
    assert_eq!(known("--site-name nice", "foil silk"), json!([["nice", true]]));
    assert_eq!(known("--site nice", "foil silk"), json!([["nice", true]]));
    let ran = work.run("classify - --model fleet.json", "foil silk");
    assert!(ran.stderr.contains("warning: the model has only named sites"), "{}", ran.stderr);

    for command in
        ["review", "export", "forget --family 1 --dry-run", "alias", "accept 1 --dry-run"]
    {
        let line = format!("{command} --model fleet.json");
        work.run(&line, "").fails_with("the model has 2 sites (lyon, nice); say which with --site");
        work.run(&format!("{line} --site rome"), "").fails_with("there is no site rome");
    }
    work.run("export --model fleet.json --site nice --family 1 --format regex", "").ok();
    work.run("alias matt silk --model fleet.json --out new.json --site nice", "").ok();
    work.run("teach - --split words --model new.json --out new.json --site lyon", "tab text").ok();
    let verdicts = work.classify("new.json --site-name nice", "foil matt\ntab text");
    assert_eq!([&verdicts[0]["known"], &verdicts[1]["known"]], [true, false]);
    work.run("diff fleet.json new.json --site nice --fail-on-difference", "").ok();
    assert_eq!(
        work.run("diff fleet.json new.json --site lyon --fail-on-difference", "").code,
        Some(3)
    );

    let header = "printer,family,name,pattern,jobs,sheets,site\n";
    let [lyon, nice] = ["p,1,,cover body,2,4,lyon\n", "p,1,,foil silk,1,2,nice\n"];
    assert_eq!(work.run("mix --model fleet.json --csv", "").ok(), [header, lyon, nice].concat());
    assert_eq!(
        work.run("mix --model fleet.json --csv --site nice", "").ok(),
        [header, nice].concat()
    );
    assert_eq!(
        work.run("mix - --format csv --csv --site Shop", TABLE).ok(),
        [header, lyon, nice].concat()
    );
    work.run("cluster - --format csv --site Shop", TABLE).fails_with("this command takes one site");

    // Going on from a model leaves the sites that have no jobs as they were.
    let more = work.run("learn - --from fleet.json --site-name rome --json", "a b").json();
    let before: Value = work.read("fleet.json").parse().unwrap();
    assert_eq!(
        (&more["sites"]["lyon"], &more["sites"]["rome"]["jobs"]),
        (&before["sites"]["lyon"], &json!(1))
    );
    work.write("two.toml", "limits.sites = 2");
    work.run("learn - --from fleet.json --site-name rome --config two.toml", "a b")
        .fails_with("stdin:1: the sites would number 3, above limits.sites = 2");
}

#[test]
fn too_many_printers_are_told_of() {
    let jobs = Vec::from_iter(
        (0..1001).map(|number| format!(r#"{{"printer":"p{number}","media":["a"]}}"#)),
    );
    let told = "warning: there are too many printers: a model tells 1,000 printers apart";
    assert!(WorkDir::new().run("learn -", jobs.join("\n")).stderr.contains(told));

    let (_cluster, mut deployment) = mock_deployment();
    deployment.set("input.site", "/site").send(at("big", &jobs));
    deployment.send(at("small", &jobs[..999]));
    let daemon = deployment.start();
    daemon.await_jobs(2000);
    let full = ["big", "small"]
        .map(|site| daemon.metric(&format!("jobkin_printers_full{{site=\"{site}\"}}")));
    assert_eq!(full, [Some(1.0), None]);
    daemon.process.await_log("a model tells 1,000 printers apart");
    assert!(
        daemon.get("/sites/big/").1.contains("printers-full")
            && daemon.get("/").1.contains("too many printers")
    );
}

#[test]
fn a_site_comes_from_a_header_the_key_or_the_topic() {
    for (from, sites) in
        [("header:plant", ["", "nice"]), ("key", ["", "lyon"]), ("topic", ["TOPIC"; 2])]
    {
        let (_cluster, mut deployment) = mock_deployment();
        deployment.set("input.site_from", from).set("assignments.enabled", true);
        deployment.enqueue_with(0, None, None, "abba");
        ["abba", "{bad"]
            .iter()
            .for_each(|job| deployment.enqueue_with(0, Some("lyon"), Some(("plant", "nice")), job));
        deployment.flush();
        deployment.start().await_jobs(2);
        let sites = sites.map(|site| site.replace("TOPIC", &deployment.topic("jobs")));
        let told = deployment.read("assignments").into_iter().map(|own| own.json()["site"].clone());
        assert_eq!(
            Vec::from_iter(told.map(|site| site.as_str().unwrap_or_default().to_owned())),
            sites
        );
        assert_eq!(deployment.read("dead_letters")[0].header("jobkin.site"), sites[1]);
    }
}

#[test]
fn a_full_model_or_a_site_too_many_costs_no_other_site_a_job() {
    let (_cluster, mut deployment) = mock_deployment();
    deployment.set("input.site", "/site").set("limits.sites", 2).set("limits.families", 20);
    deployment.set("model.warmup_jobs", 10).send(at("calm", vec![unique_job(0); 10]));
    let daemon = deployment.start();
    daemon.await_metric(r#"jobkin_warm_up{site="calm"}"#, 0);
    let storm = at("stormy", (0..600).map(unique_job));
    let others =
        [at("late", [unique_job(0)]), at("calm", [unique_job(1)]), at("a\tb", [unique_job(2)])];
    deployment.send(&storm[..1]);
    deployment.send(interleaved(&[storm[1..].into(), others.concat()], 0));
    daemon.await_jobs(10 + 20 + 1);
    daemon.await_metric(r#"jobkin_site_rejects_total{reason="model_full",site="stormy"}"#, 580);
    daemon.await_metric(r#"jobkin_rejects_total{reason="too_many_sites"}"#, 1);
    daemon.await_metric(r#"jobkin_rejects_total{reason="bad_field"}"#, 1);
    assert_eq!(daemon.json("/sites/calm/api/news")["news"][0]["family"], 2);

    let letters = deployment.read("dead_letters");
    let late = letters.iter().find(|own| own.header("jobkin.reason") == "too_many_sites").unwrap();
    assert_eq!(late.header("jobkin.site"), "late");
    assert_eq!(
        late.header("jobkin.error"),
        "the site \"late\" is new, and limits.sites = 2 is reached"
    );
    assert!(daemon.get("/").1.contains("There is no room for another site."));
    let listed = lines(&deployment.run(&["sites", "--json"]).ok());
    assert_eq!(
        [&listed[0]["needs"]["critical_news"], &listed[1]["needs"]["full"][0]],
        [&json!(1), &json!("families")]
    );

    // Removing one makes room.
    deployment.run(&["sites", "--remove", "stormy"]).ok();
    daemon.await_metric("jobkin_sites", 1);
    deployment.send(&others[0]);
    daemon.await_metric(r#"jobkin_families{site="late"}"#, 1);
    assert_eq!(daemon.get("/sites/stormy/").0, 404);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_running_deployment_turns_sites_on_and_each_is_begun_saved_and_restored_by_itself() {
    let (mut deployment, history) = (Deployment::shared(2), Shop::small().jobs(1200));
    deployment.send(&history);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    let before = deployment.await_snapshot(history.len());
    daemon.stop();

    let daemon = deployment.set("input.site", "/site").start();
    let large = large_shop(1, 1).jobs(3000);
    let learned = run(jobkin().args(["learn", "-", "--json"]), large.join("\n")).ok();
    let restore =
        |flags: &[&str], model: &str| run(deployment.command(&["restore", "-"]).args(flags), model);
    restore(&["--site", "lyon"], &learned).ok();
    restore(&["--site", "lyon"], &learned).fails_with("the site lyon exists");
    let snapshot_of = |site: &str, jobs: usize| {
        wait_for("the site's snapshot", || {
            let model = deployment
                .run(&["snapshot", "--published", "--site", site])
                .stdout
                .parse::<Value>();
            model.ok().filter(|model| model["jobs"] == jobs)
        })
    };
    restore(&["--site", "nice", "--families-only"], &snapshot_of("lyon", 3000).to_string()).ok();
    deployment.send_to(1, at("nice", &large[..50]).into_iter().chain(at("rome", &history[..50])));
    let nice = snapshot_of("nice", 50);
    assert_eq!(
        (vectors(&nice), &nice["history"]["novel_jobs"]),
        (vectors(&learned.parse().unwrap()), &json!(0))
    );
    assert_eq!(snapshot_of("", history.len())["families"], before["families"]);

    // From here on only one site has jobs, and so only its snapshots and the lists go out.
    daemon.await_metric(r#"jobkin_warm_up{site="lyon"}"#, 0);
    daemon.await_metric("jobkin_snapshot_outdated", 0);
    let earlier = deployment.read("snapshots").len();
    for round in 1..=3 {
        deployment.send(at("rome", [unique_job(round)]));
        snapshot_of("rome", 50 + round);
    }
    let records = deployment.read("snapshots");
    let written = records[earlier..].iter().filter(|record| record.value().is_some());
    let subjects = BTreeSet::from_iter(
        written.map(|own| own.key().trim_end_matches(char::is_numeric).to_owned()),
    );
    assert_eq!(Vec::from_iter(subjects), ["//", "/rome/"]);
    wait_until("the journal to be trimmed", || deployment.span("journal", 0).unwrap().0 > 10);

    deployment.run(&["name", "1", "leaflet", "--site", "rome"]).ok();
    let removed = deployment.run(&["sites", "--remove", "nice"]);
    assert!(removed.stderr.contains("`jobkin restore --site nice --replace` takes that file"));
    removed.ok();
    wait_until("the site to go", || {
        deployment.run(&["snapshot", "--published", "--site", "nice"]).code == Some(1)
    });
    let model = daemon.json("/api/model");
    daemon.stop();
    assert_eq!(model["sites"]["rome"]["families"][0]["name"], "leaflet");
    // The journal's offset moves with every record, and would make equal models differ.
    assert!([&model, &model["sites"]["rome"]].iter().all(|own| own.get("journal").is_none()));
    let daemon = deployment.start();
    daemon.await_ready();
    assert_eq!(daemon.json("/api/model"), model);
    daemon.stop();

    let backup = deployment.run(&["snapshot"]).ok();
    let mut moved = Deployment::on(&deployment.brokers);
    moved.set("topics.jobs", deployment.topic("jobs")).set("input.site", "/site");
    let said = run(&mut moved.command(&["restore", "-"]), backup).ok();
    assert!(
        said.contains("in 3 sites") && said.contains("from where the backup stopped"),
        "{said}"
    );
    deployment.send(at("lyon", &large[..5]));
    let daemon = moved.start();
    daemon.await_jobs(history.len() + 3005 + 53);
    assert_eq!(
        daemon.json("/sites/rome/api/model")["families"],
        model["sites"]["rome"]["families"]
    );
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn a_product_that_is_known_at_one_site_pages_at_another() {
    let (mut deployment, known) = (Deployment::shared(2), vec![unique_job(1); 20]);
    deployment.set("input.site", "/site").set("model.warmup_jobs", 20);
    let names = Vec::from_iter((0..120).map(|number| format!("shop {number}")));
    names.iter().for_each(|name| deployment.send(at(name, &known)));
    deployment.send(at("first", vec![unique_job(2); 20]));
    let daemon = deployment.start();
    daemon.await_jobs(121 * 20);
    let monitoring = Monitoring::start(RULES, &[daemon.url.trim_start_matches("http://")]);
    wait_until("warm-up", || monitoring.query("jobkin_warm_up{site!=''} == 0").len() == 121);
    assert_eq!(monitoring.query("{site='first', __name__=~'jobkin.*'}").len(), 5);

    deployment.send(names.iter().flat_map(|name| at(name, [unique_job(2)])));
    let alerted = || {
        let alerts = monitoring.received();
        BTreeSet::from_iter(
            alerts.iter().map(|own| own["labels"]["site"].as_str().unwrap().to_owned()),
        )
    };
    wait_until("an alert for each site", || alerted() == names.iter().cloned().collect());
    let alert =
        monitoring.await_summary("JobkinNewFamily", "firing", "[shop 7] New family 2 on press-9");
    assert_eq!(alert["annotations"]["link"], format!("{}/sites/shop%207/news/1", daemon.url));
    let groups =
        BTreeSet::from_iter(monitoring.received().iter().map(|own| own["group"].to_string()));
    assert_eq!(groups.len(), names.len());
    for query in dashboard_queries(|dashboard| &dashboard["panels"][0]["panels"], "shop 7") {
        wait_until(&query, || !monitoring.query(&query).is_empty());
    }

    Monitoring::run_from_page(&alert, "accept", "leaflet");
    monitoring.await_summary("JobkinNewFamily", "resolved", "[shop 7]");
    assert_eq!(monitoring.query("ALERTS{alertname='JobkinNewFamily'}").len(), names.len() - 1);
    let events = deployment.events();
    let ruled = events.iter().filter(|event| event["type"] == "lesson_ruled");
    assert_eq!(Vec::from_iter(ruled.map(|event| &event["site"])), ["shop 7"]);
}
