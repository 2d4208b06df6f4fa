//! Weeks of the large shop with nobody ruling: new products, single faults, and trays that are empty
//! or wrongly loaded for hours. The labels come from this generator.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use fastrand::Rng;
use serde_json::Value;

use super::shop::{Runs, Shop, any_medium, faulty_order, job, large_shop, product};

pub const JOBS_A_DAY: usize = 3000;
/// The jobs of the first week are learned from, and not scored.
pub const UNSCORED: usize = 7 * JOBS_A_DAY;
const ONE_FAULTY_IN: usize = 500;
const DAYS_BETWEEN_LAUNCHES: usize = 4;
const DAYS_BETWEEN_INCIDENTS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label {
    Sound,
    Fault,
    Incident,
}

pub struct SeasonJob {
    pub label: Label,
    /// Its number in the season, which is also its id.
    number: usize,
    pub json: String,
    /// The empty or wrongly loaded tray that has spoiled it.
    pub tray: Option<Tray>,
    #[allow(dead_code, reason = "only the benchmarks use it")]
    pub shape: Shape,
    meant: Shape,
}

/// A printer's tray, which is empty or wrongly loaded `until` the job of that number.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tray {
    pub until: usize,
    pub printer: String,
    pub medium: String,
}

/// A tray, and the paper in it if there is any.
struct Incident {
    tray: Tray,
    loaded: Option<String>,
}

/// A hash of the set of steps.
pub type Shape = u64;

pub fn shape(runs: &Runs) -> Shape {
    let sheets =
        runs.iter().flat_map(|(name, count)| std::iter::repeat_n(&**name, 2.min(*count as usize)));
    let padded = Vec::from_iter([""].into_iter().chain(sheets).chain([""]));
    BuildHasherDefault::<DefaultHasher>::default().hash_one(BTreeSet::from_iter(padded.windows(2)))
}

/// The runs of a list of media, as jobkin writes it.
pub fn runs(media: &Value) -> Runs {
    let run = |run: &Value| {
        (
            run.as_str().or(run["name"].as_str()).unwrap().to_owned(),
            run["count"].as_u64().unwrap_or(1),
        )
    };
    media.as_array().into_iter().flatten().map(run).collect()
}

pub fn season(catalogue: u64, days: usize) -> Vec<SeasonJob> {
    let (mut shop, mut rng) = (large_shop(catalogue, 1), Rng::with_seed(catalogue + 1000));
    let (mut launched, mut incident) = (Vec::new(), None::<Incident>);
    let next = |number: usize| {
        if number.is_multiple_of(DAYS_BETWEEN_LAUNCHES * JOBS_A_DAY) {
            launched.push(Shop::new([(1.0, product(&mut rng))], number as u64));
        }
        // Each new product is one order in 200.
        let (printer, meant) = launched.get_mut(rng.usize(..200)).unwrap_or(&mut shop).order();
        incident.take_if(|incident| incident.tray.until < number);
        if incident.is_none() && rng.usize(..DAYS_BETWEEN_INCIDENTS * JOBS_A_DAY) == 0 {
            let (medium, loaded) =
                (rng.choice(&meant).unwrap().0.clone(), rng.bool().then(|| any_medium(&mut rng)));
            let until = number + rng.usize(1..=4) * JOBS_A_DAY / 24;
            incident =
                Some(Incident { tray: Tray { until, printer: printer.clone(), medium }, loaded });
        }
        let (label, order, meant) = match &incident {
            Some(incident) if incident.tray.printer == printer => {
                (Label::Incident, (printer, incident.spoil(&meant)), meant)
            }
            _ if rng.usize(..ONE_FAULTY_IN) > 0 => (Label::Sound, (printer, meant.clone()), meant),
            // One fault in five is a run of 20 times its length.
            _ if rng.u8(..5) == 0 => {
                let mut runs = meant.clone();
                rng.choice(&mut runs).unwrap().1 *= 20;
                (Label::Fault, (printer, runs), meant)
            }
            _ => {
                let (order, meant) = faulty_order(&mut shop, &mut rng);
                (Label::Fault, order, meant)
            }
        };
        let seconds = 1_767_571_200 + number * 86_400 / JOBS_A_DAY;
        let json =
            job(&number.to_string(), &order).replacen('{', &format!(r#"{{"time":{seconds},"#), 1);
        let label = if order.1 == meant { Label::Sound } else { label };
        let tray =
            incident.as_ref().filter(|_| label == Label::Incident).map(|own| own.tray.clone());
        SeasonJob { label, number, json, tray, shape: shape(&order.1), meant: shape(&meant) }
    };
    (0..days * JOBS_A_DAY).map(next).collect()
}

impl Incident {
    /// A job that needs nothing but an empty tray waits, and is then printed as it should be.
    fn spoil(&self, runs: &Runs) -> Runs {
        let fed = |(medium, count): &(String, u64)| {
            Some((
                if *medium == self.tray.medium { self.loaded.clone()? } else { medium.clone() },
                *count,
            ))
        };
        Some(Runs::from_iter(runs.iter().filter_map(fed)))
            .filter(|fed| !fed.is_empty())
            .unwrap_or(runs.clone())
    }
}

pub fn lines(season: &[SeasonJob]) -> String {
    season.iter().fold(String::new(), |text, job| text + &job.json + "\n")
}

/// The shares of each kind of job that page, and of their repairs that have the true shape.
pub struct Score {
    pub faults: f64,
    pub incidents: f64,
    pub sound: f64,
    pub repairs: f64,
}

impl Score {
    /// `pages` are the verdicts or assignments of the jobs that page.
    pub fn of(season: &[SeasonJob], pages: impl IntoIterator<Item = Value>) -> Self {
        let numbered = |page: Value| (page["id"].as_str().unwrap().parse().unwrap(), page);
        let pages: HashMap<usize, Value> = pages.into_iter().map(numbered).collect();
        let scored = || season.iter().skip(UNSCORED).map(|job| (job, pages.get(&job.number)));
        let share = |holds: Vec<bool>| {
            holds.iter().filter(|&&holds| holds).count() as f64 / holds.len() as f64
        };
        let paged = |label| {
            share(scored().filter(|own| own.0.label == label).map(|own| own.1.is_some()).collect())
        };
        let repairs = scored()
            .filter(|own| own.0.label != Label::Sound)
            .filter_map(|(job, page)| Some(shape(&runs(&page?["repair"]["media"])) == job.meant));
        Self {
            faults: paged(Label::Fault),
            incidents: paged(Label::Incident),
            sound: paged(Label::Sound),
            repairs: share(repairs.collect()),
        }
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [faults, incidents, sound] =
            [self.faults, self.incidents, self.sound].map(|share| 100.0 * share);
        write!(
            f,
            "{faults:.1}% of single faults, {incidents:.1}% of incidents' jobs and {sound:.3}% of sound jobs page"
        )
    }
}

/// The lines of JSON that say `page`.
pub fn pages<'a>(lines: impl IntoIterator<Item = &'a str>) -> Vec<Value> {
    let paging = lines.into_iter().filter(|line| line.contains(r#""urgency":"page""#));
    paging.map(|line| line.parse().unwrap()).collect()
}
