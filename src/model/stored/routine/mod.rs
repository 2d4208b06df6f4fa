//! What each printer routinely runs, and the streaks of jobs that depart from it.
//!
//! The routine lags a day behind the jobs and takes only three an hour of each product, so that a
//! cause does not make itself usual. It goes by the jobs' own times, and by each printer's clock.

mod histogram;
mod product;
mod report;
mod streaks;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use histogram::{Histogram, ONE};
pub use product::{Product, ProductId, Recipe, Sample, Size};
pub use report::{PrinterReport, Proof, Report, StreakChange};
pub use streaks::{Peaks, Scope, ScopeId, Streak, Streaks, Trial};

use super::{Habit, Habits, Medium, RulingKind, Timestamp};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Routine {
    pub products: BTreeMap<ProductId, Arc<Product>>,
    /// The empty name stands for jobs that name no printer.
    pub printers: BTreeMap<Arc<str>, Arc<PrinterRoutine>>,
    pub streaks: Streaks,
    /// When the counts were last faded.
    faded: Timestamp,
    /// If it has borrowed the habits, the time of the latest sample that it had then.
    pub borrowed: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PrinterRoutine {
    /// Its samples that are at least a day old, by product and by number of media.
    pub products: Histogram<ProductId>,
    pub media_counts: Histogram<u8>,
    /// Its younger samples, oldest first.
    pub young: VecDeque<Sample>,
    /// The hour of its latest sample, and how many each product has had in it.
    pub hour: u32,
    pub sampled: Histogram<ProductId>,
    /// The product and a hash of each of its last three jobs, the latest last.
    pub last_jobs: Vec<(ProductId, u32)>,
}

impl Routine {
    pub const LAG: Duration = Duration::from_secs(86_400);
    const SAMPLES_AN_HOUR: u32 = 3;
    /// With so many samples a product is busy.
    pub const BUSY: u32 = 10 * ONE;
    pub const MAX_PRINTERS: usize = 10_000;
    /// All fades once in each such period that has jobs, so a holiday makes nothing fade.
    pub const FADING_HOURS: u32 = 12;
    /// The printers share this room for young samples. Past it, the oldest count early.
    const MAX_YOUNG: usize = 500_000;
    /// A printer's young samples are counted when its next job comes. If it rests this long, they
    /// are counted without one.
    const RESTED: Duration = Duration::from_secs(7 * 86_400);

    /// Lets the habits stand in for samples, once, if there is no day of them yet: after an upgrade, or
    /// after a history whose jobs all came within hours. Returns whether it did.
    pub fn borrow_habits(&mut self, habits: &Habits) -> bool {
        const MIN_JOBS: u64 = 200;
        const MAX_SAMPLES: u64 = 1000;
        if self.borrowed.is_some() || habits.counts.jobs < MIN_JOBS || self.has_busy_product() {
            return false;
        }
        let is_fault =
            |habit: &Habit| habit.ruling.as_ref().is_some_and(|own| own.kind == RulingKind::Fault);
        let sound = || habits.shapes.values().filter(|habit| !is_fault(habit));
        // A printer's numbers of media are shares of its jobs, so all of them are scaled down alike.
        let mut busiest = BTreeMap::<&str, u64>::new();
        for used in sound().flat_map(|habit| &habit.uses) {
            let jobs = busiest.entry(&used.printer).or_insert(MAX_SAMPLES);
            *jobs = used.jobs.max(*jobs);
        }
        for habit in sound() {
            let Some(recipe) = Recipe::of(&habit.first.to_sheets()) else { continue };
            let product = self.product_mut(&recipe.media, Timestamp::default());
            product.since = Timestamp::default();
            // A standing grows by three in a block, as samples do in an hour.
            product.days = product.days.max(u32::try_from(habit.standing.total / 3).unwrap_or(0));
            let samples = |jobs: u64| jobs.min(MAX_SAMPLES) as u32 * ONE;
            habit.uses.iter().for_each(|used| product.add_turns(&recipe.turns, samples(used.jobs)));
            for used in &habit.uses {
                let Some(printer) = self.printer_mut(&used.printer) else { continue };
                printer.products.add(recipe.product, samples(used.jobs));
                let share = u128::from(used.jobs) * u128::from(samples(MAX_SAMPLES))
                    / u128::from(busiest[&*used.printer]);
                printer.media_counts.add(recipe.media.len() as u8, share as u32);
            }
        }
        self.borrowed =
            Some(self.products.values().map(|own| own.latest).max().unwrap_or_default());
        true
    }

    /// Whether any cause can page yet.
    pub fn has_busy_product(&self) -> bool {
        self.products.values().any(|product| product.samples >= Self::BUSY)
    }

    pub fn is_out_of_printers(&self) -> bool {
        self.printers.len() >= Self::MAX_PRINTERS
    }

    fn product_mut(&mut self, media: &Arc<[Medium]>, at: Timestamp) -> &mut Product {
        let new = || Product::new(media.clone(), at).into();
        Arc::make_mut(self.products.entry(ProductId::of(media)).or_insert_with(new))
    }

    fn printer_mut(&mut self, name: &Arc<str>) -> Option<&mut PrinterRoutine> {
        let has_room = !self.is_out_of_printers() || self.printers.contains_key(name);
        has_room.then(|| Arc::make_mut(self.printers.entry(name.clone()).or_default()))
    }

    /// Adds a report's samples, and dates none later than `now`. Returns whether the counts have
    /// been faded.
    pub(in crate::model) fn add(&mut self, report: &Report, now: Timestamp, limit: usize) -> bool {
        for (media, at) in &report.new_products {
            if self.products.len() < limit {
                self.product_mut(media, now.min(*at));
            }
        }
        let (max_young, mut latest) = (Self::MAX_YOUNG / self.printers.len().max(1), self.faded);
        for PrinterReport { name, samples, last_jobs } in &report.printers {
            let Some(printer) = self.printer_mut(name) else { continue };
            printer.last_jobs.clone_from(last_jobs);
            for sample in samples {
                let sample = Sample { at: now.min(sample.at), ..sample.clone() };
                latest = latest.max(sample.at);
                self.add_sample(name, sample, max_young);
            }
        }
        let is_due = latest.hour() / Self::FADING_HOURS > self.faded.hour() / Self::FADING_HOURS;
        if is_due {
            self.fade(latest);
            self.streaks.fade(now);
        }
        is_due
    }

    /// Counts a job among a printer's samples of its hour, and returns whether its product had room.
    /// The worker and the fold must agree on this.
    #[inline]
    pub(in crate::model) fn claim_sample(
        hour: &mut u32,
        sampled: &mut Histogram<ProductId>,
        product: ProductId,
        at: Timestamp,
    ) -> bool {
        if *hour != at.hour() {
            (*hour, *sampled) = (at.hour(), Histogram::default());
        }
        let has_room = sampled.get(product) < Self::SAMPLES_AN_HOUR;
        if has_room {
            sampled.add(product, 1);
        }
        has_room
    }

    fn add_sample(&mut self, name: &str, sample: Sample, max_young: usize) {
        let Self { products, printers, .. } = self;
        let Some((printer, product)) =
            printers.get_mut(name).zip(products.get_mut(&sample.product))
        else {
            return;
        };
        let (printer, at) = (Arc::make_mut(printer), sample.at);
        if Self::claim_sample(&mut printer.hour, &mut printer.sampled, sample.product, at) {
            let product = Arc::make_mut(product);
            (product.since, product.latest) = (product.since.min(at), product.latest.max(at));
            printer.young.push_back(sample);
        }
        // A sample dated far in the future would never age, and would hold up all samples after it.
        printer
            .age(products, |oldest, young| oldest.at.distance(at) > Self::LAG || young > max_young);
    }

    fn fade(&mut self, now: Timestamp) {
        self.faded = now;
        for printer in self.printers.values_mut().map(Arc::make_mut) {
            printer.age(&mut self.products, |oldest, _| now.since(oldest.at) > Self::RESTED);
            printer.products.fade();
            printer.media_counts.fade();
        }
        self.products.values_mut().for_each(|product| Arc::make_mut(product).fade());
        self.products.retain(|_, own| own.samples > 0 || now.since(own.latest) <= Self::RESTED);
        self.printers.retain(|_, own| !own.products.is_empty() || !own.young.is_empty());
    }

    /// Keeps only these products, so that no job is held against one that was forgotten.
    pub(in crate::model) fn retain(&mut self, is_kept: impl Fn(ProductId) -> bool) {
        self.products.retain(|&id, _| is_kept(id));
        for printer in self.printers.values_mut().map(Arc::make_mut) {
            printer.products.retain(&is_kept);
            printer.young.retain(|sample| is_kept(sample.product));
        }
        self.borrowed = self.borrowed.filter(|_| self.has_busy_product());
    }
}

impl PrinterRoutine {
    /// Counts the oldest of the young samples for as long as it `is_due`, given their number.
    fn age(
        &mut self,
        products: &mut BTreeMap<ProductId, Arc<Product>>,
        is_due: impl Fn(&Sample, usize) -> bool,
    ) {
        while self.young.front().is_some_and(|oldest| is_due(oldest, self.young.len())) {
            let sample = self.young.pop_front().expect("it has just been looked at");
            let Some(product) = products.get_mut(&sample.product) else { continue };
            Arc::make_mut(product).add(&sample);
            self.products.add(sample.product, ONE);
            self.media_counts.add(product.media.len() as u8, ONE);
        }
    }
}
