//! One cause, one page: by `replay`, and through Prometheus and Alertmanager to a webhook.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::season::{JOBS_A_DAY, UNSCORED, pages, season};
use crate::support::shop::{Shop, book_without_back, job};
use crate::support::*;

const INCIDENT: &str = "JobkinIncident";
const SUSPECT: &str = "JobkinSuspectJob";
const COVER: &str = "cover-gloss-250";

/// The next `jobs` that the empty tray of covers spoils.
fn without_covers(shop: &mut Shop, printer: &str, jobs: usize) -> Vec<String> {
    let orders = std::iter::repeat_with(|| shop.order().1).filter(|runs| runs[0].0 == COVER);
    let spoil = |(number, mut runs): (usize, shop::Runs)| {
        runs.retain(|run| run.0 != COVER);
        job(&format!("spoiled-{number}"), &(printer.to_owned(), runs))
    };
    (1..=jobs).zip(orders).map(spoil).collect()
}

/// Twenty jobs each of so many products of one press, which share no medium.
fn busy_products(products: usize) -> Vec<String> {
    (0..products).flat_map(|number| vec![unique_job(number); 20]).collect()
}

/// One of those products without its cover.
fn fault_of_its_own(number: usize) -> String {
    unique_job(number).replace(&format!(r#""cover-{number}","#), "")
}

#[test]
fn replay_groups_an_empty_tray_and_one_ruling_on_its_model_settles_it() {
    let (dir, mut shop) = (WorkDir::new(), Shop::with_shared_cover());
    let jobs = [shop.jobs(4000), without_covers(&mut shop, "press-1", 60)].concat();
    let replayed = dir.run("replay - --json --out m.json", jobs.join("\n")).ok();
    let paged = pages(replayed.lines().skip(4000));
    let id = &paged[59]["incident"]["id"];
    let suspects = paged.iter().take_while(|page| page["incident"]["kind"] == "suspect").count();
    assert_eq!((paged.len(), suspects), (60, 2));
    assert!(paged[suspects..].iter().all(|page| page["incident"]
        == json!({"id": id, "kind": "lasting", "printer": "press-1", "medium": COVER})));

    let again = without_covers(&mut shop, "press-1", 20).join("\n");
    let paging = |jobs: &str| {
        dir.classify("r.json", jobs).iter().filter(|job| job["urgency"] == "page").count()
    };
    for (ruling, from, pages) in [("fault", "m", 20), ("sound", "r", 0), ("forget", "m", 20)] {
        let said =
            dir.run(&format!("{ruling} --incident {id} --model {from}.json --out r.json"), "").ok();
        assert!(!said.contains("busy"), "{said}");
        assert_eq!((paging(&again), paging(&jobs[..500].join("\n"))), (pages, 0), "{said}");
    }
    dir.run("fault --incident 99 --model m.json --dry-run", "")
        .fails_with("there is no incident 99");
    dir.run(&format!("sound --incident {id} --case 0 --model m.json --dry-run"), "")
        .fails_with(" cases");
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn an_empty_tray_is_one_page_that_says_where_to_go_and_one_command_settles_it() {
    let mut shop = Shop::with_shared_cover();
    let (deployment, daemon, monitoring) = on_call(&shop.jobs(4000));
    let spoiled = without_covers(&mut shop, "press-1", 412);
    deployment.send(&spoiled[..400]);
    let alert = monitoring.await_alert(INCIDENT, "firing");
    let summary = alert["annotations"]["summary"].as_str().unwrap();
    assert!(
        summary.starts_with("press-1: cover-gloss-250 is missing. 400 jobs of 3 products since "),
        "{summary}"
    );
    for (sent, job) in (4401..).zip(&spoiled[400..]) {
        deployment.send([job]);
        daemon.await_jobs(sent);
    }
    let page = daemon.get("/incidents/2").1;
    assert!(
        page.contains("412 jobs of 3 products")
            && page.contains(">spoiled-1,</span> <span>spoiled-2,")
    );
    assert_eq!(daemon.get("/").1.matches("cover-gloss-250 is missing").count(), 1);
    assert!(daemon.metric("jobkin_waiting_since_timestamp_seconds") > Some(0.0));

    assert!(Monitoring::run_from_page(&alert, "fault", "").contains("Incident 2 ends"));
    monitoring.await_alert(INCIDENT, "resolved");
    assert_eq!(daemon.metric("jobkin_waiting_since_timestamp_seconds"), Some(0.0));
    let told = |event: &Value| {
        json!([event["type"], event["incident"]["kind"], event["incident"]["medium"]])
    };
    daemon.await_metric("jobkin_unpublished_events", 0);
    assert_eq!(
        Value::from_iter(
            deployment.events().iter().filter(|event| event["summary"].is_string()).map(told)
        ),
        json!([
            ["incident_began", "suspect", COVER],
            ["incident_began", "lasting", COVER],
            ["incident_ended", "suspect", COVER],
            ["incident_ended", "lasting", COVER]
        ])
    );

    // The fault is back, and on a second printer too.
    let elsewhere = spoiled.iter().map(|job| job.replace("press-1", "press-4"));
    deployment.send([spoiled[0].clone()].into_iter().chain(elsewhere));
    monitoring.await_summary(INCIDENT, "firing", "press-1: cover-gloss-250 is missing. 1 job of");
    monitoring.await_summary(INCIDENT, "firing", "press-4: cover-gloss-250 is missing. 412 jobs");
    assert_eq!(monitoring.fired(), [INCIDENT; 3]);
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn a_suspect_alerts_during_another_printers_storm_and_after_a_storm_is_ruled_on() {
    let (deployment, daemon, monitoring) =
        on_call(&[Shop::small().jobs(500), busy_products(30)].concat());
    // With a sound job after each, no cause lasts.
    let faults = (0..30).flat_map(|number| [fault_of_its_own(number), unique_job(number)]);
    deployment.send(faults.chain([book_without_back("during", 90)]));
    monitoring.await_summary(SUSPECT, "firing", "press-9: A storm");
    monitoring.await_summary(SUSPECT, "firing", "press-1: cover-gloss-250 is missing");
    assert!(daemon.get("/").1.contains("press-1: cover-gloss-250 is missing"));

    deployment.run(&["sound", "--printer", "press-9"]).ok();
    monitoring.await_summary(SUSPECT, "resolved", "press-9: A storm");
    deployment.send([r#"{"printer": "press-2", "media": [{"name": "silk-115", "count": 8}]}"#]);
    monitoring.await_summary(SUSPECT, "firing", "press-2: silk-200 is missing");
    assert_eq!((monitoring.fired().len(), daemon.metric("jobkin_open_incidents")), (13, Some(2.0)));
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn an_incident_that_nobody_looks_at_ends_by_itself_and_is_recalled() {
    let history = [Shop::small().jobs(499), vec![book_without_back("bad", 90)]].concat();
    let (deployment, daemon, monitoring) = on_call(&history);
    deployment.run(&["fault", "--job", "bad"]).ok();
    // The journal itself may have been trimmed to nothing by now.
    let journal = deployment.await_snapshot(500)["journal"].take();
    // A worker's record from just under an hour ago, of a job with the ruled fault and more.
    let at = std::time::SystemTime::now() - std::time::Duration::from_secs(3595);
    let text = json!({"name": "book-cream-80", "count": 90});
    let sheets = json!({"media": [COVER, text, "tab", text], "copies": 1});
    let novel = json!({"sheets": sheets, "origin": {"printer": "press-1"}, "untallied": 0});
    let entry = json!({"version": journal["version"], "journal": journal["id"],
        "at": humantime::format_rfc3339_millis(at).to_string(), "record": {"novel": novel}});
    deployment.enqueue("journal", 0, None, Some(entry.to_string().as_bytes()));
    deployment.flush();

    let reminder = monitoring.await_alert("JobkinRulingsWaiting", "firing");
    wait_until("its end", || {
        deployment.events().iter().any(|event| event["type"] == "incident_ended")
    });
    let overview = http_get(reminder["annotations"]["link"].as_str().unwrap()).unwrap().1;
    assert!(overview.contains("press-1: ") && overview.contains(" · ended"));
    deployment.run(&["sound", "--incident", "1"]).ok();
    monitoring.await_alert("JobkinRulingsWaiting", "resolved");
    assert_eq!(daemon.metric("jobkin_waiting_incidents"), Some(0.0));
}

/// A season's jobs, and for each of its incidents the printer and tray, and the numbers of its jobs.
fn season_and_incidents(catalogue: u64, days: usize) -> (Vec<String>, Vec<(Value, Vec<usize>)>) {
    let (season, mut incidents) = (season(catalogue, days), BTreeMap::<_, Vec<_>>::new());
    for (number, job) in season.iter().enumerate().skip(UNSCORED) {
        job.tray.iter().for_each(|tray| incidents.entry(tray).or_default().push(number));
    }
    let incidents =
        incidents.into_iter().map(|(tray, jobs)| (json!([tray.printer, tray.medium]), jobs));
    (season.iter().map(|job| job.json.clone()).collect(), incidents.collect())
}

#[test]
#[ignore = "too slow for a first run"]
fn a_seasons_incidents_page_once_or_twice_and_name_their_tray() {
    let ((jobs, causes), mut counts) = (season_and_incidents(2, 45), [0.0; 3]);
    let replayed = WorkDir::new().run("replay - --alerts", jobs.join("\n")).ok();
    let alerts = Vec::from_iter(replayed.lines().map(|line| line.parse::<Value>().unwrap()));
    let mut unflagged = 0;
    for (place, numbers) in &causes {
        let ids = Vec::from_iter(
            numbers.iter().map(|&at| jobs[at].parse::<Value>().unwrap()["id"].take()),
        );
        let mut listed = alerts.iter().flat_map(|alert| alert["jobs"].as_array().unwrap());
        unflagged += usize::from(!listed.any(|id| ids.contains(id)));
        // Fewer jobs are over before anybody could come, and need only a warning.
        if ids.len() < 5 {
            continue;
        }
        let paged = Vec::from_iter(
            alerts.iter().filter(|own| own["kind"] == "lasting" && ids.contains(&own["raised_by"])),
        );
        let is_named = paged.iter().any(|page| json!([page["printer"], page["medium"]]) == *place);
        for (count, holds) in
            counts.iter_mut().zip([true, (1..=2).contains(&paged.len()), is_named])
        {
            *count += f64::from(holds);
        }
    }
    println!(
        "{counts:?}: incidents, those that page once or twice, and those that name their tray"
    );
    assert!(causes.len() >= 10 && 100 * unflagged <= 15 * causes.len(), "{unflagged} unflagged");
    assert!(counts[0] >= 5.0 && counts[1].min(counts[2]) >= 0.85 * counts[0]);
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn a_day_of_a_season_pages_once_for_each_lasting_incident_of_the_daemon() {
    let (jobs, causes) = season_and_incidents(1, 14);
    let (place, spoiled) = causes.into_iter().max_by_key(|own| own.1.len()).unwrap();
    let start = spoiled[0] / JOBS_A_DAY * JOBS_A_DAY;
    let (deployment, daemon, monitoring) = on_call(&jobs[..start]);
    deployment.send(&jobs[start..start + JOBS_A_DAY]);
    daemon.await_jobs(start + JOBS_A_DAY);
    let incidents = daemon.metric("jobkin_open_lasting_incidents").unwrap() as usize;
    let pages = wait_for("each page", || {
        let mut pages = monitoring.received();
        pages.retain(|alert| alert["labels"]["alertname"] == INCIDENT);
        (pages.len() >= incidents).then_some(pages)
    });
    pages.iter().for_each(|page| println!("{}", page["annotations"]["summary"]));
    let names_it =
        |page: &&Value| json!([page["labels"]["printer"], page["labels"]["medium"]]) == place;
    assert_eq!((pages.len(), pages.iter().filter(names_it).count()), (incidents, 1));
    assert!(incidents < 4, "{incidents} incidents");
}
