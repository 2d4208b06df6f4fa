//! New families: by `replay`, and through Prometheus and Alertmanager to a webhook.

use regex_lite::Regex;
use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back, job};
use crate::support::*;

const NEW_FAMILY: &str = "JobkinNewFamily";

fn order(id: &str, printer: &str, runs: &[(&str, u64)]) -> String {
    let runs = runs.iter().map(|&(medium, count)| (medium.to_owned(), count));
    job(id, &(printer.to_owned(), runs.collect()))
}

/// Papers of the small shop, in an order that none of its products is one slip away from.
fn old_papers(id: &str, printer: &str) -> String {
    order(id, printer, &[("silk-115", 4), ("clear-pvc", 1), ("gloss-130", 5), ("letterhead-90", 1)])
}

fn book_on(id: &str, text: &str) -> String {
    order(id, "press-1", &[("cover-gloss-250", 1), (text, 90), ("cover-gloss-250", 1)])
}

fn alerts(dir: &WorkDir, flags: &str, jobs: &[String]) -> Vec<Value> {
    let lines = dir.run(&format!("replay - --alerts{flags}"), jobs.join("\n")).ok();
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

/// A history that is all warm-up, and then `jobs`.
fn after_history(jobs: impl IntoIterator<Item = String>) -> (WorkDir, Vec<String>) {
    let dir = WorkDir::new();
    dir.write("shop.toml", "[model]\nwarmup_jobs = 4000\n");
    (dir, Shop::small().jobs(4000).into_iter().chain(jobs).collect())
}

#[test]
fn replay_has_a_line_for_each_alert_with_all_its_jobs() {
    let (dir, jobs) = after_history([
        old_papers("old-1", ""),
        book_without_back("bad-1", 90),
        book_on("new-1", "cream-fsc"),
        old_papers("old-2", ""),
        book_without_back("bad-2", 120),
        book_on("new-2", "cream-fsc"),
    ]);
    let told = alerts(&dir, " --config shop.toml --out m.json", &jobs);
    let fields = |line: &Value| {
        json!(["id", "kind", "printer", "medium", "raised_by", "jobs"].map(|key| &line[key]))
    };
    let expected = json!([
        [1, "new_family", null, null, "old-1", ["old-1", "old-2"]],
        [2, "suspect", "press-1", "cover-gloss-250", "bad-1", ["bad-1", "bad-2"]],
        [3, "new_family", "press-1", "cream-fsc", "new-1", ["new-1", "new-2"]],
    ]);
    assert_eq!(Value::from_iter(told.iter().map(fields)), expected);
    assert!(told.iter().map(|line| &line["severity"]).eq(["critical", "warning", "critical"]));

    let (family, news) = (&told[0]["family"], &told[2]["news"]);
    let said = dir.run(&format!("accept {family} sampler --model m.json --out m.json"), "").ok();
    assert!(said.contains("is named \"sampler\"") && said.contains("News 1 is settled"), "{said}");
    assert_eq!(dir.classify("m.json", old_papers("again", ""))[0]["name"], "sampler");
    dir.run(&format!("fault --news {news} --model m.json --out m.json"), "").ok();
    assert_eq!(dir.classify("m.json", book_on("again", "cream-fsc"))[0]["fault"], true);
    dir.run(&format!("accept {} --model m.json --dry-run", told[2]["family"]), "")
        .fails_with("was ruled a fault");
    dir.run("sound --news 9 --model m.json --dry-run", "").fails_with("there is no news 9");
}

#[test]
#[ignore = "too slow for a first run"]
fn replay_shows_what_each_threshold_would_have_given() {
    // Family n gets n jobs.
    let (dir, jobs) = after_history((1..=10).flat_map(|number| vec![unique_job(number); number]));
    let summary = dir.run("replay - --config shop.toml", jobs.join("\n")).ok();
    let table = summary.split("announce_after_jobs").nth(1).unwrap();
    for (threshold, families) in [(1, 10), (2, 9), (5, 6), (10, 1), (20, 0)] {
        let row = format!("{threshold} {families} {families} 0");
        assert!(table.lines().any(|line| line.split_whitespace().eq(row.split(' '))), "{summary}");
        let flags = format!(" --config shop.toml --announce-after {threshold}");
        assert_eq!(alerts(&dir, &flags, &jobs).len(), families);
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_new_products_of_each_made_up_shop_are_announced() {
    let share = Regex::new(r"(\d+)% of ([1-9]\d*) new products are announced").unwrap();
    for (shop, days) in
        [("mailroom", 30), ("books", 21), ("quickprint", 60), ("inplant", 60), ("real", 30)]
    {
        let dir = WorkDir::new();
        dir.write("jobs.jsonl", &made_up_shop(shop, days).join("\n"));
        dir.write("alerts.jsonl", &dir.run("replay jobs.jsonl --alerts", "").ok());
        let score =
            run(script("score.py").args(["jobs.jsonl", "alerts.jsonl"]).current_dir(&dir.0), "")
                .ok();
        println!("{shop}: {score}");
        assert!(share.captures(&score).unwrap()[1].parse::<u8>().unwrap() >= 85);
    }
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn old_papers_in_a_new_order_and_a_new_paper_reach_on_call_as_news() {
    let (deployment, daemon, monitoring) = on_call(&Shop::with_shared_cover().jobs(4000));
    daemon.await_metric("jobkin_converged", 1);
    let renamed = |id, rest: &[_]| order(id, "press-1", &[&[("gloss fsc", 1)], rest].concat());
    deployment.send([
        old_papers("old-1", ""),
        renamed("book", &[("book-cream-80", 90), ("gloss fsc", 1)]),
        renamed("booklet", &[("satin-135", 6)]),
    ]);
    daemon.await_jobs(4003);
    deployment.send(vec![renamed("again", &[("satin-135", 6)]); 20]);

    let pattern = "silk-115+ clear-pvc gloss-130+ letterhead-90";
    let alert =
        monitoring.await_summary(NEW_FAMILY, "firing", &format!("New family 10: {pattern}."));
    let labels = &alert["labels"];
    assert_eq!(
        json!([
            labels["family"],
            labels["pattern"],
            labels["printer"],
            labels["severity"],
            alert["receiver"]
        ]),
        json!(["10", pattern, null, "critical", "on-call"])
    );
    assert!(
        Monitoring::run_from_page(&alert, "accept", "paper sampler").contains("News 1 is settled")
    );
    monitoring.await_summary(NEW_FAMILY, "resolved", "New family 10");
    assert_eq!(daemon.json("/api/families/10")["name"], "paper sampler");

    let ending = "The paper gloss fsc is new. It covers 2 families: 1, 11. If it is another name for cover-gloss-250,";
    let alert = monitoring.await_summary(NEW_FAMILY, "firing", ending);
    Monitoring::run_from_page(&alert, "alias", "");
    Monitoring::run_from_page(&alert, "forget --medium", "");
    monitoring.await_summary(NEW_FAMILY, "resolved", "gloss fsc");
    daemon.await_jobs(4023);
    assert_eq!(
        (monitoring.fired(), daemon.metric("jobkin_model_incidents")),
        (vec![json!(NEW_FAMILY); 2], Some(0.0))
    );

    daemon.await_metric("jobkin_unpublished_events", 0);
    let events = deployment.events();
    let announced = events.iter().filter(|event| event["type"] == "news_announced");
    let told =
        announced.map(|event| json!([event["family"], event["news"]["id"], event["job"]["id"]]));
    assert_eq!(
        Value::from_iter(told),
        json!([[10, 1, "old-1"], [11, 2, "book"], [1, 2, "booklet"]])
    );
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus, Alertmanager and the public data"]
fn on_a_varied_stream_a_family_that_keeps_coming_is_named() {
    let jobs = data_lines("hdfs-normal.txt");
    let as_record =
        |line: &String| json!({"media": Vec::from_iter(line.split_whitespace())}).to_string();
    let jobs = Vec::from_iter(jobs.iter().map(as_record));
    let (deployment, daemon, monitoring) = on_call(&jobs[..1000]);
    deployment.send(&jobs[1000..]);
    daemon.await_jobs(jobs.len());
    assert_eq!(daemon.metric("jobkin_converged"), Some(0.0));
    let crowded = r#"jobkin_news_families{families="",kind="new_family",news="more",severity="warning",stands_for=""}"#;
    assert_eq!(daemon.metric(crowded), None, "the stream must have used up the room");

    let product = as_record(&"26 11 9 22 26 9 11 5 22 5".to_owned());
    deployment.send(vec![&product; 200]);
    daemon.await_jobs(jobs.len() + 200);
    let family = http_post(&format!("{}/api/classify", daemon.url), &product).1["family"].take();
    let alert = monitoring.await_summary(NEW_FAMILY, "firing", &format!("New family {family}: "));
    assert_eq!(
        json!([alert["labels"]["severity"], alert["receiver"]]),
        json!(["warning", "notices"])
    );
}

#[test]
fn the_daemon_holds_a_family_back_until_it_has_had_enough_jobs() {
    let (_cluster, mut deployment) = mock_deployment();
    deployment
        .set("model.warmup_jobs", 1)
        .set("model.announce_after_jobs", 3)
        .send([unique_job(0)]);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    deployment.send([1, 2, 1].map(unique_job));
    daemon.await_jobs(4);
    assert!(daemon.get("/families/2").1.contains("it has had 2 of 3 jobs"));
    assert_eq!(
        [daemon.metric("jobkin_held_back"), daemon.metric("jobkin_model_news")],
        [Some(2.0), Some(0.0)]
    );

    // What is held back is part of the model, and so outlasts the instance.
    daemon.stop();
    deployment.send([unique_job(1).replace("u-1", "third")]);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_model_news", 1);
    let news = daemon.json("/api/news/1");
    assert_eq!(json!([news["family"], news["raised_by"]["id"]]), json!([2, "third"]));
}
