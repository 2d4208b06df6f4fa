//! Follows the rows of each job, to see whether their times and numbers agree with their being one
//! job, in this order.

use std::time::Duration;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::header::Header;
use super::moment::{DAY, HOUR, Moment};
use super::rows::Row;
use crate::job::decoder::count::parse_count;
use crate::job::gather::{Order, twins};
use crate::job::{Reason, Reject};

/// The longest pause that is taken for a part of one job: if other jobs came in it, and if none did.
const LONGEST_PAUSES: [i64; 2] = [HOUR, 12 * HOUR];
/// Where jobs are grouped by a column with times, a longer pause may as well part two jobs.
const LONGEST_GROUPED_PAUSE: i64 = HOUR / 12;
/// A row is compared with so many of the latest jobs that have its id.
const MOST_SEARCHED: usize = 1000;

/// What the user has said tells two jobs with one id apart.
#[derive(Clone, Copy, Debug)]
pub enum Parting {
    /// A pause of so many milliseconds.
    Pause(i64),
    /// Another date in this column, unless the job runs over midnight.
    Date(usize),
}

/// One row of a job.
#[derive(Clone)]
pub struct Step {
    line: usize,
    moment: Option<Moment>,
    /// The numbers in the header's `ranks`.
    ranks: SmallVec<[Option<u64>; 1]>,
    pub order: Option<Order>,
    /// A digest of its medium.
    pub medium: u64,
}

impl Step {
    pub fn new(row: &Row, header: &Header, moment: Option<Moment>) -> Self {
        let rank = |&column: &usize| parse_count(row.text(Some(column)).ok()?);
        Self {
            line: row.line,
            moment,
            ranks: header.ranks.iter().map(rank).collect(),
            order: None,
            medium: 0,
        }
    }
}

/// The rows so far of one job.
struct Course {
    last: Step,
    /// Its earliest and its latest moment.
    span: Option<[Moment; 2]>,
    has_ended: bool,
}

impl Course {
    /// How far a moment is outside the job's span.
    fn distance(&self, moment: Moment) -> i64 {
        self.span.map_or(0, |[first, latest]| match moment.exact {
            Some(_) => moment.since(latest).max(first.since(moment)).max(0),
            None => moment.since(latest).abs(),
        })
    }

    fn has(&self, moment: Moment, parting: Parting) -> bool {
        match parting {
            Parting::Pause(pause) => self.distance(moment) < pause,
            Parting::Date(_) => {
                self.span.is_none_or(|span| span.iter().any(|own| own.date == moment.date))
                    || self.distance(moment) < HOUR
            }
        }
    }
}

pub struct Courses<'a> {
    header: &'a Header,
    /// Whether rows with the same time may be in any order.
    doubts_ties: bool,
    by_key: HashMap<u64, SmallVec<[Course; 1]>>,
    previous: u64,
    pub has_run_backwards: bool,
}

impl<'a> Courses<'a> {
    pub fn new(header: &'a Header, doubts_ties: bool) -> Self {
        Self { header, doubts_ties, by_key: HashMap::new(), previous: 0, has_run_backwards: false }
    }

    pub fn clear(&mut self) {
        self.by_key.clear();
    }

    pub fn jobs(&self) -> usize {
        self.by_key.len()
    }

    /// Returns which of the jobs with this `key` the row is of, and what speaks against reading it so.
    pub fn follow(&mut self, key: u64, step: Step, is_last: bool) -> (usize, Result<(), Reject>) {
        let header = self.header;
        if header.clock.or(header.day).is_none() && header.ranks.is_empty() && !self.doubts_ties {
            return (0, Ok(()));
        }
        let resumes = std::mem::replace(&mut self.previous, key) != key;
        let courses = self.by_key.entry(key).or_default();
        let is_own = |&at: &usize| {
            !courses[at].has_ended
                && step.moment.zip(header.parting).is_none_or(|(own, by)| courses[at].has(own, by))
        };
        let Some(at) = (0..courses.len()).rev().take(MOST_SEARCHED).find(is_own) else {
            courses.push(Course {
                span: step.moment.map(|own| [own; 2]),
                last: step,
                has_ended: is_last,
            });
            return (courses.len() - 1, Ok(()));
        };
        let course = &mut courses[at];
        let gap = step.moment.zip(course.last.moment).map(|(own, last)| own.since(last));
        self.has_run_backwards |= gap.is_some_and(|gap| gap < 0);
        let checked = check_pause(course, &step, resumes, header)
            .and_then(|()| check_order(&course.last, &step, gap, header, self.doubts_ties));
        if let Some(own) = step.moment {
            let [first, latest] = course.span.get_or_insert([own; 2]);
            if own.since(*latest) >= 0 {
                *latest = own;
            } else if own.since(*first) < 0 {
                *first = own;
            }
        }
        course.last = Step { moment: step.moment.or(course.last.moment), ..step };
        course.has_ended = is_last;
        (at, checked)
    }
}

fn check_pause(course: &Course, step: &Step, resumes: bool, header: &Header) -> Result<(), Reject> {
    let Some(moment) = step.moment else { return Ok(()) };
    let counts_on = match (course.last.order, step.order) {
        (Some(Order::Number(last)), Some(Order::Number(own))) => own.checked_sub(last) == Some(1),
        _ => false,
    };
    let longest = match header.parting {
        Some(Parting::Date(column)) if header.clock.or(header.day) == Some(column) => {
            LONGEST_GROUPED_PAUSE
        }
        Some(_) => return Ok(()),
        // Dates alone are a day apart over midnight.
        None if moment.of_day.is_none() && !resumes => DAY,
        None => LONGEST_PAUSES[usize::from(!resumes)],
    };
    match course.distance(moment) {
        pause if pause > longest && !counts_on => {
            let pause =
                humantime::format_duration(Duration::from_secs(pause.unsigned_abs() / 1000));
            Err(twins(&format!(
                "this row has the id of line {}, and is {pause} from it",
                course.last.line
            )))
        }
        _ => Ok(()),
    }
}

/// `gap` is the time since the `last` row.
fn check_order(
    last: &Step,
    step: &Step,
    gap: Option<i64>,
    header: &Header,
    doubts_ties: bool,
) -> Result<(), Reject> {
    let falls =
        |&at: &usize| step.ranks[at].zip(last.ranks[at]).is_some_and(|(own, last)| own < last);
    let (column, remedy) = match (
        step.order,
        (0..step.ranks.len()).find(falls),
        header.clock.or(header.day),
    ) {
        (Some(Order::Time(_)), ..)
            if doubts_ties && step.order == last.order && step.medium != last.medium =>
        {
            let why = format_args!(
                "this row has the time of line {}, and the table's rows are not in order, so nothing says which sheet came first; give the sheets a column seq",
                last.line
            );
            return Err(Reject::new(Reason::BadField, why));
        }
        _ if step.order.is_some() || header.is_in_order => return Ok(()),
        (_, Some(at), _) => {
            (header.name(header.ranks[at]), " (or, if its numbers have gaps, call it seq)")
        }
        (.., Some(clock)) if gap.is_some_and(|gap| gap < 0) => {
            let is_exact = step.moment.is_some_and(|own| own.exact.is_some());
            (
                header.name(clock),
                if is_exact { "" } else { ", once its dates are written as 2026-03-01" },
            )
        }
        _ => return Ok(()),
    };
    let why = format_args!(
        "by \"{column}\" this row comes before line {}; pass --order \"{column}\" to go by that column{remedy}, or --order \"\" to go by the rows",
        last.line
    );
    Err(Reject::new(Reason::BadField, why))
}
