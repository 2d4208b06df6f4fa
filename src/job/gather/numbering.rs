//! What the numbers on a job's pieces say: which came twice, and which never came.

use crate::job::{Reason, Reject};
use crate::model::Medium;

/// Sheets of one medium: a run of one piece, or single sheets whose numbers follow each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stretch {
    pub medium: Medium,
    pub count: u64,
    /// The orders of its first and last piece.
    pub first: u64,
    pub last: u64,
    pub is_sheet_by_sheet: bool,
    pub begins_piece: bool,
}

/// How a printer numbers its pieces, as far as it has shown. Until it has, a job that lacks its sheet 0,
/// or its very last, looks whole.
#[derive(Debug, Default)]
pub struct Numbering {
    pub counts_from_zero: bool,
    /// Whether the record that ends a job has the number of its last sheet, and not the next.
    end_repeats: bool,
}

/// Drops the pieces that came twice from sorted `stretches`, and says if one is missing. Without a
/// `numbering` numbers may have gaps, and two alike mean two jobs.
pub fn settle(
    stretches: &mut Vec<Stretch>,
    id: &str,
    end: Option<u64>,
    numbering: Option<&mut Numbering>,
) -> Result<(), Reject> {
    let mut pieces = Vec::<Vec<Stretch>>::new();
    for piece in stretches.chunk_by(|_, next| !next.begins_piece) {
        let Some(earlier) = pieces.last_mut().filter(|earlier| piece[0].first <= earlier[0].last)
        else {
            pieces.push(piece.to_vec());
            continue;
        };
        match (&mut earlier[..], piece) {
            (earlier, piece) if numbering.is_some() && earlier == piece => {}
            ([earlier], [own])
                if numbering.is_some()
                    && earlier.is_sheet_by_sheet
                    && own.is_sheet_by_sheet
                    && earlier.medium == own.medium =>
            {
                earlier.last = earlier.last.max(own.last);
                earlier.count = earlier.last - earlier.first + 1;
            }
            _ => {
                return Err(twins(&format!("job {id} has two sheets numbered {}", piece[0].first)));
            }
        }
    }
    *stretches = pieces.concat();
    numbering.map_or(Ok(()), |numbering| numbering.check(&pieces, end))
}

impl Numbering {
    fn check(&mut self, pieces: &[Vec<Stretch>], end: Option<u64>) -> Result<(), Reject> {
        let lacks = |what: String| Err(Reject::new(Reason::Incomplete, what));
        let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return Ok(()) };
        if first[0].first > u64::from(!self.counts_from_zero) {
            return lacks(format!(
                "the job's start is missing: its first piece has the number {}",
                first[0].first
            ));
        }
        // The numbers may count the pieces or the sheets, but one of the two throughout.
        let by_piece = |piece: &[Stretch]| piece[0].last + 1;
        let by_sheet = |piece: &[Stretch]| {
            piece.iter().map(|own| own.count).fold(piece[0].first, u64::saturating_add)
        };
        let gap = |next: &dyn Fn(&[Stretch]) -> u64| {
            pieces.windows(2).position(|pair| next(&pair[0]) != pair[1][0].first)
        };
        let (piece_gap, sheet_gap) = (gap(&by_piece), gap(&by_sheet));
        if let Some(at) = piece_gap.zip(sheet_gap).map(|(one, other)| one.max(other)) {
            let (before, after) = (pieces[at][0].last, pieces[at + 1][0].first);
            return lacks(format!("a piece is missing: number {before} is followed by {after}"));
        }
        let next =
            if sheet_gap.is_none() { by_sheet(last).max(by_piece(last)) } else { by_piece(last) };
        self.end_repeats |= end == Some(last[0].last) && by_sheet(last) == by_piece(last);
        match end.filter(|&end| {
            end > next || end == next && self.end_repeats && by_sheet(last) == by_piece(last)
        }) {
            Some(end) => lacks(format!(
                "the job's last piece is missing: number {} is followed by its end, {end}",
                last[0].last
            )),
            None => Ok(()),
        }
    }
}

pub fn twins(sign: &str) -> Reject {
    Reject::new(
        Reason::BadField,
        format_args!(
            "{sign}, so it may be two jobs; in a table, pass --idle 1h, or whatever pause ends a job, or name the column that tells them apart with --group-by"
        ),
    )
}
