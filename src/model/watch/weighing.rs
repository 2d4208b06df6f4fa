//! Adds one job to the streaks that it is evidence for.

use std::cell::OnceCell;
use std::sync::Arc;

use smallvec::SmallVec;

use super::board::{Board, Link, Spot};
use super::clues::{Clue, Lead, MAX_WEIGHT};
use super::proofs::{Proofs, Proven};
use super::{Fit, Likeness, Watched};
use crate::model::stored::{Cause, ONE, Origin, Product, Recipe, RulingKind, ShapeId};
use crate::model::trace::Profile;
use crate::model::usual::Norms;

/// A product that has run on so many days is routine work.
const ROUTINE_DAYS: u32 = 6;

pub struct Weighing<'a> {
    pub norms: Norms<'a>,
    pub recipe: &'a Recipe,
    pub product: Option<&'a Product>,
    pub leads: &'a [(Lead, SmallVec<[Link; 2]>)],
    /// For each lead that is not faint.
    pub clues: &'a [Option<Clue>],
    pub job: Watched<'a>,
    pub profile: Profile,
    pub likeness: Likeness,
    pub printer: &'a Arc<str>,
}

/// The strongest clue for one cause in one scope.
struct BestClue<'a> {
    lead: &'a Lead,
    link: &'a Link,
    clue: Clue,
}

impl BestClue<'_> {
    fn weight(&self) -> f32 {
        if let Clue::Evidence { weight, .. } = self.clue { weight } else { 0.0 }
    }
}

impl<'a> Weighing<'a> {
    #[inline]
    pub fn carry_out(
        &self,
        board: &mut Board,
        proofs: &mut Proofs,
        origin: &dyn Fn() -> Origin,
    ) -> Fit {
        let (mut findings, time) = (self.findings(board), self.job.time);
        if findings.is_empty() {
            return Fit::Plain;
        }
        self.drop_explained(&mut findings, proofs);
        let (job, own) = (OnceCell::new(), self.product);
        let job = || job.get_or_init(|| Arc::new(origin()));
        let (mut added, mut proven) = (SmallVec::<[_; 4]>::new(), Vec::new());
        for finding in &findings {
            let Some(spot) = self.streak_for(finding, board) else { continue };
            let (&BestClue { lead, link, .. }, weight) = (finding, finding.weight());
            let is_routine =
                lead.meant.is_none() || own.is_some_and(|own| own.days >= ROUTINE_DAYS);
            let threshold = board.entry(spot).1.threshold(is_routine);
            // The evidence for doubled runs is capped, so that jobs of a usual length soon end even
            // a long streak.
            let is_capped = lead.cause == Cause::Doubled;
            let most =
                if is_capped { threshold.saturating_add(hundredths(MAX_WEIGHT)) } else { i32::MAX };
            let more = hundredths(self.discounted(&lead.cause, weight));
            board.add(spot, (more, most), time, job());
            added.push((spot, more));
            let Some(running) = board.entry(spot).1.running.as_ref() else { continue };
            if weight >= 0.0 && (running.is_proven() || running.streak.evidence > threshold) {
                proven.push(Proven {
                    lead,
                    spot,
                    of_printer: link.of_printer,
                    evidence: running.streak.evidence,
                    weight,
                });
            }
        }
        if let Some(best) = proofs.likeliest(self.norms, &proven, self.job) {
            let is_rare = own.is_none_or(|own| own.samples < 3 * ONE);
            proven.retain(|own| own.lead.cause == best.cause);
            proofs.add(self.norms, board, &proven, (self.job, job()), is_rare);
            // Once a tray explains the job, its evidence for all unproven causes about media is
            // taken back.
            for (spot, more) in added.into_iter().filter(|_| best.cause.medium().is_some()) {
                board.take_back(spot, more, job());
            }
            return Fit::Spoiled;
        }
        let suspicious = findings
            .iter()
            .filter(|own| own.lead.makes_suspect(own.weight(), self.recipe, &self.profile));
        let likeliest = suspicious.max_by(|a, b| a.weight().total_cmp(&b.weight()));
        likeliest.map_or(Fit::Plain, |own| Fit::Suspect(own.lead.cause.clone().into()))
    }

    /// Drops the findings against a shape that is ruled sound. While a tray of this printer is
    /// known to be empty or wrong, it also drops `FewerMedia` for the printer's usual jobs, since
    /// the tray explains why no job has many media.
    fn drop_explained(&self, findings: &mut SmallVec<[BestClue<'a>; 4]>, proofs: &Proofs) {
        let is_sound =
            || self.norms.ruling(ShapeId::of(self.job.sheets)) == Some(RulingKind::Sound);
        if findings.iter().any(|own| own.lead.meant.is_some()) && is_sound() {
            findings.retain(|own| own.lead.meant.is_none());
        }
        let is_about_a_tray = |cause: &Cause, is_here| is_here && cause.medium().is_some();
        findings.retain(|own| {
            !own.lead.is_usual_work()
                || !proofs.has_open_cause(self.norms, self.job, is_about_a_tray)
        });
    }

    /// The streak that takes the job, which it may begin.
    fn streak_for(
        &self,
        &BestClue { lead, link, clue }: &BestClue<'_>,
        board: &mut Board,
    ) -> Option<Spot> {
        match (board.under_way(link, &lead.cause, self.job.time), clue) {
            (Some((spot, running)), Clue::Fits) => running.is_proven().then_some(spot),
            (Some((spot, _)), Clue::Evidence { .. }) => Some(spot),
            (None, Clue::Evidence { begins: true, .. }) => {
                Some(board.begin(link, &lead.cause, self.printer))
            }
            (None, _) => None,
        }
    }

    /// Leaves out what could neither begin a streak nor join one.
    #[inline]
    fn findings(&self, board: &mut Board) -> SmallVec<[BestClue<'a>; 4]> {
        let mut findings = SmallVec::<[BestClue<'a>; 4]>::new();
        for ((lead, links), &clue) in self.leads.iter().zip(self.clues) {
            let mut is_under_way = |must_be_proven: bool| {
                links.iter().any(|link| {
                    let running = board.under_way(link, &lead.cause, self.job.time);
                    running.is_some_and(|(_, own)| !must_be_proven || own.is_proven())
                })
            };
            let is_wanted = clue.is_none() && lead.is_faint() && is_under_way(true);
            let clue = if is_wanted { lead.clue(self.product, self.profile.size) } else { clue };
            let clue = match clue {
                Some(clue @ Clue::Evidence { begins, .. }) if begins || is_under_way(false) => clue,
                Some(Clue::Fits) if is_under_way(true) => Clue::Fits,
                _ => continue,
            };
            for link in links {
                let new = BestClue { lead, link, clue };
                match findings
                    .iter_mut()
                    .find(|old| old.link.scope == link.scope && old.lead.cause == lead.cause)
                {
                    Some(old) if old.weight() < new.weight() => *old = new,
                    Some(_) => {}
                    None => findings.push(new),
                }
            }
        }
        findings
    }

    /// One order often comes as several jobs, which together say little more than the first.
    fn discounted(&self, cause: &Cause, weight: f32) -> f32 {
        let share = match (cause, self.likeness) {
            _ if weight < 0.0 => 1.0,
            (Cause::FewerMedia, Likeness::SameProduct | Likeness::Equal) => 1.0 / 3.0,
            (_, Likeness::Equal) => 0.2,
            _ => 1.0,
        };
        weight.min(MAX_WEIGHT) * share
    }
}

fn hundredths(weight: f32) -> i32 {
    (weight * 100.0).round() as i32
}
