//! From pages to sheets. The work grows with what a ticket says, never with its pages.

use std::collections::{BTreeMap, BTreeSet};

use super::layers::{Layers, Pages};
use super::refusal;
use crate::job::Reject;
use crate::model::Medium;

/// Separators keep sets from being counted as runs or copies, so each is written out.
const MOST_RUNS: u64 = 250_000;

pub type Runs = Vec<(Medium, u64)>;

#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The pages that are printed, covers' aside. They ascend, and do not overlap.
    pub pages: Vec<Pages>,
    pub media: Layers<Medium>,
    /// The sides of a sheet, and the pages on a side. Both are 1 where the ticket says nothing.
    pub sides: Layers<u64>,
    pub cells: Layers<u64>,
    /// Pages that begin a sheet.
    pub fronts: BTreeSet<u64>,
    pub inserts: Vec<Insert>,
    pub covers: Around,
    pub is_booklet: bool,
    pub copies: u64,
    pub is_uncollated: bool,
    /// Around each set, which is a copy or, uncollated, all copies of one sheet.
    pub separators: Around,
    /// How many collated copies make a set, if not one.
    pub copies_in_a_set: Option<u64>,
    /// Between sets.
    pub slip: Option<Medium>,
    pub job_sheets: Around,
}

#[derive(Clone, Debug)]
pub struct Insert {
    pub before_page: u64,
    pub medium: Medium,
    pub count: u64,
}

/// Single sheets.
#[derive(Clone, Debug, Default)]
pub struct Around {
    pub before: Vec<Medium>,
    pub after: Vec<Medium>,
}

impl Around {
    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }

    fn wrap(&self, inner: Runs) -> Runs {
        let single = |medium: &Medium| (medium.clone(), 1);
        self.before.iter().map(single).chain(inner).chain(self.after.iter().map(single)).collect()
    }
}

/// Pages in a row that go onto sheets in the same way.
struct Stretch<'a> {
    first_page: u64,
    pages: u64,
    medium: &'a Medium,
    sides_and_cells: [u64; 2],
}

impl Plan {
    /// The sheets of one copy and the number of copies, or the whole job and 1 if its copies are
    /// not simply one after another.
    pub fn expand(&self) -> Result<(Runs, u64), Reject> {
        let stretches = self.stretches()?;
        let copy = self.covers.wrap(if self.is_booklet {
            fold(&stretches)
        } else {
            self.fill(&stretches)
        });
        if let Some(size) = self.copies_in_a_set {
            let set = |(copies, times)| {
                Ok((Self::default().write_out(vec![(copy.clone(), copies)])?, times))
            };
            let sizes = [(size, self.copies / size), (self.copies % size, 1)];
            let sets = sizes.into_iter().filter(|&(copies, times)| copies * times > 0).map(set);
            return Ok((
                self.job_sheets.wrap(self.write_out(sets.collect::<Result<_, Reject>>()?)?),
                1,
            ));
        }
        if !self.is_uncollated && self.slip.is_none() && self.job_sheets.is_empty() {
            return Ok((self.separators.wrap(copy), self.copies));
        }
        let is_separated = self.slip.is_some() || !self.separators.is_empty();
        let set_of_copies = |(medium, count)| (vec![(medium, self.copies)], count);
        let in_place = |(medium, count)| (medium, self.copies.saturating_mul(count));
        let sets = match (self.is_uncollated, is_separated) {
            (true, true) => copy.into_iter().map(set_of_copies).collect(),
            (_, false) if self.is_uncollated || copy.len() == 1 => {
                vec![(copy.into_iter().map(in_place).collect(), 1)]
            }
            _ => vec![(copy, self.copies)],
        };
        Ok((self.job_sheets.wrap(self.write_out(sets)?), 1))
    }

    /// The sheets of the whole job.
    pub fn sheets_by_medium(&self) -> Result<BTreeMap<Medium, u64>, Reject> {
        let ((runs, copies), mut sheets) = (self.expand()?, BTreeMap::new());
        for (medium, count) in runs {
            let sum: &mut u64 = sheets.entry(medium).or_default();
            *sum = sum.saturating_add(count.saturating_mul(copies));
        }
        Ok(sheets)
    }

    /// Each set, as often as it comes, with its separators.
    fn write_out(&self, sets: Vec<(Runs, u64)>) -> Result<Runs, Reject> {
        let mut whole = Runs::new();
        for (set, times) in sets {
            let set = self.separators.wrap(set);
            if times.saturating_mul(set.len() as u64 + 1).saturating_add(whole.len() as u64)
                > MOST_RUNS
            {
                return Err(refusal(format_args!(
                    "with its copies and separators the job changes medium more than {MOST_RUNS} times"
                )));
            }
            for _ in 0..times {
                whole.extend(self.slip.clone().filter(|_| !whole.is_empty()).map(|slip| (slip, 1)));
                whole.extend_from_slice(&set);
            }
        }
        Ok(whole)
    }

    fn stretches(&self) -> Result<Vec<Stretch<'_>>, Reject> {
        let (media, sides, cells) =
            (self.media.flatten(), self.sides.flatten(), self.cells.flatten());
        let mut edges =
            BTreeSet::from_iter(media.edges().chain(sides.edges()).chain(cells.edges()));
        edges.extend(
            self.fronts.iter().chain(self.inserts.iter().map(|insert| &insert.before_page)),
        );
        let mut stretches = Vec::new();
        for pages in self.pages.iter().filter(|pages| !pages.is_empty()) {
            let mut first_page = pages.start;
            for &end in edges.range(first_page + 1..pages.end).chain([&pages.end]) {
                let medium = media.at(first_page).ok_or_else(|| {
                    refusal(format_args!(
                        "there are several Media, and nothing says which page {} takes",
                        first_page + 1
                    ))
                })?;
                let sides_and_cells =
                    [&sides, &cells].map(|steps| *steps.at(first_page).unwrap_or(&1));
                stretches.push(Stretch {
                    first_page,
                    pages: end - first_page,
                    medium,
                    sides_and_cells,
                });
                first_page = end;
            }
        }
        Ok(stretches)
    }

    /// Fills sheets in the order of the pages.
    fn fill(&self, stretches: &[Stretch<'_>]) -> Runs {
        let mut inserts = Vec::from_iter(self.inserts.iter().filter(|insert| insert.count > 0));
        inserts.sort_by_key(|insert| insert.before_page);
        let due = |stretch: &Stretch<'_>| {
            inserts.partition_point(|insert| insert.before_page <= stretch.first_page)
        };
        let shares_sheets = |one: &Stretch<'_>, next: &Stretch<'_>| {
            (one.medium, one.sides_and_cells, due(one))
                == (next.medium, next.sides_and_cells, due(next))
                && !self.fronts.contains(&next.first_page)
        };
        let inserted = |insert: &&Insert| (insert.medium.clone(), insert.count);
        let (mut runs, mut placed) = (Runs::new(), 0);
        for group in stretches.chunk_by(shares_sheets) {
            let (first, pages) =
                (&group[0], group.iter().map(|stretch| stretch.pages).sum::<u64>());
            runs.extend(inserts[placed..due(first)].iter().map(inserted));
            placed = due(first);
            runs.push((
                first.medium.clone(),
                first.sides_and_cells.into_iter().fold(pages, u64::div_ceil),
            ));
        }
        runs.extend(inserts[placed..].iter().map(inserted));
        runs
    }
}

/// A booklet's sheets, outermost first. Sheet i has the medium of page 2i.
fn fold(stretches: &[Stretch<'_>]) -> Runs {
    let sheets = stretches.iter().map(|stretch| stretch.pages).sum::<u64>().div_ceil(4);
    let (mut runs, mut pages, mut begun) = (Runs::new(), 0, 0);
    for stretch in stretches {
        pages += stretch.pages;
        let more = pages.div_ceil(2).min(sheets) - begun;
        runs.extend((more > 0).then(|| (stretch.medium.clone(), more)));
        begun += more;
    }
    runs
}
