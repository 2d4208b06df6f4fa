//! Which jobs page, on the project's own shop and on the public data.

use fastrand::Rng;
use serde_json::Value;

use crate::support::shop::{faulty_order, job, large_shop};
use crate::support::*;

fn share(verdicts: &[Value], holds: impl Fn(&Value) -> bool) -> f64 {
    verdicts.iter().filter(|verdict| holds(verdict)).count() as f64 / verdicts.len() as f64
}

fn pages(verdict: &Value) -> bool {
    verdict["urgency"] == "page"
}

/// Jobs to learn, sound jobs and faulty jobs.
fn shop_jobs(catalogue: u64) -> [String; 3] {
    let (mut shop, mut rng) = (large_shop(catalogue, 3), Rng::with_seed(4));
    let faulty = (0..3000)
        .map(|_| faulty_order(&mut shop, &mut rng))
        .map(|(order, _)| job("faulty", &order));
    [large_shop(catalogue, 1).jobs(20_000), large_shop(catalogue, 2).jobs(5000), faulty.collect()]
        .map(|jobs| jobs.join("\n"))
}

#[test]
#[ignore = "too slow for a first run"]
fn a_shops_faults_page_with_a_repair_and_its_sound_jobs_do_not() {
    for catalogue in 1..=2 {
        let (dir, [learned, sound, faulty]) = (WorkDir::new(), shop_jobs(catalogue));
        dir.run("learn - --out m.json", learned).ok();
        let (sound, mut faulty) = (dir.classify("m.json", sound), dir.classify("m.json", faulty));
        let paged = [&sound, &faulty].map(|verdicts| share(verdicts, pages));
        faulty.retain(|verdict| verdict["known"] == false);
        let repaired = share(&faulty, |verdict| verdict["repair"].is_object());
        println!(
            "shop {catalogue}: {paged:?} of sound and faulty jobs page; {repaired} have a repair"
        );
        assert!(paged[0] < 0.003 && paged[1] > 0.9 && repaired > 0.95);

        let repairs = Vec::from_iter(
            faulty.iter().map(|verdict| &verdict["repair"]).filter(|repair| repair.is_object()),
        );
        let again = dir
            .classify("m.json", Vec::from_iter(repairs.iter().map(ToString::to_string)).join("\n"));
        assert!(
            again
                .iter()
                .map(|verdict| &verdict["family"])
                .eq(repairs.iter().map(|repair| &repair["family"]))
        );
    }
}

/// The shares of sound and faulty jobs that page, once `urgency.py` has been found to agree.
fn paging_as_the_reference_has_it(jobs: [String; 3]) -> [f64; 2] {
    let (dir, names) = (WorkDir::new(), ["learned", "sound", "faulty"]);
    names.iter().zip(&jobs).for_each(|(name, jobs)| dir.write(name, jobs));
    dir.run("learn learned --out m.json", "").ok();
    let expected = run(script("urgency.py").args(names).current_dir(&dir.0), "").ok();
    [1, 2].map(|at| {
        let verdicts = dir.classify("m.json", jobs[at].as_str());
        let novel = share(&verdicts, |verdict| verdict["known"] == false);
        // That reference knows no habits.
        let paged = share(&verdicts, |verdict| pages(verdict) && verdict["unusual"].is_null());
        let line = format!(
            "{}: {} jobs, {:.2}% novel, {:.2}% page",
            names[at],
            verdicts.len(),
            100.0 * novel,
            100.0 * paged
        );
        println!("{line}");
        assert!(expected.contains(&line), "{expected}");
        share(&verdicts, pages)
    })
}

fn three_quarters(name: &str) -> [String; 2] {
    let lines = data_lines(name);
    let (earlier, later) = lines.split_at(lines.len() * 3 / 4);
    [earlier.join("\n"), later.join("\n")]
}

#[test]
#[ignore = "needs the public data"]
fn the_public_data_pages_as_the_reference_has_it() {
    let [learned, sound] = three_quarters("hdfs-normal.txt");
    let [sound, faulty] = paging_as_the_reference_has_it([
        learned,
        sound,
        data_lines("hdfs-abnormal.txt").join("\n"),
    ]);
    assert!(sound <= 0.005 && faulty >= 0.99);
    let [learned, sound] = three_quarters("printjobs.txt");
    assert!(paging_as_the_reference_has_it([learned, sound.clone(), sound])[0] <= 0.005);
}

#[test]
#[ignore = "needs Python"]
fn the_shop_pages_as_the_reference_has_it() {
    let [sound, faulty] = paging_as_the_reference_has_it(shop_jobs(1));
    assert!(sound <= 0.001 && faulty >= 0.95);
}
