//! Tickets from a real print server, and from CIP4.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

impl Cups {
    fn submit(&self, pages: usize, has_back_cover: bool) {
        let cover = "{ MEMBER keyword cover-type print-none MEMBER keyword media card }";
        let back = if has_back_cover {
            format!("ATTR collection cover-back {cover}")
        } else {
            String::new()
        };
        let test = format!(
            "{{ OPERATION Print-Job GROUP operation-attributes-tag ATTR charset attributes-charset utf-8
            ATTR language attributes-natural-language en ATTR uri printer-uri $uri GROUP job-attributes-tag
            ATTR integer job-pages {pages} ATTR keyword sides two-sided-long-edge ATTR keyword media plain
            ATTR collection cover-front {cover} {back}
            ATTR collection insert-sheet {{ MEMBER integer insert-after-page-number 7 MEMBER keyword media tab }}
            ATTR collection overrides {{ MEMBER rangeOfInteger pages 1-2,12-13
                MEMBER collection media-col {{ MEMBER keyword media-color blue }} }}
            FILE $filename STATUS successful-ok }}"
        );
        self.dir.write("submit.test", &test);
        self.ipptool("-t -f submit.test", "submit.test");
    }

    fn job_as_json(&self, job: usize) -> String {
        self.ipptool(&format!("-j -d job={job}"), in_project("tests/fixtures/get-job.test"))
    }

    /// The reply to Get-Jobs, as it comes over the wire.
    fn all_jobs_in_binary(&self) -> Vec<u8> {
        let url = format!("127.0.0.1:{}/printers/press", self.port);
        let mut request = b"\x02\0\0\x0a\0\0\0\x01\x01".to_vec();
        for (tag, name, value) in [
            (0x47, "attributes-charset", "utf-8"),
            (0x48, "attributes-natural-language", "en"),
            (0x45, "printer-uri", &format!("ipp://{url}")),
            (0x44, "requested-attributes", "all"),
        ] {
            request.extend(
                [
                    &[tag, 0, name.len() as u8],
                    name.as_bytes(),
                    &[0, value.len() as u8],
                    value.as_bytes(),
                ]
                .concat(),
            );
        }
        request.push(3);
        let post = http_agent().post(format!("http://{url}")).content_type("application/ipp");
        post.send(&request[..]).unwrap().body_mut().read_to_vec().unwrap()
    }
}

#[test]
#[ignore = "needs Apache Kafka and CUPS"]
fn a_ticket_without_its_back_cover_goes_from_cups_to_a_page_with_the_repair() {
    let (cups, mut deployment) = (Cups::stopped(), Deployment::shared(1));
    (0..3).for_each(|job| cups.submit(20 + 2 * job, true));
    let (json, binary) =
        (String::from_iter((1..=3).map(|job| cups.job_as_json(job))), cups.all_jobs_in_binary());
    let sheets = cups.dir.run("sheets - --json", json).ok();
    assert_eq!(cups.dir.run("sheets - --json", binary.clone()).ok(), sheets);
    let plain = |count| json!({"name": "plain", "count": count});
    let media = json!(["card", "blue", plain(3), "tab", plain(2), "blue", plain(4), "card"]);
    let first: Value = serde_json::from_str(sheets.lines().next().unwrap()).unwrap();
    assert_eq!(first, json!({"id": "1", "printer": "press", "copies": 1, "media": media}));

    let daemon = deployment.set("model.warmup_jobs", 100).start();
    deployment.send(vec![binary; 200]);
    daemon.await_jobs(600);
    daemon.await_metric("jobkin_warm_up", 0);
    cups.submit(30, false);
    cups.dir.write("job.json", &cups.job_as_json(4));
    let mut kcat = Command::new("kcat");
    kcat.args(["-P", "-b", &deployment.brokers, "-t", &deployment.topic("jobs"), "job.json"]);
    run(kcat.current_dir(&cups.dir.0), "").ok();
    let event = wait_for("the event", || {
        deployment.events().into_iter().find(|event| event["job"]["id"] == "4")
    });
    assert_eq!(event["urgency"], "page", "{event}");
    assert_eq!(event["repair"]["media"].as_array().unwrap().last().unwrap(), "card", "{event}");

    let uncounted = cups.dir.read("job.json").replace("job-pages", "job-pages-completed");
    cups.dir.write("job.json", &uncounted);
    run(&mut kcat, "").ok();
    run(kcat.args(["-H", "job-pages=30"]), "").ok();
    daemon.await_jobs(602);
    let letters = deployment.read("dead_letters");
    assert!(letters.len() == 1 && letters[0].header("jobkin.error").contains("no job-pages"));
}

#[test]
#[ignore = "needs the public cases"]
fn the_public_tickets_give_their_layouts() {
    let folder = std::path::PathBuf::from(
        std::env::var("JOBKIN_TICKETS").expect("JOBKIN_TICKETS must name their folder"),
    );
    let cases: Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    assert!(cases.as_object().unwrap().len() > 10);
    for (name, case) in cases.as_object().unwrap() {
        let ran = run(
            jobkin().args(["sheets", "--json", "--symbols", "layout"]).arg(folder.join(name)),
            "",
        );
        if let Some(attribute) = case["refused"].as_str() {
            ran.fails_with(attribute);
            continue;
        }
        let job = ran.json();
        let letters = |run: &Value| {
            run.get("name")
                .unwrap_or(run)
                .as_str()
                .unwrap()
                .repeat(run["count"].as_u64().unwrap_or(1) as usize)
        };
        let layout = String::from_iter(job["media"].as_array().unwrap().iter().map(letters));
        assert_eq!((&json!(layout), &job["copies"]), (&case["layout"], &case["copies"]), "{name}");
    }
}

#[test]
fn a_folder_of_tickets_is_learned_and_one_without_pages_asks_for_them() {
    let (dir, manual) = (
        WorkDir::new(),
        std::fs::read_to_string(in_project("tests/fixtures/tickets/manual.jdf")).unwrap(),
    );
    dir.write("a.jdf", &manual);
    dir.write("b.jdf", &manual.replace(r#"NPage="22""#, ""));
    dir.run("learn .", "").fails_with("b.jdf:1: the ticket has no NPage");
    let model = dir.run("learn . --pages 40 --name-by weight --json", "").json();
    assert_eq!(
        (&model["jobs"], &model["families"][0]["prefixes"]),
        (&json!(2), &json!([["250g", "crème-90"]]))
    );
}
