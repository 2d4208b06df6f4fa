//! A job's sheets by the numbers on its pieces: which came twice, and which never came.

use hashbrown::HashSet;

use super::Order;
use crate::job::{Reason, Reject};
use crate::model::{Medium, Sheets};

/// Sheets of one medium: a run of one piece, or single sheets whose numbers follow each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stretch {
    pub medium: Medium,
    pub count: u64,
    /// The orders of its first and last piece.
    pub first: u64,
    pub last: u64,
    is_sheet_by_sheet: bool,
    pub begins_piece: bool,
}

/// Adds a piece's sheets, and returns about the memory that this took.
#[inline]
pub fn append(
    stretches: &mut Vec<Stretch>,
    sheets: &Sheets,
    order: Option<Order>,
    media: &mut HashSet<Medium>,
) -> usize {
    let (rank, is_one_sheet, mut bytes) = (order.map_or(0, Order::rank), sheets.total() == 1, 0);
    // A piece of no sheets still has its number.
    for (nth, (name, count)) in
        sheets.runs().chain(sheets.is_empty().then_some(("", 0))).enumerate()
    {
        let goes_on = |last: &&mut Stretch| match order {
            Some(Order::Number(_)) => {
                is_one_sheet && last.is_sheet_by_sheet && last.last + 1 == rank
            }
            Some(Order::Time(_)) => false,
            None => true,
        };
        if let Some(last) =
            stretches.last_mut().filter(goes_on).filter(|last| *last.medium == *name)
        {
            (last.count, last.last) = (last.count.saturating_add(count), rank);
            continue;
        }
        bytes += 2 * size_of::<Stretch>() + name.len();
        let medium = media.get_or_insert_with(name, |name| name.into()).clone();
        let (is_sheet_by_sheet, begins_piece) = (is_one_sheet, nth == 0);
        stretches.push(Stretch {
            medium,
            count,
            first: rank,
            last: rank,
            is_sheet_by_sheet,
            begins_piece,
        });
    }
    bytes
}

/// Takes back the piece that came last.
pub fn pop(stretches: &mut Vec<Stretch>) {
    match stretches.last_mut().filter(|last| last.first < last.last) {
        Some(last) => (last.count, last.last) = (last.count - 1, last.last - 1),
        None => stretches.truncate(stretches.iter().rposition(|own| own.begins_piece).unwrap_or(0)),
    }
}

/// Whether sorted `stretches` have a piece of this number that begins as `sheets` do.
pub fn has(stretches: &[Stretch], number: u64, sheets: &Sheets) -> bool {
    let own = stretches.get(stretches.partition_point(|own| own.last < number));
    own.zip(sheets.runs().next()).is_some_and(|(own, (name, count))| {
        own.first <= number
            && *own.medium == *name
            && count == if own.is_sheet_by_sheet { 1 } else { own.count }
    })
}

/// Whether `sheets` end on a medium of the last so many `stretches`.
pub fn has_medium(stretches: &[Stretch], sheets: &Sheets) -> bool {
    const MOST_SEARCHED: usize = 1000;
    sheets.runs().last().is_some_and(|run| {
        stretches.iter().rev().take(MOST_SEARCHED).any(|own| *own.medium == *run.0)
    })
}

/// Drops the pieces that came twice from sorted `stretches`, and says whether there were any.
pub fn drop_repeats(stretches: &mut Vec<Stretch>, id: &str) -> Result<bool, Reject> {
    let (mut kept, mut start) = (Vec::<Stretch>::with_capacity(stretches.len()), 0);
    for piece in pieces(stretches) {
        match (&mut kept[start..], piece) {
            (earlier, _) if earlier.first().is_none_or(|own| own.last < piece[0].first) => {
                start = kept.len();
                kept.extend_from_slice(piece);
            }
            (earlier, _) if earlier == piece => {}
            ([earlier], [own])
                if earlier.is_sheet_by_sheet
                    && own.is_sheet_by_sheet
                    && earlier.medium == own.medium =>
            {
                earlier.last = earlier.last.max(own.last);
                earlier.count = earlier.last - earlier.first + 1;
            }
            _ => {
                let why = format_args!(
                    "job {id} has two sheets numbered {}, so {TWO_JOBS}",
                    piece[0].first
                );
                return Err(Reject::new(Reason::BadField, why));
            }
        }
    }
    Ok(std::mem::replace(stretches, kept).len() > stretches.len())
}

pub const TWO_JOBS: &str = "it may be two jobs; pass --idle 1h (input.idle), or whatever pause ends a job, or in a table name the column that tells them apart with --group-by";

fn pieces(stretches: &[Stretch]) -> impl Iterator<Item = &[Stretch]> {
    stretches.chunk_by(|_, next| !next.begins_piece)
}

/// Whether two of a printer's last three jobs showed something, so that no one job decides.
#[derive(Debug, Default)]
struct Majority(u8);

impl Majority {
    /// Says whether it held before this job.
    fn vote(&mut self, is_shown: bool) -> bool {
        let before = self.0;
        self.0 = (before << 1 | u8::from(is_shown)) & 0b111;
        before.count_ones() > 1
    }
}

/// How a printer numbers its pieces. Until it has shown that, a job that lacks its sheet 0, or its very
/// last, looks whole.
#[derive(Debug, Default)]
pub struct Numbering {
    counts_from_zero: Majority,
    /// Whether the record that ends a job has the number of its last sheet, and not the next.
    end_repeats: Majority,
}

impl Numbering {
    /// Says which piece is missing from sorted `stretches`, if one is.
    pub fn check(&mut self, stretches: &[Stretch], end: Option<u64>) -> Result<(), Reject> {
        let lacks = |what: String| Err(Reject::new(Reason::Incomplete, what));
        let (Some(first), Some(last)) = (stretches.first(), pieces(stretches).last()) else {
            return Ok(());
        };
        // The numbers may count the pieces or the sheets, but one of the two throughout.
        let by_piece = |piece: &[Stretch]| piece[0].last + 1;
        let by_sheet = |piece: &[Stretch]| {
            piece.iter().map(|own| own.count).fold(piece[0].first, u64::saturating_add)
        };
        let gap = |next: &dyn Fn(&[Stretch]) -> u64| {
            let mut pairs = pieces(stretches).zip(pieces(stretches).skip(1));
            pairs
                .find(|(one, other)| next(one) != other[0].first)
                .map(|(one, other)| (one[0].last, other[0].first))
        };
        // A stray piece is a job of its own, and shows nothing.
        let is_telling = last[0].last > 0 && first.first <= 1;
        if first.first > 1
            || is_telling && self.counts_from_zero.vote(first.first == 0) && first.first == 1
        {
            return lacks(format!(
                "the job's start is missing: its first piece has the number {}",
                first.first
            ));
        }
        let (piece_gap, sheet_gap) = (gap(&by_piece), gap(&by_sheet));
        if let Some((before, after)) = piece_gap.zip(sheet_gap).map(|(one, other)| one.max(other)) {
            return lacks(format!("a piece is missing: number {before} is followed by {after}"));
        }
        let Some(end) = end else { return Ok(()) };
        let next =
            if sheet_gap.is_none() { by_sheet(last).max(by_piece(last)) } else { by_piece(last) };
        let repeats =
            by_sheet(last) == by_piece(last) && self.end_repeats.vote(end == last[0].last);
        if end > next || end == next && repeats {
            let last = last[0].last;
            return lacks(format!(
                "the job's last piece is missing: number {last} is followed by its end, {end}"
            ));
        }
        Ok(())
    }
}
