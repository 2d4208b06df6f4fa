//! Watches jobs, in the order in which they were printed, for a cause that keeps spoiling them.
//!
//! This is Page's sequential test. A job is evidence for each cause that would turn a busier product
//! into it, and evidence adds up until it passes a threshold or a job disproves the cause.
//!
//! The routine lags by a day, so the model's holds for all the jobs of one report, and what it says
//! of a recipe is worked out once for each printer. The weights are floats, and only their sums as
//! whole numbers reach the fold.

mod board;
mod clues;
mod printer;
mod proofs;
mod reprint;
mod weighing;

use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::stored::{
    Cause, Medium, Origin, Product, ProductId, Recipe, Report, Scope, Sheets, Size, Timestamp,
};
use super::trace::Profile;
use super::usual::{Norms, json_bytes};
use board::{Board, Link};
use clues::{Clue, Comparison, Lead, Shortlists};
use printer::{Likeness, PrinterWatch};
use proofs::Proofs;
use weighing::Weighing;

/// A report must be in the model before the jobs' time has moved on by more than this.
const MAX_SPAN: Duration = Duration::from_secs(8 * 3600);
/// The span while a streak is strong. Other partitions may add to that streak, or disprove it.
const MAX_SHARED_SPAN: Duration = Duration::from_secs(600);
const MAX_LATE_JOBS: usize = 4096;
/// About the JSON of a sample, and of a printer without its name.
const SAMPLE_BYTES: usize = 110;
const PRINTER_BYTES: usize = 130;
/// A `Kind` takes no room in a report. It counts as this many bytes so that their number is bounded
/// too.
const KIND_BYTES: usize = 32;
/// Past so many clues, a kind that meets a new size forgets those of the others.
const MAX_REMEMBERED_CLUES: usize = 1 << 18;

#[derive(Clone, Copy)]
pub struct Watched<'a> {
    pub sheets: &'a Sheets,
    pub profile: Option<Profile>,
    pub printer: &'a str,
    /// No later than now.
    pub time: Timestamp,
}

/// What the routine makes of one job.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fit {
    #[default]
    Plain,
    /// It is a short stretch of a job that its printer has just run, and so no suspect.
    Reprint,
    /// It looks like a fault by itself.
    Suspect(Arc<Cause>),
    /// A lasting incident takes it.
    Spoiled,
}

impl Fit {
    pub fn is_plain(&self) -> bool {
        *self == Self::Plain
    }
}

#[derive(Debug, Default)]
pub struct Watch {
    printers: Vec<PrinterWatch>,
    printer_numbers: HashMap<Arc<str>, usize>,
    /// The printers of the last report, for as long as the model lacks that.
    unfolded_printers: HashMap<Arc<str>, PrinterWatch>,
    /// By the printer's number and the profile's key.
    kinds: HashMap<(usize, u64), Kind>,
    recipes: HashMap<u64, Arc<Recipe>>,
    remembered_clues: usize,
    new_products: HashMap<ProductId, (Arc<[Medium]>, Timestamp)>,
    board: Board,
    shortlists: Shortlists,
    proofs: Proofs,
    bytes: usize,
    /// The latest time of any job, now and when the watch began.
    clock: Timestamp,
    began: Option<Timestamp>,
    /// The jobs that came [`MAX_SPAN`] or more after their printer's first. One job dated far ahead
    /// would freeze `clock`, so this count makes a report due as well.
    late_jobs: usize,
    /// Whether a job has gone unweighed for lack of room.
    is_cut_short: bool,
}

/// What the routine says of one recipe on one printer.
#[derive(Debug)]
struct Kind {
    recipe: Arc<Recipe>,
    own: Option<Arc<Product>>,
    /// The scopes that it disproves, and its leads with their scopes, as the board numbers them.
    disproves: SmallVec<[usize; 8]>,
    leads: Vec<(Lead, SmallVec<[Link; 2]>)>,
    /// What a job of each size says for each lead that is not faint.
    clues: HashMap<Size, Clues>,
    /// `None` if it has a medium that the routine lacks.
    new_until: Option<Timestamp>,
}

type Clues = SmallVec<[Option<Clue>; 2]>;

impl Watch {
    /// An empty watch for the jobs that follow.
    #[must_use]
    pub fn next(&self) -> Self {
        Self { clock: self.clock, began: self.began.map(|_| self.clock), ..Self::default() }
    }

    /// As [`Self::next`], for jobs that are watched before the model has this watch's report. That must
    /// have no proofs, since only the model knows their incidents.
    #[must_use]
    pub fn next_before_fold(mut self, norms: Norms<'_>, now: Timestamp) -> Self {
        let (mut next, changes) = (self.next(), self.board.changes());
        if !changes.is_empty() {
            let mut streaks = norms.catalog.routine.streaks.clone();
            changes.iter().for_each(|change| streaks.apply(change, None, now));
            next.board.unfolded = Some(streaks);
        }
        let named = |own: PrinterWatch| (own.report.name.clone(), own);
        next.unfolded_printers = self.printers.drain(..).map(named).collect();
        next
    }

    /// Notes that the model has the report from before this watch.
    pub fn catch_up(&mut self) {
        (self.board.unfolded, self.unfolded_printers) = Default::default();
    }

    /// Whether any cause has passed its threshold.
    pub fn has_proofs(&self) -> bool {
        !self.proofs.all.is_empty()
    }

    /// About the size of its report as JSON.
    pub fn bytes(&self) -> usize {
        self.bytes + self.board.bytes + self.proofs.bytes
    }

    /// Whether its report must go into the model before more jobs are watched, by it or by its peers.
    #[inline]
    pub fn is_due(&self, has_peers: bool) -> bool {
        let span =
            if has_peers && self.board.has_strong_change { MAX_SHARED_SPAN } else { MAX_SPAN };
        self.began.is_some_and(|began| self.clock.since(began) >= span)
            || self.late_jobs >= MAX_LATE_JOBS
    }

    pub fn report(&self) -> Report {
        let mut new_products = Vec::from_iter(self.new_products.values().cloned());
        new_products.sort();
        Report {
            new_products,
            printers: self.printers.iter().map(|own| own.report.clone()).collect(),
            streaks: self.board.changes(),
            proofs: self.proofs.all.clone(),
            is_cut_short: self.is_cut_short,
        }
    }

    /// Stands in for [`Self::see`] when the report has no room left.
    #[cold]
    pub fn pass_over(&mut self) -> Fit {
        self.is_cut_short = true;
        Fit::Plain
    }

    /// Takes the next job. A recurrence pages by itself, and must not become routine, so it only disproves.
    #[inline]
    pub fn see(
        &mut self,
        norms: Norms<'_>,
        job: Watched<'_>,
        is_recurrence: bool,
        origin: impl Fn() -> Origin,
    ) -> Fit {
        self.clock = self.clock.max(job.time);
        self.began = self.began.or(Some(job.time));
        let Some((printer, profile)) = self.printer_number(norms, job).zip(job.profile) else {
            self.disprove_trays(norms, job);
            return Fit::Plain;
        };
        let Self { kinds, recipes, board, shortlists, bytes, .. } = self;
        let kind = kinds.entry((printer, profile.key)).or_insert_with(|| {
            *bytes += KIND_BYTES;
            let recipe = recipes.entry(profile.key).or_insert_with(|| {
                Recipe::of(job.sheets).expect("a job with a profile has few enough media").into()
            });
            Kind::of(norms, job, recipe.clone(), board, shortlists)
        });
        kind.disproves.iter().for_each(|&scope| board.disprove(scope));
        let habits = &norms.catalog.habits;
        // A product that can never be sampled would stay rare for ever.
        let has_no_room =
            kind.own.is_none() && norms.catalog.routine.products.len() >= habits.limit;
        if is_recurrence || has_no_room {
            return Fit::Plain;
        }
        let own = &mut self.printers[printer];
        self.late_jobs += usize::from(job.time >= own.late_from);
        if own.sample(&kind.recipe, &profile, job.time) {
            self.bytes += SAMPLE_BYTES + 4 * kind.recipe.turns.len();
            if kind.own.is_none() {
                self.new_products.entry(kind.recipe.product).or_insert_with(|| {
                    self.bytes += SAMPLE_BYTES + json_bytes(&kind.recipe.media);
                    (kind.recipe.media.clone(), job.time)
                });
            }
        }
        let likeness = own.remember(kind.recipe.product, profile.fingerprint);
        if kind.new_until.is_none_or(|until| job.time < until) {
            return Fit::Plain;
        }
        if self.remembered_clues >= MAX_REMEMBERED_CLUES && !kind.clues.contains_key(&profile.size)
        {
            kind.clues.clear();
        }
        let Kind { recipe, own: product, leads, clues, .. } = kind;
        let product = product.as_deref();
        let clues = clues.entry(profile.size).or_insert_with(|| {
            self.remembered_clues += 1 + leads.len();
            let clue =
                |lead: &Lead| (!lead.is_faint()).then(|| lead.clue(product, profile.size))?;
            leads.iter().map(|(lead, _)| clue(lead)).collect()
        });
        let printer = &own.report.name;
        let weighing =
            Weighing { norms, recipe, product, leads, clues, job, profile, likeness, printer };
        weighing.carry_out(board, &mut self.proofs, &origin)
    }

    /// `None` if the routine has no room for the printer.
    #[inline]
    fn printer_number(
        &mut self,
        norms: Norms<'_>,
        Watched { printer: name, time, .. }: Watched<'_>,
    ) -> Option<usize> {
        if let Some(&number) = self.printer_numbers.get(name) {
            return Some(number);
        }
        let routine = &norms.catalog.routine;
        let stored = routine.printers.get(name).map(Arc::as_ref);
        if stored.is_none() && routine.is_out_of_printers() {
            return None;
        }
        let new = match self.unfolded_printers.remove(name) {
            Some(earlier) => earlier.next(time),
            None => PrinterWatch::new(name, stored, time),
        };
        self.bytes += PRINTER_BYTES + json_bytes(&name);
        self.printer_numbers.insert(new.report.name.clone(), self.printers.len());
        self.printers.push(new);
        Some(self.printers.len() - 1)
    }

    /// A job that has no recipe still shows that its trays work.
    #[cold]
    fn disprove_trays(&mut self, norms: Norms<'_>, Watched { sheets, printer, .. }: Watched<'_>) {
        let trays = sheets.runs().map(|(medium, _)| Scope::Tray { printer, medium });
        for scope in trays.chain([1, 2].map(|most| Scope::MediaCount { printer, most })) {
            let number = self.board.number(norms.catalog, scope.id());
            self.board.disprove(number);
        }
    }
}

impl Kind {
    #[cold]
    fn of(
        norms: Norms<'_>,
        job: Watched<'_>,
        recipe: Arc<Recipe>,
        board: &mut Board,
        shortlists: &mut Shortlists,
    ) -> Self {
        let comparison = Comparison::new(norms, &recipe, job.printer);
        let (leads, mut number) =
            (comparison.leads(shortlists), |scope| board.number(norms.catalog, scope));
        let disproves = comparison.disproves(&leads).into_iter().map(&mut number).collect();
        let leads = leads.into_iter().map(|lead| {
            let link = |&(scope, of_printer): &_| Link::new(number(scope), of_printer);
            let links = lead.scopes.iter().map(link).collect();
            (lead, links)
        });
        let mut until = recipe.media.iter().map(|medium| norms.index.products.new_until(medium));
        Self {
            own: norms.catalog.routine.products.get(&recipe.product).cloned(),
            disproves,
            leads: leads.collect(),
            clues: HashMap::new(),
            new_until: until.try_fold(Timestamp::default(), |latest, own| Some(latest.max(own?))),
            recipe,
        }
    }
}
