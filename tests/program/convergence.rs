//! Whether the model has converged, and how its forecast holds against the jobs that follow.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::shop::Shop;
use crate::support::*;

const BOUNDS: [&str; 3] = ["low", "estimate", "high"];

#[test]
fn a_printer_whose_jobs_are_all_novel_keeps_the_model_from_converging() {
    let (_cluster, mut deployment) = mock_deployment();
    let jobs = Shop::with_shared_cover().jobs(3500);
    deployment.set("model.warmup_jobs", 2000).send(&jobs[..500]);
    let daemon = deployment.start();
    wait_until("a quarter of warm-up", || {
        daemon.metric("jobkin_warm_up_progress_ratio") == Some(0.25)
    });
    assert_eq!(daemon.metric("jobkin_converged"), Some(0.0));

    let novel =
        |number| json!({"printer": "new", "media": [format!("paper-{number}")]}).to_string();
    deployment.send((0..40).map(novel));
    deployment.send(&jobs[500..]);
    daemon.await_jobs(3540);
    daemon.await_metric("jobkin_warm_up_progress_ratio", 1);
    let low = r#"jobkin_printer_novel_chance_ratio{bound="low",printer="new"}"#;
    assert!(daemon.metric(low).unwrap() > 0.8);
    assert!(daemon.metric(r#"jobkin_novel_chance_ratio{bound="high"}"#).unwrap() < 0.01);
    assert_eq!(daemon.metric("jobkin_converged"), Some(0.0));

    deployment.send((0..40).map(novel));
    daemon.await_metric("jobkin_converged", 1);
}

/// Sums over some forecasts, each held against the jobs that came next.
#[derive(Default)]
struct Forecasts {
    made: u32,
    within: u32,
    above: u32,
    expected: f64,
    came: f64,
}

impl Forecasts {
    fn add(&mut self, [low, estimate, high]: [f64; 3], are_novel: &[bool]) {
        let (jobs, novel) = (are_novel.len() as f64, are_novel.iter().filter(|&&is| is).count());
        let share = novel as f64 / jobs;
        self.made += 1;
        self.within += u32::from((low..=high).contains(&share));
        self.above += u32::from(share > high);
        self.expected += estimate * jobs;
        self.came += novel as f64;
    }

    fn report(&self, name: &str) {
        let Self { made, within, above, expected, came } = self;
        println!(
            "{name}: {expected:.0} novel jobs forecast, {came} came; \
             of {made} stretches, {within} within the interval and {above} above it"
        );
    }
}

/// Feeds a daemon `step` jobs at a time. Gives its forecasts for the shop, and those for its printers.
fn forecasts(jobs: &[String], step: usize) -> [Forecasts; 2] {
    let verdicts = WorkDir::new().run("replay - --json", jobs.join("\n")).ok();
    let verdicts = Vec::from_iter(verdicts.lines().map(|line| line.parse::<Value>().unwrap()));
    let deployment = Deployment::shared(1);
    let daemon = deployment.start();
    let [mut overall, mut by_printer] = <[Forecasts; 2]>::default();
    for (at, following) in verdicts.chunks_exact(step).skip(1).enumerate() {
        deployment.send(&jobs[at * step..][..step]);
        daemon.await_jobs((at + 1) * step);
        let bounds = |metric: &str, labels: &str| {
            let ends =
                BOUNDS.map(|end| daemon.metric(&format!(r#"{metric}{{bound="{end}"{labels}}}"#)));
            Some([ends[0]?, ends[1]?, ends[2]?])
        };
        let is_novel = |job: &Value| job["known"] == false;
        let all = Vec::from_iter(following.iter().map(is_novel));
        overall.add(bounds("jobkin_novel_chance_ratio", "").unwrap(), &all);
        let mut printers = BTreeMap::<_, Vec<_>>::new();
        for job in following {
            printers.entry(job["printer"].to_string()).or_default().push(is_novel(job));
        }
        for (name, own) in printers {
            let forecast = bounds("jobkin_printer_novel_chance_ratio", &format!(",printer={name}"));
            forecast.into_iter().for_each(|forecast| by_printer.add(forecast, &own));
        }
    }
    [overall, by_printer]
}

#[test]
#[ignore = "needs Apache Kafka and the public data"]
fn the_chance_of_a_novel_job_holds_against_the_jobs_that_follow() {
    let shops = ["mailroom", "books", "quickprint", "inplant", "real"];
    let shops = shops.map(|shop| (shop, made_up_shop(shop, 60), 1000));
    for (name, mut jobs, step) in
        [("public", data_lines("printjobs.txt"), 200)].into_iter().chain(shops)
    {
        jobs.truncate(16 * step);
        let [overall, by_printer] = forecasts(&jobs, step);
        overall.report(name);
        by_printer.report("  by printer");
        assert!((0.5..2.0).contains(&(overall.expected / overall.came)), "{name}");
        assert!(overall.above * 3 <= overall.made, "{name}");
    }
}
