//! The streams of jobs that are timed, as JSON.

use serde_json::{Map, Value};

use crate::support::shop::{Shop, large_shop};
use crate::support::{data_lines, made_up_shop};

#[derive(Clone, Copy, Debug, strum::EnumIter)]
pub enum Workload {
    /// The made-up shop, whose media are runs.
    Shop,
    /// The public jobs: `["cover", {"name": "body", "count": 3}]`
    Runs,
    /// The same: `["cover", "body", "body", "body"]`
    Names,
    /// The same: `"abbb"`
    Letters,
    /// Two shops of `shops.py`, whose jobs vary far more.
    Mailroom,
    Quickprint,
}

pub fn shop() -> Shop {
    large_shop(1, 1)
}

/// With the spaces that Python's `json.dumps` writes.
pub fn shop_jobs(jobs: usize) -> Vec<String> {
    shop().jobs(jobs).iter().map(|job| job.replace(':', ": ").replace(',', ", ")).collect()
}

/// So many days of a shop of `shops.py`. The jobs lack their times, so they are live whenever they come.
pub fn shop_of(name: &str, days: u32) -> Vec<String> {
    let bare = |line: String| {
        let mut job: Map<_, _> = serde_json::from_str(&line).unwrap();
        job.retain(|key, _| ["id", "printer", "media", "copies"].contains(&&**key));
        Value::from(job).to_string()
    };
    made_up_shop(name, days).into_iter().map(bare).collect()
}

impl Workload {
    /// A longer stream repeats these.
    pub fn records(self) -> Vec<String> {
        let media: fn(&[u8]) -> String = match self {
            Self::Shop => return shop_jobs(100_000),
            Self::Mailroom => return shop_of("mailroom", 120),
            Self::Quickprint => return shop_of("quickprint", 240),
            Self::Runs => |letters| list(letters.chunk_by(u8::eq)),
            Self::Names => |letters| list(letters.chunks(1)),
            Self::Letters => |letters| format!("\"{}\"", letters.escape_ascii()),
        };
        let job = |(number, letters): (usize, &String)| {
            let media = media(letters.as_bytes());
            format!(r#"{{"id":"j-{number}","printer":"press-2","media":{media}}}"#)
        };
        data_lines("printjobs.txt").iter().enumerate().map(job).collect()
    }
}

fn list<'a>(runs: impl Iterator<Item = &'a [u8]>) -> String {
    let run = |run: &[u8]| {
        let name = ["cover", "body", "insert", "tab", "photo", "card"][usize::from(run[0] - b'a')];
        match run.len() {
            1 => format!("{name:?}"),
            count => format!(r#"{{"name":{name:?},"count":{count}}}"#),
        }
    };
    format!("[{}]", Vec::from_iter(runs.map(run)).join(","))
}

/// A cover must close its own book, so each is a family; all of them share the body.
pub fn book(cover: usize) -> String {
    format!("front-{} inner-{} body body body inner-{1} front-{0}", cover % 250, cover / 250)
}

/// Novel jobs that nearly reach each of the default limits, and the number of their families.
pub fn jobs_that_fill_the_defaults() -> (Vec<String>, usize) {
    const FAMILIES: usize = 99_000;
    let job = |number: usize| {
        let (family, [body, text]) =
            (number % FAMILIES, [[2, 2], [3, 2], [3, 3]][number / FAMILIES]);
        let mut rng = fastrand::Rng::with_seed(family as u64);
        let inserts = String::from_iter((0..16).map(|_| format!("insert-{} ", rng.u16(..300))));
        format!(
            "cover-{family} {}{inserts}{}cover-{family}",
            "body ".repeat(body),
            "text ".repeat(text)
        )
    };
    ((0..249_000).map(job).collect(), FAMILIES)
}
