//! Whether a piece belongs to an open job of its id, and in this place. Only that job's own times and numbers count.

use super::open::{Open, is_within};
use super::{Order, Piece, Spot};
use crate::job::{Input, Reason};

const HOUR: i64 = 3_600_000;
/// Without `input.idle`, a job in a file goes on for so long: if its printer has begun another, and if not.
pub const LONGEST_PAUSES: [i64; 2] = [HOUR, 12 * HOUR];
/// Where jobs are grouped by their column of times, a longer pause parts them.
const LONGEST_GROUPED_PAUSE: i64 = HOUR / 12;

#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// Whether the settings promise an end for each job, and an order for each piece.
    pub has_ends: bool,
    pub(super) has_orders: bool,
    /// `input.idle` in milliseconds, and whether the user has set it.
    pub idle: i64,
    pub(super) is_idle_set: bool,
    /// A file can be read to its end before a job is given out, and a topic cannot.
    pub(super) is_file: bool,
    pub is_table: bool,
    /// Whether the user has said that pieces are in order, whatever their times.
    pub is_in_order: bool,
    /// Whether `--group-by` names the column of times.
    pub is_grouped_by_time: bool,
    /// The names of the pieces' times and ranks, for advice.
    pub time_name: String,
    pub rank_name: String,
}

/// What a pause between two pieces means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Pause {
    pub ends_job: bool,
    pub is_doubtful: bool,
}

impl Pause {
    pub const NONE: Self = Self { ends_job: false, is_doubtful: false };
    const END: Self = Self { ends_job: true, is_doubtful: false };
}

impl Rules {
    pub fn for_topic(input: &Input) -> Self {
        Self {
            has_ends: !input.last.is_empty(),
            has_orders: input.order.is_some(),
            idle: input.idle().as_millis().try_into().unwrap_or(i64::MAX),
            is_idle_set: input.idle.is_some(),
            time_name: input.time().to_string(),
            ..Self::default()
        }
    }

    pub fn for_file(input: &Input) -> Self {
        Self { is_file: true, ..Self::for_topic(input) }
    }

    /// Whether every pause of `idle` ends a job.
    pub(super) fn goes_by_idle(&self) -> bool {
        self.is_idle_set || !self.is_file
    }

    /// `has_gone_on` says whether the printer's last piece was of another job.
    #[inline]
    pub(super) fn pause(&self, open: &Open, piece: &Piece, has_gone_on: bool) -> Pause {
        let Some(([first, latest], time)) = open.span.zip(piece.time()) else {
            return if open.date == piece.date { Pause::NONE } else { Pause::END };
        };
        // A file may be listed newest first.
        let may_go_back =
            self.is_file && !piece.is_undated || matches!(piece.order, Some(Order::Time(_)));
        let pause = (time - latest).max(if may_go_back { first - time } else { 0 });
        if piece.date.is_some() && !self.is_idle_set {
            return match open.date == piece.date || pause < HOUR {
                true if self.is_grouped_by_time && pause > LONGEST_GROUPED_PAUSE => {
                    Pause { ends_job: true, is_doubtful: true }
                }
                true => Pause::NONE,
                false => Pause::END,
            };
        }
        // Where an end is promised, a live topic has given the job up by now, so a backlog must too.
        let counts_on = || open.is_next(piece) && !(self.has_ends && self.goes_by_idle());
        if pause < self.idle || counts_on() {
            return Pause::NONE;
        }
        let begins_anew = piece.number().is_some_and(|number| open.has_number(number));
        if self.is_idle_set || begins_anew || self.has_ends && !self.is_file {
            return Pause::END;
        }
        // Dates alone are a day apart over midnight.
        let overnight = if piece.is_only_a_date && !has_gone_on { 25 * HOUR } else { 0 };
        let is_long = pause > LONGEST_PAUSES[usize::from(!has_gone_on)].max(overnight);
        let ends_job = !self.is_file || is_long && !self.has_ends && !piece.is_undated;
        Pause { ends_job, is_doubtful: true }
    }

    /// Objects to a piece that was printed before an earlier one of its job.
    #[cold]
    pub(super) fn object_to_order(&self, open: &mut Open, piece: &Piece, at: Spot) {
        if piece.order.is_none() && !self.is_in_order {
            object(open, at, &self.time_name, self.is_file && !piece.is_undated);
        }
    }

    /// Holds a job's order against its ranks. Where times have `run_backwards`, rows do not settle a tie.
    pub(super) fn check_order(&self, open: &mut Open, has_run_backwards: bool) {
        if let Some(is_certain) = open.has_fallen_ranks().filter(|_| !self.is_in_order) {
            object(open, open.start, &self.rank_name, is_certain);
        }
        if has_run_backwards && self.is_table && open.has_tie() {
            let why = "two of the job's rows have one time, and the table's rows are not in order, so nothing says which sheet came first; give the sheets a column seq";
            open.spoil(open.start, Reason::BadField, why);
        }
    }

    /// Whether a piece carries on a job that was open at the end of the file before. `clock` is the time of
    /// the printer's last piece.
    pub(super) fn carries_on(&self, open: &Open, piece: &Piece, clock: Option<i64>) -> bool {
        let follows = |([_, latest], time): ([i64; 2], i64)| {
            time - latest < self.idle && clock <= Some(time) && !piece.is_only_a_date
        };
        match piece.number() {
            // Exports may overlap.
            Some(number) if open.has_number(number) => {
                !piece.is_only_a_date && is_within(open.span, piece.time())
            }
            Some(_) => open.is_next(piece) || self.has_ends,
            None => self.has_ends || open.span.zip(piece.time()).is_some_and(follows),
        }
    }
}

fn object(open: &mut Open, at: Spot, field: &str, is_certain: bool) {
    let why = format_args!(
        "a job's pieces are not in the order of their times or numbers; pass --order \"{field}\" (input.order), with the field that has those, or --order \"\" to go by the rows"
    );
    if is_certain { open.spoil(at, Reason::BadField, why) } else { open.job.warnings.add(why) }
}
