//! One job whose last piece may be yet to come.

use hashbrown::HashSet;

use super::numbering::{Numbering, Stretch, settle};
use super::{Gathered, Order, Piece, Spot};
use crate::job::{Job, Reason, Reject, at_site};
use crate::model::{Medium, Sheets, Timestamp};

#[derive(Debug, Default)]
pub struct Open {
    pub start: Spot,
    pub printer: String,
    pub site: String,
    pub group: u64,
    /// The gatherer's clock at its latest piece.
    pub touched: u64,
    /// About the memory that it takes.
    pub bytes: usize,
    pub problem: Option<Box<(Spot, Reject)>>,
    stretches: Vec<Stretch>,
    /// The order of its first piece that has sheets, and whether all have one of that kind.
    kind: Option<Order>,
    is_in_disorder: bool,
    /// The number on a last piece that has no sheets.
    end: Option<u64>,
    copies: Option<u64>,
    /// The latest of its pieces' times.
    time: Option<Timestamp>,
}

impl Open {
    pub fn new(start: Spot, job: &Job, piece: &Piece) -> Self {
        let bytes = 2 * size_of::<Self>() + job.id.len() + job.printer.len() + 2 * job.site.len();
        Self { start, site: job.site.clone(), group: piece.group, bytes, ..Self::default() }
    }

    /// Printers number their own jobs, so the id alone does not tell. But not every piece names one.
    #[inline]
    pub fn has(&self, job: &Job, piece: &Piece) -> bool {
        self.group == piece.group
            && self.site == job.site
            && (self.printer == job.printer || self.printer.is_empty() || job.printer.is_empty())
    }

    pub fn spoil(&mut self, at: Spot, problem: Reject) {
        self.problem.get_or_insert_with(|| (at, problem).into());
    }

    #[inline]
    pub fn add(&mut self, job: &Job, piece: Piece, at: Spot, media: &mut HashSet<Medium>) {
        if self.printer.is_empty() {
            self.printer.clone_from(&job.printer);
        }
        let is_early = piece.doubts_arrival
            && job.time.is_some()
            && job.time < self.time
            && !job.sheets.is_empty();
        let problem = piece.problem.or_else(|| match piece.copies.zip(self.copies) {
            _ if is_early => Some(Reject::new(Reason::BadField, "by its time this piece comes before the last; pass --order with the time's field to go by that, or --order \"\" to go by the records")),
            Some((own, earlier)) if own != earlier => Some(Reject::new(
                Reason::BadField,
                "the rows of one job differ in copies; if that column holds each row's sheets, name it with --count",
            )),
            _ => (piece.copies == Some(0)).then(Reject::no_copies),
        });
        problem.into_iter().for_each(|problem| self.spoil(at, problem));
        (self.copies, self.time) = (self.copies.or(piece.copies), self.time.max(job.time));
        match piece.order {
            Some(Order::Number(end)) if piece.is_last && job.sheets.is_empty() => {
                self.end = Some(end)
            }
            None if job.sheets.is_empty() => {}
            order => self.append(&job.sheets, order, media),
        }
    }

    #[inline]
    fn append(&mut self, sheets: &Sheets, order: Option<Order>, media: &mut HashSet<Medium>) {
        if self.stretches.is_empty() {
            self.kind = order;
        }
        self.is_in_disorder |= order.as_ref().map(std::mem::discriminant)
            != self.kind.as_ref().map(std::mem::discriminant);
        let (rank, is_one_sheet) = (order.map_or(0, Order::rank), sheets.total() == 1);
        // A piece of no sheets still has its number.
        let runs = sheets.runs().chain(sheets.is_empty().then_some(("", 0)));
        for (nth, (name, count)) in runs.enumerate() {
            let goes_on = |last: &&mut Stretch| match order {
                Some(Order::Number(_)) => {
                    is_one_sheet && last.is_sheet_by_sheet && last.last + 1 == rank
                }
                Some(Order::Time(_)) => false,
                None => true,
            };
            if let Some(last) =
                self.stretches.last_mut().filter(goes_on).filter(|last| *last.medium == *name)
            {
                (last.count, last.last) = (last.count.saturating_add(count), rank);
                continue;
            }
            self.bytes += 2 * size_of::<Stretch>() + name.len();
            let medium = media.get_or_insert_with(name, |name| name.into()).clone();
            let (is_sheet_by_sheet, begins_piece) = (is_one_sheet, nth == 0);
            self.stretches.push(Stretch {
                medium,
                count,
                first: rank,
                last: rank,
                is_sheet_by_sheet,
                begins_piece,
            });
        }
    }

    /// With a `numbering`, its numbers must be complete; without, they only say the order.
    pub fn close(mut self, full_id: &str, numbering: Option<&mut Numbering>) -> Gathered {
        let id = &full_id[at_site(&self.site, "").len()..];
        let is_ordered = self.kind.is_some() && !self.is_in_disorder;
        if is_ordered {
            self.stretches.sort_by_key(|stretch| stretch.first);
        }
        let checked = match (self.kind, numbering) {
            (Some(Order::Number(_)), numbering) if is_ordered => {
                settle(&mut self.stretches, id, self.end, numbering)
            }
            (_, Some(_)) if self.is_in_disorder => Err(Reject::new(
                Reason::BadField,
                "some of the job's pieces have a number for input.order, and others a time",
            )),
            _ if self.is_in_disorder => Err(Reject::new(
                Reason::BadField,
                "some of the job's rows have no number in the column of its order, such as seq or sheet; mend them, or pass --order \"\" to go by the rows",
            )),
            _ => Ok(()),
        };
        let Self { printer, site, time, .. } = self;
        let mut job = Job { id: id.to_owned(), printer, site, time, ..Job::default() };
        self.stretches.iter().for_each(|stretch| job.sheets.push(&stretch.medium, stretch.count));
        job.sheets.set_copies(self.copies.unwrap_or(1));
        let problem = self.problem.map(|problem| *problem);
        let problem = problem.or(checked.err().map(|reject| (self.start, reject)));
        Gathered {
            job,
            start: self.start,
            problem,
            is_numbered: matches!(self.kind, Some(Order::Number(_))),
        }
    }
}
