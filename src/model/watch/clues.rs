//! The causes that could have turned a routine product into a job, and how much the job says for each.
//!
//! A weight is the natural logarithm of how much likelier the job is under the cause than as routine.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use crate::model::stored::{
    Cause, Histogram, Medium, ONE, PrinterRoutine, Product, ProductId, Recipe, Routine, Scope,
    ScopeId, Size,
};
use crate::model::trace::Profile;
use crate::model::usual::Norms;

/// The least weight of a paper or an order that counts as evidence.
const MIN_WEIGHT: f32 = 1.5;
/// A job weighs no more than this, so that a page takes three jobs at the least.
pub const MAX_WEIGHT: f32 = 5.0;
/// Once a cause is proven, a job of any product joins it unless it is this much likelier as routine.
const MIN_WEIGHT_TO_JOIN: f32 = -1.0;
/// The most that a job's length takes from its weight, and adds to it.
const LENGTH_WEIGHTS: (f32, f32) = (-3.0, 2.0);
/// What stands in for the samples of a product that has none.
const UNSEEN: f32 = 0.3;
/// A doubling, in the unit of a [`Size`](crate::model::stored::Size).
const DOUBLING: u8 = 4;

/// Bounds on the work for one recipe: the products tried for each of its media, and the leads kept.
const MAX_MEANT: usize = 32;
const MAX_PAPER_LEADS: usize = 64;

/// For a printer and a set of media that many products have, the few that are tried.
pub type Shortlists = HashMap<(Box<str>, ProductId), Vec<(ProductId, Medium)>>;

/// A cause that the jobs of one recipe may be evidence for on one printer.
#[derive(Debug)]
pub struct Lead {
    pub cause: Cause,
    /// Each scope has a flag that is true for a printer's scope, and false for a product's.
    pub scopes: Scopes,
    /// The product that the job should have been.
    pub meant: Option<Arc<Product>>,
    odds: f32,
    /// Whether that product is busy enough for the job to be evidence.
    is_telling: bool,
    /// Whether the meant product is busy enough on this printer for one job to be a suspect. If
    /// there is no meant product, this is about the job's own.
    is_busy_here: bool,
    /// Whether the paper may be missing, or replaced by its neighbour in the job. It counts as missing
    /// unless the number of sheets clearly says otherwise.
    is_ambiguous: bool,
}

type Scopes = SmallVec<[(ScopeId, bool); 2]>;

/// How much a job supports a lead.
#[derive(Clone, Copy, Debug)]
pub enum Clue {
    /// The job adds this weight to a streak under way. It may start a streak only if `begins` is
    /// true.
    Evidence { weight: f32, begins: bool },
    /// The job adds no weight, but is listed with the cause once that is proven.
    Fits,
}

#[inline]
fn samples(count: u32) -> f32 {
    count as f32 / ONE as f32
}

fn odds(meant: u32, own: u32) -> f32 {
    ((samples(meant) + 0.01) / (samples(own) + UNSEEN)).ln()
}

/// The share of a product's `lengths` that lie near `length`, smoothed so that a few samples say little.
#[inline]
fn share_near(
    product: Option<&Product>,
    lengths: fn(&Product) -> &Histogram<u8>,
    length: u8,
) -> f32 {
    let from = product.into_iter().flat_map(|own| lengths(own).since(length.saturating_sub(1)));
    let near = from.take_while(|own| own.0 <= length.saturating_add(1));
    let near: f32 =
        near.map(|(own, count)| samples(count) * if own == length { 2.0 } else { 1.0 }).sum();
    let all = product.map_or(0.0, |own| samples(own.measured));
    (near + 0.02 * all + 0.5) / (4.0 * all + 12.0)
}

impl Lead {
    fn new(cause: Cause, scopes: Scopes, odds: f32) -> Self {
        Self {
            cause,
            scopes,
            meant: None,
            odds,
            is_telling: true,
            is_busy_here: true,
            is_ambiguous: false,
        }
    }

    /// Whether the lead is too weak to be evidence at any length. Such a lead matters only once its
    /// cause is proven.
    pub fn is_faint(&self) -> bool {
        self.cause.medium().is_some()
            && (!self.is_telling || self.odds + LENGTH_WEIGHTS.1 <= MIN_WEIGHT)
    }

    /// Whether the lead blames `FewerMedia` for a product that this printer runs often anyway.
    pub fn is_usual_work(&self) -> bool {
        self.is_busy_here && self.cause == Cause::FewerMedia
    }

    /// The clue from a job of the product `own` and this size, or `None` if the job does not fit
    /// the lead.
    pub fn clue(&self, own: Option<&Product>, Size(sheets, run_length): Size) -> Option<Clue> {
        let ratio = |lengths: fn(&Product) -> &Histogram<u8>, length| {
            let [meant, own] =
                [self.meant.as_deref(), own].map(|it| share_near(it, lengths, length));
            self.odds + (meant / own).ln().clamp(LENGTH_WEIGHTS.0, LENGTH_WEIGHTS.1)
        };
        // A missing paper leaves the lengths of the other runs unchanged. A wrong paper leaves the
        // number of sheets unchanged.
        let missing = || ratio(|own| &own.run_lengths, run_length);
        let replaced = || ratio(|own| &own.sheets, sheets);
        let weight = match self.cause {
            Cause::Missing { .. } | Cause::Replaced { .. } if self.is_ambiguous => {
                let (missing, replaced) = (missing(), replaced());
                match (
                    matches!(self.cause, Cause::Missing { .. }),
                    replaced <= missing + MIN_WEIGHT,
                ) {
                    (true, true) => missing.max(replaced),
                    (true, false) => missing,
                    (false, true) => replaced.min(MIN_WEIGHT),
                    (false, false) => replaced,
                }
            }
            Cause::Missing { .. } => missing(),
            Cause::Replaced { .. } => replaced(),
            Cause::Doubled => {
                let near = |length| share_near(own, |own| &own.run_lengths, length);
                let half = run_length.checked_sub(DOUBLING).unwrap_or(u8::MAX);
                let weight = (near(half) / near(run_length)).ln().max(-4.0);
                return Some(Clue::Evidence { weight, begins: weight > MIN_WEIGHT / 2.0 });
            }
            Cause::FewerMedia => return Some(Clue::Evidence { weight: self.odds, begins: true }),
            _ => self.odds,
        };
        match weight > MIN_WEIGHT && self.is_telling {
            true => Some(Clue::Evidence { weight, begins: true }),
            false => (weight > MIN_WEIGHT_TO_JOIN).then_some(Clue::Fits),
        }
    }

    /// Whether one job with this `weight` is worth a look by itself. Jobs of one medium are left out,
    /// since nearly any is another with its paper replaced.
    pub fn makes_suspect(&self, weight: f32, recipe: &Recipe, job: &Profile) -> bool {
        /// The mean of so many runs does not double by chance.
        const MANY_RUNS: usize = 40;
        match self.cause {
            Cause::Doubled => weight > 3.4 && job.runs > MANY_RUNS,
            Cause::FewerMedia => false,
            Cause::Reordered { .. } => weight > 3.0 && self.is_busy_here,
            _ => weight > MAX_WEIGHT && self.is_busy_here && recipe.media.len() > 1,
        }
    }
}

/// The jobs of one recipe on one printer, beside the routine.
pub struct Comparison<'a> {
    norms: Norms<'a>,
    recipe: &'a Recipe,
    printer: &'a str,
    /// What the routine has of the printer, and of the recipe's product.
    here: Option<&'a PrinterRoutine>,
    own: Option<&'a Product>,
}

impl<'a> Comparison<'a> {
    pub fn new(norms: Norms<'a>, recipe: &'a Recipe, printer: &'a str) -> Self {
        let Routine { printers, products, .. } = &norms.catalog.routine;
        let (here, own) = (printers.get(printer), products.get(&recipe.product));
        Self { norms, recipe, printer, here: here.map(Arc::as_ref), own: own.map(Arc::as_ref) }
    }

    fn routine(&self) -> &Routine {
        &self.norms.catalog.routine
    }

    /// The scopes in which such a job ends every streak.
    pub fn disproves(&self, leads: &[Lead]) -> Vec<ScopeId> {
        let (printer, Recipe { product, media, .. }) = (self.printer, self.recipe);
        let is_reordered = leads.iter().any(|lead| lead.cause.is_order());
        let trays = media.iter().map(|medium| Scope::Tray { printer, medium });
        let counts = (1..media.len().min(3) as u8).map(|most| Scope::MediaCount { printer, most });
        let own = [Scope::Product(*product)]
            .into_iter()
            .chain((!is_reordered).then_some(Scope::Order(*product)));
        trays.chain(counts).chain(own).map(Scope::id).collect()
    }

    /// The products that have one medium more than `media`. Of many, those that are busiest here.
    fn with_one_more(
        &self,
        media: ProductId,
        shortlists: &mut Shortlists,
    ) -> Cow<'a, [(ProductId, Medium)]> {
        let all = self.norms.index.products.with_one_more(media);
        if all.len() <= MAX_MEANT {
            return all.into();
        }
        let shortlist = shortlists.entry((self.printer.into(), media)).or_insert_with(|| {
            let samples =
                |own: &&(ProductId, Medium)| self.here.map_or(0, |here| here.products.get(own.0));
            let mut run_here = Vec::from_iter(all.iter().filter(|own| samples(own) > 0));
            run_here.sort_by_cached_key(|own| Reverse(samples(own)));
            run_here.into_iter().take(MAX_MEANT).cloned().collect()
        });
        shortlist.clone().into()
    }

    pub fn leads(&self, shortlists: &mut Shortlists) -> Vec<Lead> {
        let (Recipe { product, media, .. }, mut leads) = (self.recipe, Vec::new());
        for (meant, wanted) in self.with_one_more(*product, shortlists).iter() {
            let missing = self.paper(*meant, wanted, None);
            let replaced = Vec::from_iter(
                media.iter().filter_map(|got| self.paper(*meant, wanted, Some(got))),
            );
            let is_ambiguous = missing.is_some() && !replaced.is_empty();
            leads.extend(
                missing.into_iter().chain(replaced).map(|lead| Lead { is_ambiguous, ..lead }),
            );
        }
        for got in media.iter() {
            let larger = self.with_one_more(product.without(got), shortlists);
            let others = larger.iter().filter(|(meant, _)| meant != product);
            leads
                .extend(others.filter_map(|(meant, wanted)| self.paper(*meant, wanted, Some(got))));
        }
        if leads.len() > MAX_PAPER_LEADS {
            leads.sort_by(|a, b| b.odds.total_cmp(&a.odds));
            leads.truncate(MAX_PAPER_LEADS);
        }
        leads.extend(self.order().into_iter().chain(self.fewer_media()).chain(self.doubled()));
        leads
    }

    /// The lead that the product `id` has lost its medium `wanted`, or has `got` in its place. That
    /// product must be the busier one both on this printer and in the whole shop, since work may
    /// simply have moved between printers.
    fn paper(&self, id: ProductId, wanted: &Medium, got: Option<&Medium>) -> Option<Lead> {
        let here = &self.here?.products;
        let meant_here = Some(here.get(id)).filter(|&samples| samples > ONE / 2)?;
        let (meant, own) =
            (self.routine().products.get(&id)?, self.own.map_or(0, |own| own.samples));
        let odds = odds(meant.samples, own).min(odds(meant_here, here.get(self.recipe.product)));
        let may_fit = odds + LENGTH_WEIGHTS.1 > MIN_WEIGHT_TO_JOIN;
        (may_fit && meant.may_give(self.recipe, wanted, got)).then(|| {
            let medium = wanted.clone();
            let cause = match got.cloned() {
                Some(by) => Cause::Replaced { medium, by },
                None => Cause::Missing { medium },
            };
            let tray = Scope::Tray { printer: self.printer, medium: wanted };
            Lead {
                meant: Some(meant.clone()),
                is_telling: meant.samples >= Routine::BUSY && meant_here > 3 * ONE / 2,
                is_busy_here: meant_here >= Routine::BUSY,
                ..Lead::new(
                    cause,
                    smallvec![(tray.id(), true), (Scope::Product(id).id(), false)],
                    odds,
                )
            }
        })
    }

    /// The job's rarest turn, if its product seldom has that. A proven one stays a lead, though the
    /// jobs of its first day have made it less rare.
    fn order(&self) -> Option<Lead> {
        let (Recipe { product, media, turns }, streaks) = (self.recipe, &self.routine().streaks);
        let own =
            self.routine().products.get(product).filter(|own| own.samples >= Routine::BUSY)?;
        let (rarest, scope) =
            (turns.iter().min_by_key(|&&turn| own.turns.get(turn))?, Scope::Order(*product).id());
        let (count, [from, to]) =
            (own.turns.get(*rarest), rarest.media(media).map(Option::<&Medium>::cloned));
        let lead = |cause, odds| Lead {
            meant: Some(own.clone()),
            is_busy_here: count < 3 * ONE / 2,
            ..Lead::new(cause, smallvec![(scope, false)], odds)
        };
        let proven = streaks.in_scope(scope).iter().find(|trial| {
            let Cause::Reordered { from, to, .. } = &trial.cause else { return false };
            trial.streak.as_ref().is_some_and(|streak| streak.incident.is_some())
                && self.recipe.named_turns().any(|turn| turn == [from.as_ref(), to.as_ref()])
        });
        let odds = odds(own.samples, count);
        match proven {
            Some(trial) => Some(lead(trial.cause.clone(), odds.max(2.0))),
            None => (odds > MIN_WEIGHT)
                .then(|| lead(Cause::Reordered { media: media.clone(), from, to }, odds)),
        }
    }

    /// The lead that the printer ignores tickets, weighted by how seldom its jobs have so few
    /// media. Two media count as few too, since one may be a banner.
    fn fewer_media(&self) -> impl Iterator<Item = Lead> {
        const MIN_SAMPLES: u32 = 100 * ONE;
        let counts =
            self.here.map(|here| &here.media_counts).filter(|all| all.total() >= MIN_SAMPLES);
        (self.recipe.media.len() as u8..3).filter_map(move |most| {
            let few: f32 =
                counts?.iter().filter(|own| own.0 <= most).map(|own| samples(own.1)).sum();
            let odds = (1.02 / (few / samples(counts?.total()) + 0.02)).ln();
            let scope = Scope::MediaCount { printer: self.printer, most }.id();
            let is_busy_here = self.here?.products.get(self.recipe.product) >= Routine::BUSY;
            (odds > MIN_WEIGHT / 10.0).then(|| Lead {
                is_busy_here,
                ..Lead::new(Cause::FewerMedia, smallvec![(scope, true)], odds)
            })
        })
    }

    fn doubled(&self) -> Option<Lead> {
        self.own.filter(|own| own.measured >= Routine::BUSY)?;
        Some(Lead::new(
            Cause::Doubled,
            smallvec![(Scope::Lengths { printer: self.printer }.id(), true)],
            0.0,
        ))
    }
}
