//! What the model's tests share, and the plain learner that they hold it against.

mod clustering;
mod files;
mod grading;
mod habits;
mod learning;
mod patterns;
mod rulings;
mod tracing;

use std::collections::BTreeMap;

use fastrand::Rng;
use serde::de::IgnoredAny;

use super::cluster::Sample;
use super::file::{ModelFile, ReadError};
use super::*;
use crate::ktss::automaton::Automaton;
use crate::ktss::difference::words_outside;
use crate::ktss::{K, Vector};

const EIGHT_WORDS: [&str; 8] =
    ["baba", "abba", "abcabc", "cbacba", "abbbba", "cbacbacba", "abbba", "babababc"];

fn parameters(k: usize, merge: Merge) -> Parameters {
    Parameters { k: K::new(k).unwrap(), merge, ..Parameters::default() }
}

pub fn sheets(job: &str) -> Sheets {
    let mut sheets = Sheets::default();
    if job.contains(' ') {
        job.split(' ').for_each(|name| sheets.push(name, 1));
    } else {
        assert!(sheets.try_letters(job.as_bytes()));
    }
    sheets
}

fn learn(parameters: Parameters, jobs: &[impl AsRef<str>]) -> Model {
    let mut model = Model::new(parameters);
    jobs.iter().for_each(|job| teach(&mut model, job.as_ref()));
    model
}

fn teach(model: &mut Model, job: &str) {
    model.take(&sheets(job), Origin::default, usize::MAX, Capacity::default()).unwrap();
}

pub fn read(json: &[u8]) -> Result<Catalog, ReadError> {
    file::read::<IgnoredAny, _>(|| json, None).map(|(catalog, _)| catalog)
}

fn reloaded(model: &Model) -> Model {
    let json = serde_json::to_vec(&ModelFile::from(model.catalog())).unwrap();
    read(&json).unwrap().into()
}

/// What the families have counted, the forgotten ones too.
pub fn counted_jobs(catalog: &Catalog) -> u64 {
    let forgotten = catalog.forgotten.entries().map(|(_, family)| family.jobs);
    catalog.families.values().map(|family| family.jobs).chain(forgotten).sum()
}

fn word(job: &str) -> Vec<Medium> {
    job.chars().map(|letter| letter.to_string().into()).collect()
}

fn vectors(catalog: &Catalog) -> BTreeMap<u32, Vector<Medium>> {
    catalog.families.values().map(|family| (family.id.0, (*family.vector).clone())).collect()
}

fn patterns(model: &Model) -> Vec<&str> {
    model.catalog().families.values().map(|family| &*family.pattern).collect()
}

pub fn random_job(rng: &mut Rng, letters: u8, longest: usize) -> String {
    let mut job = String::new();
    for _ in 0..rng.usize(1..=longest) {
        let repeats = job.chars().last().filter(|_| rng.u8(..3) == 0);
        job.push(repeats.unwrap_or_else(|| char::from(b'a' + rng.u8(..letters))));
    }
    job
}

fn random_case(seed: u64) -> (Parameters, Vec<String>) {
    let mut rng = Rng::with_seed(seed);
    let parameters =
        parameters(rng.usize(1..=5), if rng.bool() { Merge::Any } else { Merge::Related });
    // Now and then enough jobs for several blocks of the index.
    let (letters, jobs) =
        if seed.is_multiple_of(25) { (6, 320) } else { (rng.u8(2..=4), rng.usize(1..30)) };
    (parameters, (0..jobs).map(|_| random_job(&mut rng, letters, 9)).collect())
}

fn all_jobs(longest: usize) -> Vec<String> {
    let longer = |jobs: &Vec<String>| {
        Some(
            jobs.iter()
                .flat_map(|job| "abc".chars().map(move |letter| format!("{job}{letter}")))
                .collect(),
        )
    };
    std::iter::successors(Some(vec![String::new()]), longer)
        .skip(1)
        .take(longest)
        .flatten()
        .collect()
}

/// Proves that the families accept K_i of `jobs`, for words of every length.
pub fn is_exact(catalog: &Catalog, jobs: &[String]) -> bool {
    let singles: Vec<_> =
        jobs.iter().map(|job| Vector::of_word(catalog.parameters.k, &word(job))).collect();
    let automata: Vec<_> = singles.iter().map(Automaton::of).collect();
    let mut families = catalog.families.values();
    singles.iter().all(|single| families.clone().any(|family| single.is_within(&family.vector)))
        && families.all(|family| {
            words_outside(&Automaton::of(&family.vector), &automata, 1).unwrap().is_empty()
        })
}

fn may_merge(a: &Vector<Medium>, b: &Vector<Medium>, merge: Merge) -> bool {
    (merge == Merge::Any || !a.meet(b).is_empty()) && a.is_compatible(b)
}

/// The learner without an index: every question is a scan of plain vectors.
fn learn_naively(parameters: Parameters, jobs: &[String]) -> BTreeMap<u32, Vector<Medium>> {
    let (mut families, mut ids) = (BTreeMap::<u32, Vector<Medium>>::new(), 1..);
    for job in jobs {
        let mut grown = Vector::of_word(parameters.k, &word(job));
        if families.values().any(|family| grown.is_within(family)) {
            continue;
        }
        let mut id = None;
        while let Some((&other, _)) = families
            .iter()
            .filter(|(_, family)| may_merge(&grown, family, parameters.merge))
            .min_by_key(|(_, family)| grown.distance(family))
        {
            grown = grown.join(&families.remove(&other).unwrap());
            id = Some(id.map_or(other, |id| other.min(id)));
        }
        families.insert(id.or_else(|| ids.next()).unwrap(), grown);
    }
    families
}
