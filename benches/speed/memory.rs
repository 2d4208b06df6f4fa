//! Classifying and learning in memory.

use std::hint::black_box;

use jobkin::unstable::Learner;

use crate::support::{data_file, data_lines, jobkin, vectors};
use crate::{median, support, timed};

/// The least work there is: one look-up in a full table, and one AND, for each sheet. It serves
/// only k = 3, six media and 64 families.
struct Table([u64; 512]);

impl Table {
    const START: usize = 0;
    const END: usize = 7;

    fn new() -> Self {
        let model =
            support::run(jobkin().args(["learn", "--json"]).arg(data_file("printjobs.txt")), "")
                .json();
        let code = |name: &String| match name.as_str() {
            " start" => Self::START,
            " end" => Self::END,
            letter => usize::from(letter.as_bytes()[0] & 7),
        };
        let mut table = [0; 512];
        table[1..7].fill(u64::MAX);
        for (id, windows) in vectors(&model) {
            windows.iter().for_each(|window| {
                table[window.iter().fold(0, |index, name| index << 3 | code(name))] |= 1 << id
            });
        }
        Self(table)
    }

    /// The families that accept `job`, a bit each.
    #[inline]
    fn accepting(&self, job: &[u8]) -> u64 {
        let (mut index, mut alive) = (Self::START, u64::MAX);
        for letter in job {
            index = (index << 3 | usize::from(letter & 7)) & 511;
            alive &= self.0[index];
        }
        alive & self.0[(index << 3 | Self::END) & 511]
    }
}

/// Jobs, and a way to count the known ones.
type Contestant<'a, T> = (&'a [T], &'a mut dyn FnMut(&[T]) -> usize);

/// Nanoseconds a job for each of two contestants, taking turns, and the first one's allocations.
fn race<A, B>(a: Contestant<'_, A>, b: Contestant<'_, B>) -> (f64, f64, u64) {
    fn lap<T>(jobs: &[T], count_known: &mut dyn FnMut(&[T]) -> usize) -> f64 {
        let (seconds, known) =
            timed(|| (0..50).map(|_| count_known(black_box(jobs))).sum::<usize>());
        assert_eq!(known, 50 * jobs.len());
        seconds * 1e9 / known as f64
    }
    let laps: Vec<_> = (0..31).map(|_| (lap(a.0, a.1), lap(b.0, b.1))).collect();
    let allocations = allocation_counter::measure(|| _ = lap(a.0, a.1)).count_total;
    (median(laps.iter().map(|lap| lap.0)), median(laps.iter().map(|lap| lap.1)), allocations)
}

fn trained(records: &[String]) -> Learner {
    let mut learner = Learner::new(0);
    for record in records {
        let job = learner.decode(record.as_bytes()).unwrap();
        learner.learn(&job);
    }
    learner
}

pub fn run() {
    let (lines, table) = (data_lines("printjobs.txt"), Table::new());
    let mut learner = trained(&lines);
    let jobs: Vec<_> = lines.iter().map(|line| learner.decode(line.as_bytes()).unwrap()).collect();
    assert!(
        lines
            .iter()
            .zip(&jobs)
            .all(|(line, job)| table.accepting(line.as_bytes()) >> learner.classify(job).unwrap()
                & 1
                == 1)
    );
    let (own, least, allocations) = race(
        (&jobs, &mut |jobs| {
            jobs.iter().filter(|job| black_box(learner.classify(job)).is_some()).count()
        }),
        (&lines, &mut |lines| {
            lines.iter().filter(|line| black_box(table.accepting(line.as_bytes())) != 0).count()
        }),
    );
    println!(
        "classify: {own:.0} ns a job, {allocations} allocations; table and AND: {least:.0} ns; \
         ratio {:.2}",
        own / least
    );
}

/// What the search for repairs adds to learning the most varied of the public files.
pub fn repair() {
    const WORDS: u8 = 1 << 5;
    let lines = data_lines("hdfs-abnormal.txt");
    let learn = |with_repairs| {
        let mut learner = Learner::new(WORDS);
        let jobs =
            Vec::from_iter(lines.iter().map(|line| learner.decode(line.as_bytes()).unwrap()));
        timed(|| jobs.iter().filter(|job| learner.fold(job, with_repairs)).count())
    };
    let pairs: Vec<_> = (0..11).map(|_| (learn(true), learn(false))).collect();
    assert!(pairs.iter().all(|(with, without)| with.1 > 1000 && without.1 == 0));
    println!(
        "hdfs-abnormal: {} repairs make learning take {:.2} times as long",
        pairs[0].0.1,
        median(pairs.iter().map(|(with, without)| with.0 / without.0))
    );
}
