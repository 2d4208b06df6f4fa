//! Putting a job together from its rows, when each is a sheet or a run of them.

use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::key::Key;
use crate::files::ahead::Emit;
use crate::job::{Decoder, Reason, Reject};
use crate::model::Timestamp;

/// What one row says.
pub struct Sheet<'a> {
    pub medium: &'a str,
    pub count: u64,
    pub copies: Option<u64>,
    pub time: Option<Timestamp>,
    pub order: Option<u32>,
    pub day: &'a str,
}

/// Rows of one medium that follow each other.
struct Piece {
    medium: u32,
    count: u64,
    /// The numbers of its first and last row, if they have any.
    order: Option<(u32, u32)>,
}

#[derive(Default)]
struct Pending {
    line: usize,
    pieces: Vec<Piece>,
    copies: Option<u64>,
    /// The latest of its rows' times.
    time: Option<Timestamp>,
    day: u32,
    /// One bad row spoils its job: learning the rest would teach a job that nobody printed.
    problem: Option<Box<(usize, Reject)>>,
}

/// The jobs whose last row may be yet to come, in the order of their first rows.
#[derive(Default)]
pub struct Gathering {
    jobs: Vec<(Key, Pending)>,
    /// Where the jobs with each id are.
    places: HashMap<String, Vec<u32>>,
    current: usize,
    /// Media and days, numbered.
    texts: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Gathering {
    /// The next rows are of this job. Says whether it had rows before.
    pub fn turn_to(&mut self, key: &Key, line: usize) -> bool {
        let places = self.places.entry_ref(key.id.as_str()).or_default();
        let earlier =
            places.iter().rev().find(|&&at| key.continues(&self.jobs[at as usize].0)).copied();
        self.current = earlier.map_or(self.jobs.len(), |at| at as usize);
        if earlier.is_none() {
            places.push(self.current as u32);
            self.jobs.last_mut().into_iter().for_each(|(_, job)| job.pieces.shrink_to_fit());
            self.jobs.push((key.clone(), Pending { line, ..Pending::default() }));
        }
        earlier.is_some()
    }

    /// `resumes` is whether other jobs' rows stand between this and the job's last.
    pub fn add(&mut self, key: &Key, line: usize, sheet: Result<Sheet<'_>, Reject>, resumes: bool) {
        if let Err(reject) = sheet.and_then(|sheet| self.add_sheet(&sheet, resumes)) {
            self.jobs[self.current].1.problem.get_or_insert_with(|| (line, reject).into());
        }
        let own = &mut self.jobs[self.current].0;
        if own.printer.is_empty() {
            own.printer.clone_from(&key.printer);
        }
    }

    fn add_sheet(&mut self, sheet: &Sheet<'_>, resumes: bool) -> Result<(), Reject> {
        let [medium, day] = [sheet.medium, sheet.day].map(|text| {
            *self.numbers.entry_ref(text).or_insert_with(|| {
                self.texts.push(text.into());
                self.texts.len() as u32 - 1
            })
        });
        let job = &mut self.jobs[self.current].1;
        if std::mem::replace(&mut job.day, day) != day && resumes {
            return Err(twins("this job's id was used on another day"));
        }
        if sheet.copies.zip(job.copies).is_some_and(|(own, earlier)| own != earlier) {
            let detail = "the rows of one job differ in copies; if that column holds each row's sheets, name it with --count";
            return Err(Reject::new(Reason::BadField, detail));
        }
        (job.copies, job.time) = (job.copies.or(sheet.copies), job.time.max(sheet.time));
        let follows = |last: &&mut Piece| {
            last.medium == medium && last.order.map(|(_, end)| end.saturating_add(1)) == sheet.order
        };
        match job.pieces.last_mut().filter(follows) {
            Some(last) => {
                last.count = last.count.saturating_add(sheet.count);
                last.order = last.order.map(|(start, _)| start).zip(sheet.order);
            }
            None => job.pieces.push(Piece {
                medium,
                count: sheet.count,
                order: sheet.order.zip(sheet.order),
            }),
        }
        Ok(())
    }

    /// Gives out all jobs so far.
    pub fn flush(&mut self, decoder: &mut Decoder, emit: Emit<'_>) -> ControlFlow<()> {
        for (key, job) in self.jobs.drain(..) {
            match job.problem {
                Some(problem) => emit(problem.0, Err(problem.1))?,
                None => emit(
                    job.line,
                    make(&self.texts, key, job, decoder).and_then(|()| decoder.finish()),
                )?,
            }
        }
        self.places.clear();
        if self.texts.len() > 10_000 {
            (self.texts, self.numbers) = Default::default();
        }
        ControlFlow::Continue(())
    }
}

fn make(texts: &[String], key: Key, mut job: Pending, decoder: &mut Decoder) -> Result<(), Reject> {
    if job.pieces.iter().all(|piece| piece.order.is_some()) {
        job.pieces.sort_by_key(|piece| piece.order);
        let mut orders = job.pieces.windows(2).filter_map(|pair| pair[0].order.zip(pair[1].order));
        if let Some((_, (twice, _))) = orders.find(|(one, next)| one.1 >= next.0) {
            return Err(twins(&format!("job {} has two sheets numbered {twice}", key.id)));
        }
    }
    decoder.job.clear();
    (decoder.job.id, decoder.job.printer, decoder.job.time) = (key.id, key.printer, job.time);
    decoder.job.sheets.set_copies(job.copies.unwrap_or(1));
    job.pieces.iter().try_for_each(|piece| {
        decoder.names.push(&texts[piece.medium as usize], piece.count, &mut decoder.job.sheets)
    })
}

fn twins(sign: &str) -> Reject {
    Reject::new(
        Reason::BadField,
        format_args!(
            "{sign}, so it may be two jobs; name the column that tells them apart with --group-by"
        ),
    )
}
