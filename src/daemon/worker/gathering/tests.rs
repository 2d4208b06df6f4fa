//! The rule for pieces, over made-up printers with skewed clocks, pauses, repeats and stray records.

use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};

use super::{Gathering, Seam};
use crate::files::Hints;
use crate::files::tests::read_files;
use crate::job::gather::{Gathered, Spot};
use crate::job::tests::{decoder, shown};
use crate::job::{Decoder, Limits, Reading};
use crate::model::{Parameters, Timestamp};

const IDLE: i64 = 600;
const EPOCH: i64 = 1_772_400_000;

#[derive(Clone, Copy, Debug)]
struct Style {
    has_numbers: bool,
    has_ends: bool,
    has_times: bool,
}

impl Style {
    fn decoder(self) -> Decoder {
        let (order, last) =
            (self.has_numbers.then_some("/sheet"), self.has_ends.then_some("/event=done"));
        let input =
            json!({"rows": "sheets", "idle": "10m", "order": order, "last": Vec::from_iter(last)});
        decoder(input, Parameters::default())
    }
}

/// A record, the second at which it comes, and that second by its printer's clock.
#[derive(Clone)]
struct Record {
    value: Value,
    arrival: i64,
    stamp: i64,
}

/// One printer's records, and the jobs that must be learned from them.
fn print(printer: &str, style: Style, rng: &mut Rng) -> (Vec<Record>, Vec<String>) {
    let (skew, mut now) = (rng.i64(-3 * IDLE..3 * IDLE), rng.i64(0..IDLE));
    let (mut records, mut sound, mut repeat) = (Vec::<Record>::new(), Vec::new(), None::<Record>);
    for nth in 0..12 {
        // Every printer uses the same ids. Without ends, only a pause frees one.
        let id = if style.has_ends { nth / 3 } else { nth };
        let media = Vec::from_iter((0..rng.usize(2..6)).map(|_| ["a", "b", "c"][rng.usize(..3)]));
        let mishap = rng.u8(..8);
        let (first, pause) =
            (records.len(), (mishap == 0 && style.has_ends).then(|| rng.usize(1..media.len())));
        let sheets = media.iter().map(|medium| json!({"medium": medium}));
        for (at, mut value) in
            sheets.chain(style.has_ends.then(|| json!({"event": "done"}))).enumerate()
        {
            now +=
                if pause == Some(at) { rng.i64(IDLE + 10..5 * IDLE) } else { rng.i64(1..IDLE / 2) };
            (value["id"], value["printer"]) = (id.into(), printer.into());
            value["sheet"] = json!((style.has_numbers && at < media.len()).then_some(at + 1));
            value["time"] = json!(style.has_times.then_some(EPOCH + now + skew));
            records.push(Record { value, arrival: now, stamp: now + skew });
            // A record of the job before comes again in this one, with its own timestamp.
            records
                .extend(repeat.take_if(|_| rng.bool()).map(|own| Record { arrival: now, ..own }));
        }
        let own = Vec::from_iter(
            records[first..].iter().filter(|own| own.arrival + skew == own.stamp).cloned(),
        );
        let is_provable = style.has_times || style.has_numbers;
        repeat = rng.choice(own).filter(|_| mishap == 1 && is_provable);
        // Nothing tells an end without a time or a number from that of the next job with its id.
        repeat.take_if(|own| own.value["event"] == "done" && !style.has_times);
        if mishap == 2 && style.has_ends {
            let value = json!({"id": format!("x{nth}"), "printer": printer, "medium": "x", "sheet": 0, "time": EPOCH + 9_999_999});
            records.push(Record { value, arrival: now, stamp: 9_999_999 });
        }
        let mut job = style.decoder();
        let whole = json!({"id": id, "printer": printer, "media": media}).to_string();
        sound.extend(pause.is_none().then(|| shown(job.decode(whole.as_bytes()).unwrap())));
    }
    (records, sound)
}

/// One partition's reader.
struct Reader {
    decoder: Decoder,
    gathering: Gathering,
    ended: Vec<Gathered>,
}

impl Reader {
    fn new(style: Style) -> Self {
        let decoder = style.decoder();
        Self { gathering: Gathering::resume(&decoder.input, &[], 0, 0), decoder, ended: Vec::new() }
    }

    fn read(&mut self, offset: usize, record: &Record) {
        let Ok(Reading::Piece(piece)) = self.decoder.take(record.value.to_string().as_bytes(), &())
        else {
            panic!("{} is no piece", record.value)
        };
        let piece = piece.stamped(Timestamp::from_millis(1000 * (EPOCH + record.stamp)));
        self.gathering.add(
            &self.decoder.job,
            piece,
            Spot { at: offset as i64, part: None },
            &mut self.ended,
        );
    }

    fn wait(&mut self, seconds: i64, next: usize) {
        self.gathering.wait(Duration::from_secs(seconds as u64));
        let due = || {
            Some(self.gathering.end_due(&Limits::default(), next as i64, 100))
                .filter(|due| !due.is_empty())
        };
        self.ended.extend(std::iter::from_fn(due).flatten());
    }

    fn take_over(&mut self, records: &[Record]) {
        let (open, position) = (self.gathering.open().unwrap(), records.len() as i64);
        self.gathering = Gathering::resume(&self.decoder.input, &open.0, position, 0);
        let again = self.gathering.again_from().unwrap_or(position) as usize;
        (again..).zip(&records[again..]).for_each(|(offset, record)| self.read(offset, record));
        self.gathering.pass(position, position);
        assert_eq!(self.gathering.open(), Some(open));
    }

    fn learned(mut self, next: usize) -> Vec<String> {
        self.wait(IDLE, next);
        sorted(self.ended.iter().filter(|own| own.problem.is_none()).map(|own| shown(&own.job)))
    }
}

fn sorted(jobs: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut jobs = Vec::from_iter(jobs);
    jobs.sort();
    jobs
}

fn from_topic(
    style: Style,
    records: &[Record],
    is_live: bool,
    takeovers: u32,
    rng: &mut Rng,
) -> Vec<String> {
    let mut reader = Reader::new(style);
    for (offset, record) in records.iter().enumerate() {
        if rng.u32(..100) < takeovers {
            reader.take_over(&records[..offset]);
        }
        let passed = record.arrival - records[offset.saturating_sub(1)].arrival;
        if is_live || rng.bool() {
            reader.wait(if is_live { passed } else { 0 }, offset);
        }
        reader.read(offset, record);
    }
    reader.learned(records.len())
}

fn from_files(style: Style, records: &[Record], is_table: bool, cut: usize) -> Vec<String> {
    const COLUMNS: [&str; 6] = ["id", "printer", "sheet", "medium", "event", "time"];
    let line = |Record { value, .. }: &Record| match is_table {
        true => COLUMNS.map(|name| value[name].to_string().replace("null", "")).join(",") + "\n",
        false => format!("{value}\n"),
    };
    let header = if is_table { COLUMNS.join(",") + "\n" } else { String::new() };
    let files = [&records[..cut], &records[cut..]]
        .map(|own| header.clone() + &String::from_iter(own.iter().map(line)));
    let name = if is_table { "a.csv" } else { "a.jsonl" };
    let files = Vec::from_iter(
        files.into_iter().filter(|own| *own != header).map(|own| (name, own.into())),
    );
    let lines = read_files(files, &Hints::default(), &style.decoder()).unwrap();
    sorted(
        lines
            .into_iter()
            .filter(|line| !line.starts_with("warning: ") && !line.starts_with("line ")),
    )
}

#[test]
#[ignore = "too slow for a first run"]
fn the_same_pieces_give_the_sound_jobs_live_in_a_backlog_after_takeovers_and_from_files() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let style =
            Style { has_numbers: seed & 1 == 0, has_ends: seed & 2 == 0, has_times: seed & 4 == 0 };
        let (records, sound): (Vec<_>, Vec<_>) =
            ["p", "q", "r"].iter().map(|name| print(name, style, rng)).unzip();
        let (mut records, sound) = (records.concat(), sorted(sound.concat()));
        records.sort_by_key(|record| record.arrival);
        for (is_live, takeovers) in [(true, 0), (false, 0), (true, 3), (false, 3)] {
            let learned = from_topic(style, &records, is_live, takeovers, rng);
            assert_eq!(
                learned, sound,
                "seed {seed}, {style:?}, live: {is_live}, takeovers: {takeovers}"
            );
        }
        // A file has no timestamps beside its records.
        for is_table in [false, true].into_iter().filter(|_| style.has_times) {
            let cut = if rng.bool() { 0 } else { rng.usize(..records.len()) };
            assert_eq!(
                from_files(style, &records, is_table, cut),
                sound,
                "seed {seed}, {style:?}, table: {is_table}, cut at {cut}"
            );
        }
    }
}

/// Each word is a record: `p1a` is a sheet of the medium a in job 1 of printer p, and `p1.` its end. A digit after
/// that is its number. `|` is a seam, and `~` a wait of `input.idle`.
fn learned(style: Style, seam: Seam, words: &str) -> String {
    let (mut reader, words) = (Reader::new(style), Vec::from_iter(words.split(' ')));
    for (offset, word) in words.iter().enumerate() {
        match Vec::from_iter(word.chars())[..] {
            ['|'] => reader.gathering.mark(seam, offset as i64),
            ['~'] => reader.wait(IDLE, offset),
            [printer, id, medium, ref number @ ..] => {
                let (medium, event) =
                    if medium == '.' { (None, Some("done")) } else { (Some(medium), None) };
                let value = json!({"printer": printer, "id": id, "medium": medium, "event": event, "sheet": number.first()});
                reader.read(offset, &Record { value, arrival: 0, stamp: offset as i64 });
            }
            _ => panic!("{word}"),
        }
    }
    reader.learned(words.len()).join("; ")
}

#[test]
fn a_record_that_comes_again_or_astray_spoils_no_other_job() {
    let style = Style { has_numbers: true, has_ends: true, has_times: false };
    let cases = [
        ("p1a1 p1b2 p1. p1. p1c1 p1.", "1@p: a b; 1@p: c"),
        ("p1a1 p1b2 p1. p1a1 p1c1 p1d2 p1.", "1@p: a b; 1@p: c d"),
        ("p1a1 p1b2 p1. p1b2 p1c1 p1d2 p1.", "1@p: a b; 1@p: c d"),
        ("p1a1 p1b2 p1. p1c1 p1b2 p1d2 p1.", "1@p: a b; 1@p: c d"),
        ("p1a1 p1b2 p1c3 p1. p1c3 p1d1 p1.", "1@p: a b c; 1@p: d"),
        ("p1a1 p1b2 p1c3 p1.4 p1d1 p1.4 p1e2 p1.3", "1@p: a b c; 1@p: d e"),
        ("p1a1 p1b2 p1c3 p1. p1a1 p1c3 p1b2 p1.", "1@p: a b c; 1@p: a b c"),
        ("p1a1 p1b2 p1c3 p1. p1a1 p1c3 p1.", "1@p: a b c"),
        ("p1x0 p1a1 p1. p2a1 p2. p3a1 p3.", "1@p: x a; 2@p: a; 3@p: a"),
        ("p1a1 p1.1 p2a1 p2.2 p3a1 p3.2", "1@p: a; 2@p: a; 3@p: a"),
        ("p1a1 p1.1 p2a1 p2.1 p3a1 p3.2", "1@p: a; 2@p: a"),
    ];
    for (words, jobs) in cases {
        assert_eq!(learned(style, Seam::Loss, words), jobs, "{words}");
    }
    assert_eq!(
        learned(Style { has_ends: false, ..style }, Seam::Loss, "p1a1 p1b2 ~ p1a1"),
        "1@p: a b"
    );
}

#[test]
fn what_may_be_a_fragment_is_never_learned() {
    let ended = Style { has_numbers: false, has_ends: true, has_times: false };
    let endless = Style { has_ends: false, ..ended };
    let cases = [
        (ended, Seam::Loss, "p1a ~ q1c q1. ~ ~ p1b p1. p1d p1.", "1@p: d; 1@q: c"),
        (ended, Seam::Loss, "| p1b q1b p1. q1. p2a p2.", "2@p: a"),
        (
            ended,
            Seam::MorePartitions,
            "p1a p1. | q1b q1. p2a p2. q2a q2.",
            "1@p: a; 2@p: a; 2@q: a",
        ),
        (endless, Seam::MorePartitions, "p1a p2a | ~ p3a", "1@p: a; 3@p: a"),
        (endless, Seam::Loss, "p1a | p2b p3a", "3@p: a"),
        (endless, Seam::Loss, "p1a ~ p1b", "1@p: a"),
    ];
    for (style, seam, words, jobs) in cases {
        assert_eq!(learned(style, seam, words), jobs, "{words}");
    }
}
