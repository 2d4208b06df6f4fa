//! The sheets that a returned ticket says were used. They check a plan, and can stand in for a
//! missing number of pages.

use std::collections::BTreeMap;

use super::{Plan, refusal};
use crate::job::Reject;
use crate::job::work::Work;
use crate::model::Medium;

/// So many numbers of pages may fill the same sheets.
const MOST_PAGES_A_SHEET: u64 = 64;
const MOST_PAGES: u64 = 1 << 30;

pub struct Used {
    /// Where the ticket says it.
    pub attribute: &'static str,
    /// The sheets of all copies, each number with its medium if the ticket tells that.
    pub counts: Vec<(Option<Medium>, u64)>,
    /// By how many sheets the count may fall short.
    pub shortfall: u64,
}

impl Used {
    pub fn total(&self) -> u64 {
        self.counts.iter().map(|count| count.1).fold(0, u64::saturating_add)
    }

    /// Compares each medium, if the plan has all that are counted, and otherwise the totals.
    pub fn check(&self, plan: &Plan) -> Result<(), Reject> {
        let sheets = plan.sheets_by_medium()?;
        let planned = |medium: &Option<Medium>| sheets.get(medium.as_ref()?).copied();
        let mut pairs = vec![(
            String::new(),
            sheets.values().copied().fold(0, u64::saturating_add),
            self.total(),
        )];
        if self.counts.iter().all(|(medium, _)| planned(medium).is_some()) {
            let mut used = BTreeMap::new();
            self.counts
                .iter()
                .for_each(|(medium, count)| *used.entry(medium).or_insert(0) += count);
            let pair = |(medium, used): (&Option<Medium>, _)| {
                Some((format!(" of {}", medium.as_ref()?), planned(medium)?, used))
            };
            pairs = used.into_iter().filter_map(pair).collect();
        }
        let fits =
            |planned: u64, used| planned.checked_sub(used).is_some_and(|gap| gap <= self.shortfall);
        let Some((of, planned, used)) = pairs.into_iter().find(|pair| !fits(pair.1, pair.2)) else {
            return Ok(());
        };
        let attribute = self.attribute;
        Err(refusal(format_args!(
            "the ticket gives {planned} sheets{of}, but {attribute} is {used}; to go by the ticket alone, pass --harmless {attribute} (input.harmless)"
        )))
    }

    /// The plan, if every number of pages that uses these sheets gives the same job.
    pub fn settle(
        &self,
        work: &Work,
        plan_for: impl Fn(u64) -> Result<Plan, Reject>,
    ) -> Option<Plan> {
        // With too few pages for its covers, a job has no plan.
        let sheets = |pages| {
            let expanded = work.spend(0).and_then(|()| plan_for(pages)?.expand());
            let (runs, copies) = expanded.unwrap_or_default();
            let _ = work.spend(runs.len());
            runs.iter().map(|run| run.1).fold(0, u64::saturating_add).saturating_mul(copies)
        };
        let used = self.total();
        let mut too_many =
            (0..=MOST_PAGES.ilog2()).map(|power| 1 << power).find(|&own| sheets(own) > used)?;
        let mut most = too_many / 2;
        while most + 1 < too_many {
            let middle = most.midpoint(too_many);
            *if sheets(middle) > used { &mut too_many } else { &mut most } = middle;
        }
        let fitting = (1..=most).rev().take_while(|&pages| sheets(pages) == used);
        let mut plans = fitting.filter_map(|pages| plan_for(pages).ok()).zip(1..);
        let plan = plans.next()?.0;
        let job = plan.expand();
        let are_alike =
            plans.all(|(other, nth)| nth <= MOST_PAGES_A_SHEET && other.expand() == job);
        (are_alike && work.spend(0).is_ok()).then_some(plan)
    }
}
