//! Telling the model beforehand: `teach` and `alias`.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back, job};
use crate::support::*;

/// A job of one of twelve books that differ from the shop's own in their cover.
fn variant(number: usize, pages: u64) -> String {
    let cover = (format!("cover-spring-{}", number % 12), 1);
    job(
        &format!("v-{number}"),
        &("press-1".to_owned(), vec![cover.clone(), ("book-cream-80".to_owned(), pages), cover]),
    )
}

fn paging(verdicts: &[Value]) -> usize {
    verdicts.iter().filter(|verdict| verdict["urgency"] == "page").count()
}

#[test]
fn samples_are_taught_to_a_file_unless_they_have_a_known_fault() {
    let dir = WorkDir::new();
    dir.run(
        "learn - --out m.json",
        [Shop::small().jobs(4000), vec![book_without_back("bad", 90)]].concat().join("\n"),
    )
    .ok();
    dir.run("fault --job bad --model m.json --out m.json", "").ok();
    let thin = book_without_back("thin", 4).replace("}]", r#"},"cover-gloss-250"]"#);
    let samples = [variant(1, 100), thin].join("\n");
    assert_eq!(paging(&dir.classify("m.json", samples.as_str())), 2);
    dir.run("teach - --name spring --model m.json --out t.json", samples.as_str()).ok();
    let verdicts = dir.classify("t.json", samples.as_str());
    assert_eq!(
        (paging(&verdicts), &verdicts[0]["name"], &verdicts[1]["name"]),
        (0, &json!("spring"), &Value::Null)
    );

    let faulty = book_without_back("sample", 50);
    dir.run("teach - --model m.json --dry-run", faulty.as_str()).fails_with("1 known fault");
    let said = dir.run("teach - --model m.json --dry-run --overrule", faulty).ok();
    assert!(said.contains("This takes back the ruling on lesson"), "{said}");
    dir.run("teach - --model m.json --dry-run", "").fails_with("no jobs to teach");
}

#[test]
fn an_alias_keeps_a_files_families_and_rulings() {
    let dir = WorkDir::new();
    dir.run("learn - --out m.json", "cover body body cover\ncover body body\n").ok();
    dir.run("fault --lesson 2 --model m.json --out m.json", "").ok();
    for (names, refusal) in [
        ("cover board", "no medium board"),
        ("cover cover", "for itself"),
        ("body --remove", "no alias"),
        ("board", "required"),
    ] {
        dir.run(&format!("alias {names} --model m.json --out m.json"), "").fails_with(refusal);
    }
    dir.run("alias board cover --model m.json --out m.json", "").ok();
    assert!(dir.run("alias --model m.json", "").ok().contains("board  cover"));
    let verdicts = || dir.classify("m.json", "board body body cover\nboard body body\n");
    assert_eq!(json!([verdicts()[0]["family"], verdicts()[1]["fault"]]), json!([1, true]));
    dir.run("alias board --remove --model m.json --out m.json", "").ok();
    assert_eq!(verdicts()[0]["known"], false);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_taught_launch_and_a_papers_new_name_page_nobody() {
    let (mut deployment, mut shop, mut rng) =
        (Deployment::shared(1), Shop::small(), Rng::with_seed(1));
    deployment.set("model.warmup_jobs", 4000).send(shop.jobs(4000));
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    deployment.send([book_without_back("bad", 90)]);
    daemon.await_jobs(4001);
    deployment.run(&["fault", "--incident", "1"]).ok();

    let samples = Vec::from_iter((0..12).map(|number| variant(number, 100))).join("\n");
    run(&mut deployment.command(&["teach", "-", "--name", "spring books"]), samples).ok();
    deployment.run(&["alias", "gloss-fsc", "cover-gloss-250"]).ok();
    let renamed = |job: &String| job.replace("cover-gloss-250", "gloss-fsc");
    wait_until("the alias", || daemon.json("/api/model")["aliases"].is_object());
    assert_eq!(daemon.metric("jobkin_model_jobs"), Some(4001.0));

    deployment.send((0..120).map(|number| variant(number, rng.u64(40..300))));
    deployment.send(
        shop.jobs(3000).iter().filter(|job| job.contains("cover-gloss")).take(300).map(renamed),
    );
    daemon.await_jobs(4421);
    assert_eq!(daemon.json("/api/overview")["incidents"], json!([]));
    assert!(daemon.get("/").1.contains("spring books"));

    deployment.send([renamed(&book_without_back("again", 70))]);
    daemon.await_metric("jobkin_model_recurrences", 1);
}
