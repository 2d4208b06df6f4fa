//! One job whose last piece may be yet to come.

use hashbrown::HashSet;

use super::numbering::{self, Numbering, Stretch, TWO_JOBS};
use super::{Order, Piece, Spot};
use crate::job::{Job, Reason, Reject};
use crate::model::Medium;

#[derive(Debug, Default)]
pub struct Open {
    pub start: Spot,
    /// Its labels, latest time and warnings. The sheets are filled in at its end.
    pub job: Job,
    pub group: u64,
    pub date: Option<u64>,
    /// The earliest and the latest of its pieces' times.
    pub span: Option<[i64; 2]>,
    pub touched: Touched,
    /// About the memory that it takes.
    pub bytes: usize,
    pub problem: Option<Box<(Spot, Reject)>>,
    /// Whether only its owner may end it, since a tally says that it is open.
    pub is_pinned: bool,
    /// Whether some piece named no printer.
    pub has_unnamed: bool,
    /// Its pieces, and those of them that the job before it under this id had too.
    pub pieces: u64,
    pub echoes: u64,
    pub stretches: Vec<Stretch>,
    /// The number on a last piece that has no sheets.
    pub end: Option<u64>,
    /// The order of its first piece that has sheets, and whether some have another kind.
    kind: Option<Order>,
    is_mixed: bool,
    /// The lowest and highest number, and the next if they count the sheets.
    numbers: Option<[u64; 3]>,
    /// Whether the last piece was an echo.
    was_echo: bool,
    /// An echo that came out of turn, and whether a piece with a lower number came after it.
    stray: Option<(Vec<Stretch>, bool)>,
    /// The lowest, highest and last of its rows' ranks, and whether one fell.
    ranks: Option<([u64; 3], bool)>,
    copies: Option<u64>,
}

/// When a job had its last piece: which piece of all that was, where it stood, and by the two clocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Touched {
    pub serial: u64,
    pub at: i64,
    pub waited: i64,
    pub printer: u64,
    pub printer_clock: i64,
}

impl Open {
    pub fn new(start: Spot, job: &Job, piece: &Piece) -> Self {
        let bytes = size_of::<Self>() + 2 * (job.id.len() + job.site.len()) + job.printer.len();
        let job = Job { id: job.id.clone(), site: job.site.clone(), ..Job::default() };
        Self { start, job, group: piece.group, date: piece.date, bytes, ..Self::default() }
    }

    /// Printers number their own jobs, so the id alone does not tell. But not every piece names one.
    #[inline]
    pub fn has(&self, job: &Job, piece: &Piece) -> bool {
        let (own, other) = (&self.job.printer, &job.printer);
        self.group == piece.group && (own.is_empty() || other.is_empty() || own == other)
    }

    pub fn is_numbered(&self) -> bool {
        self.numbers.is_some()
    }

    pub fn has_number(&self, number: u64) -> bool {
        self.numbers.is_some_and(|[lowest, highest, _]| (lowest..=highest).contains(&number))
    }

    #[inline]
    pub fn is_next(&self, piece: &Piece) -> bool {
        piece.number().is_some_and(|number| self.follows(number))
    }

    fn follows(&self, number: u64) -> bool {
        self.numbers
            .is_some_and(|[_, highest, by_sheet]| number == highest + 1 || number == by_sheet)
    }

    /// Whether an end with this number would fit.
    pub fn may_end_at(&self, number: u64) -> bool {
        self.follows(number)
            || self
                .numbers
                .is_some_and(|[_, highest, by_sheet]| (highest..by_sheet).contains(&number))
    }

    /// Whether a piece has this job's date, or else is less than `idle` from its times.
    pub fn is_around(&self, piece: &Piece, idle: i64) -> bool {
        let is_near =
            |([first, latest], time): ([i64; 2], i64)| (first - time).max(time - latest) < idle;
        piece.date.map_or(self.span.zip(piece.time()).is_some_and(is_near), |date| {
            self.date == Some(date)
        })
    }

    /// Whether a piece without an order is like one that the job has had, by its medium and time.
    pub fn has_had(&self, job: &Job, piece: &Piece) -> bool {
        piece.order.is_none()
            && self.span.is_some_and(|[first, latest]| first < latest)
            && is_within(self.span, piece.time())
            && numbering::has_medium(&self.stretches, &job.sheets)
    }

    pub fn spoil(&mut self, at: Spot, reason: Reason, why: impl std::fmt::Display) {
        self.problem.get_or_insert_with(|| (at, Reject::new(reason, why)).into());
    }

    /// Returns whether the piece ends the job.
    #[inline]
    pub fn add(
        &mut self,
        job: &Job,
        piece: Piece,
        is_echo: bool,
        at: Spot,
        media: &mut HashSet<Medium>,
    ) -> bool {
        (self.pieces, self.echoes) = (self.pieces + 1, self.echoes + u64::from(is_echo));
        self.has_unnamed |= job.printer.is_empty();
        if self.job.printer.is_empty() {
            self.job.printer.clone_from(&job.printer);
        }
        self.job.time = self.job.time.max(job.time);
        self.job.warnings.extend(job.warnings.iter().cloned());
        if let Some(time) = piece.time() {
            self.span = Some(
                self.span.map_or([time; 2], |[first, latest]| [first.min(time), latest.max(time)]),
            );
        }
        if let Some(rank) = piece.rank {
            let ([lowest, highest, last], fell) = self.ranks.unwrap_or(([rank; 3], false));
            self.ranks = Some(([lowest.min(rank), highest.max(rank), rank], fell || rank < last));
        }
        match (piece.copies, self.copies) {
            (Some(0), _) => self.spoil(at, Reason::NoSheets, Reject::no_copies()),
            (Some(own), Some(earlier)) if own != earlier => self.spoil(at, Reason::BadField, "the rows of one job differ in copies; if that column holds each row's sheets, name it with --count"),
            (own, earlier) => self.copies = earlier.or(own),
        }
        piece.problem.iter().for_each(|problem| self.spoil(at, problem.reason, problem));
        match piece.number() {
            end if piece.is_last && job.sheets.is_empty() => self.end = end,
            None if piece.order.is_none() && job.sheets.is_empty() => {}
            Some(number)
                if is_echo
                    && self.stray.is_none()
                    && !self.follows(number)
                    && (self.is_numbered() || number > 1) =>
            {
                let (stray, _) = self.stray.insert(Default::default());
                self.bytes += numbering::append(stray, &job.sheets, piece.order, media);
                return false;
            }
            number => {
                number
                    .into_iter()
                    .for_each(|number| self.count(number, job.sheets.total(), is_echo));
                self.kind = if self.stretches.is_empty() { piece.order } else { self.kind };
                let kind = |order: Option<Order>| order.as_ref().map(std::mem::discriminant);
                self.is_mixed |= kind(piece.order) != kind(self.kind);
                self.bytes +=
                    numbering::append(&mut self.stretches, &job.sheets, piece.order, media);
            }
        }
        piece.is_last
    }

    #[inline]
    fn count(&mut self, number: u64, sheets: u64, is_echo: bool) {
        // An echo that seemed to be in turn gives way to the job's own piece of that number.
        if std::mem::replace(&mut self.was_echo, is_echo)
            && !is_echo
            && self.stretches.last().is_some_and(|last| last.last == number)
        {
            numbering::pop(&mut self.stretches);
        }
        if let Some((stray, is_passed)) = &mut self.stray {
            *is_passed |= number < stray[0].first;
        }
        let [lowest, highest, by_sheet] = self.numbers.unwrap_or([number; 3]);
        let by_sheet = if number < highest { by_sheet } else { number.saturating_add(sheets) };
        self.numbers = Some([lowest.min(number), highest.max(number), by_sheet]);
    }

    /// Whether a number that may be its rows' place has fallen, and if so whether each place was there once.
    pub fn has_fallen_ranks(&self) -> Option<bool> {
        let ([lowest, highest, _], _) =
            self.ranks.filter(|ranks| ranks.1 && self.kind.is_none())?;
        Some(highest - lowest == self.pieces - 1)
    }

    /// Whether two different sheets have one time.
    pub fn has_tie(&self) -> bool {
        let is_tie = |pair: &[Stretch]| {
            pair[0].first == pair[1].first
                && pair[1].begins_piece
                && pair[0].medium != pair[1].medium
        };
        matches!(self.kind, Some(Order::Time(_))) && self.stretches.windows(2).any(is_tie)
    }

    /// Puts the sheets into the job. With a `numbering`, numbers must be complete; without, they only say the order.
    pub fn settle(&mut self, numbering: Option<&mut Numbering>) {
        if let Err(problem) = self.sort(numbering) {
            self.spoil(self.start, problem.reason, problem);
        }
        self.stretches.iter().for_each(|own| self.job.sheets.push(&own.medium, own.count));
        self.job.sheets.set_copies(self.copies.unwrap_or(1));
    }

    fn sort(&mut self, numbering: Option<&mut Numbering>) -> Result<(), Reject> {
        if self.is_mixed {
            let why = match numbering {
                Some(_) => {
                    "some of the job's pieces have a number for input.order, and others a time"
                }
                None => {
                    "some of the job's rows have no number in the column of its order, such as seq or sheet; mend them, or pass --order \"\" to go by the rows"
                }
            };
            return Err(Reject::new(Reason::BadField, why));
        }
        if let Some((stray, is_passed)) = self.stray.take() {
            let number = stray[0].first;
            let is_taken =
                self.stretches.iter().any(|own| (own.first..=own.last).contains(&number));
            if is_passed && self.follows(number) && self.end.is_none() && self.echoes < self.pieces
            {
                let why = format_args!(
                    "the piece numbered {number} may be of an earlier job with this id"
                );
                self.spoil(self.start, Reason::Incomplete, why);
            }
            let is_beyond = is_passed
                && !self.has_number(number)
                && self.end.map_or(!self.follows(number), |end| end <= number);
            self.stretches.extend(stray.into_iter().filter(|_| !is_taken && !is_beyond));
            self.kind = Some(Order::Number(number));
        }
        self.stretches.sort_by_key(|stretch| stretch.first);
        let Some(Order::Number(_)) = self.kind else { return Ok(()) };
        if numbering::drop_repeats(&mut self.stretches, &self.job.id)? && numbering.is_none() {
            self.job
                .warnings
                .add(format_args!("a numbered row that comes twice counts once, but {TWO_JOBS}"));
        }
        numbering.map_or(Ok(()), |numbering| numbering.check(&self.stretches, self.end))
    }
}

/// Whether both are known, and the time lies in the span or on one of its ends.
#[inline]
pub fn is_within(span: Option<[i64; 2]>, time: Option<i64>) -> bool {
    span.zip(time).is_some_and(|([first, latest], time)| (first..=latest).contains(&time))
}
