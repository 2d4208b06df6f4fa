//! A made-up print shop, the same on every run.

use fastrand::Rng;
use serde_json::{Value, json};

const SEED: u64 = 2018;

fn run(name: &str, count: u64) -> Value {
    if count == 1 { json!(name) } else { json!({"name": name, "count": count}) }
}

fn book(rng: &mut Rng) -> Vec<Value> {
    let cover = if rng.u8(..4) == 0 { "cover-matte-300" } else { "cover-gloss-250" };
    let mut media = vec![run(cover, 1), run("book-cream-80", rng.u64(40..300))];
    if rng.u8(..12) == 0 {
        media.extend([
            run("photo-silk-150", rng.u64(4..16)),
            run("book-cream-80", rng.u64(20..150)),
        ]);
    }
    media.push(run(cover, 1));
    media
}

fn booklet(rng: &mut Rng) -> Vec<Value> {
    vec![run("silk-200", 1), run("silk-115", rng.u64(2..12))]
}

fn statements(rng: &mut Rng) -> Vec<Value> {
    let has_insert = rng.u8(..3) == 0;
    let customers = 0..rng.u8(2..20);
    let statement = |_| {
        [run("letterhead-90", 1), run("plain-80", rng.u64(3..7))]
            .into_iter()
            .chain(has_insert.then(|| run("insert-yellow-80", 1)))
    };
    customers.flat_map(statement).collect()
}

fn tabbed_report(rng: &mut Rng) -> Vec<Value> {
    let mut media = vec![run("clear-pvc", 1)];
    for _ in 0..rng.u8(1..9) {
        media.extend([run("tab-5cut-160", 1), run("plain-80", rng.u64(3..40))]);
    }
    if rng.u8(..100) == 0 {
        media.push(run("foldout-a3-90", 1));
    }
    media.push(run("card-black-300", 1));
    media
}

fn flyers(rng: &mut Rng) -> Vec<Value> {
    vec![run("gloss-130", rng.u64(100..5000))]
}

/// The shop's everyday work.
pub fn everyday(jobs: usize) -> Vec<Value> {
    let mut rng = Rng::with_seed(SEED);
    let job = |number| {
        let (printer, media) = match rng.u8(..100) {
            0..34 => ("mono-1", statements(&mut rng)),
            34..58 => ("press-1", book(&mut rng)),
            58..78 => ("press-2", booklet(&mut rng)),
            78..90 => ("mono-2", tabbed_report(&mut rng)),
            _ => ("press-2", flyers(&mut rng)),
        };
        json!({"id": format!("j-{number}"), "printer": printer, "media": media})
    };
    (1..=jobs).map(job).collect()
}

/// A book with a kind of sheet that the shop has never printed.
pub fn surprise(number: usize) -> Value {
    let media = [
        run("cover-gloss-250", 1),
        run("vellum-110", 1),
        run("book-cream-80", 96),
        run("vellum-110", 1),
        run("cover-gloss-250", 1),
    ];
    json!({"id": format!("j-{number}"), "printer": "press-1", "media": media})
}
