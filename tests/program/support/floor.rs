//! A small print floor whose jobs have times, so that a test can spoil them for some hours.

use fastrand::Rng;

use super::shop::{Runs, job};

/// Monday, 5 January 2026.
const START: u64 = 1_767_571_200;

pub struct Floor {
    pub jobs: Vec<String>,
    pub printers: Vec<String>,
    /// Seconds since the start, and from one round of jobs to the next.
    pub second: u64,
    pub step: u64,
    rng: Rng,
    round: usize,
}

pub fn runs(runs: &[(&str, u64)]) -> Runs {
    runs.iter().map(|&(medium, count)| (medium.to_owned(), count)).collect()
}

/// The fault of an empty tray.
pub fn without(medium: &str) -> impl Fn(&mut Runs) {
    move |runs| runs.retain(|run| run.0 != medium)
}

impl Floor {
    /// Two presses with six sound days behind them, which is past the warm-up.
    pub fn new() -> Self {
        let mut floor = Self::of(["press-1", "press-2"].map(String::from).into());
        floor.work(6 * 24);
        floor
    }

    pub fn of(printers: Vec<String>) -> Self {
        Self { jobs: Vec::new(), printers, second: 0, step: 900, rng: Rng::with_seed(1), round: 0 }
    }

    pub fn print(&mut self, id: &str, printer: &str, runs: Runs) {
        let time = format!(r#"{{"time":{},"#, START + self.second);
        self.jobs.push(job(id, &(printer.to_owned(), runs)).replacen('{', &time, 1));
    }

    /// Every printer runs a book, a report, flyers and letters in turn.
    fn order(&mut self) -> Runs {
        let mut some = |medium, least, most| (medium, self.rng.u64(least..=most));
        let (cover, back, tab, head) = (("cover", 1), ("back", 1), ("tab", 1), ("head", 1));
        runs(&match self.round % 4 {
            0 => vec![cover, some("cream", 80, 120), back],
            1 => vec![cover, tab, some("plain", 8, 10), tab, some("plain", 8, 10), back],
            2 => vec![some("silk", 200, 260)],
            _ => vec![head, some("plain", 4, 5), head, some("plain", 4, 5)],
        })
    }

    pub fn work(&mut self, hours: u64) {
        self.spoil(hours, "", |_| {});
    }

    /// Works with a `fault` on the printers whose names begin so. Returns the ids of the spoiled jobs.
    pub fn spoil(&mut self, hours: u64, printers: &str, fault: impl Fn(&mut Runs)) -> Vec<String> {
        let (end, mut spoiled) = (self.second + hours * 3600, Vec::new());
        while self.second < end {
            for printer in self.printers.clone() {
                let (meant, number) = (self.order(), self.jobs.len());
                let mut runs = meant.clone();
                if printer.starts_with(printers) {
                    fault(&mut runs);
                }
                let id = format!("{}-{number}", if runs == meant { "sound" } else { "spoiled" });
                spoiled.extend((runs != meant).then(|| id.clone()));
                self.print(&id, &printer, runs);
            }
            (self.second, self.round) = (self.second + self.step, self.round + 1);
        }
        spoiled
    }

    /// The jobs since this was last called.
    pub fn take(&mut self, taken: &mut usize) -> &[String] {
        &self.jobs[std::mem::replace(taken, self.jobs.len())..]
    }
}
