//! When a row says that its sheet was printed. Only the time between rows matters, so a date need not
//! be understood, nor its zone known.

use hashbrown::HashMap;
use jiff::civil::Time;
use xxhash_rust::xxh3::xxh3_64;

use crate::job::Input;
use crate::job::gather::Piece;
use crate::job::time;

const DAY: i64 = 86_400_000;

#[derive(Default)]
pub struct Clock {
    /// Each date that is not understood counts as the day after the one before it.
    days: HashMap<u64, i64>,
    last: i64,
}

impl Clock {
    /// A piece that has nothing but the time of this date, time of day or both.
    pub fn read(&mut self, text: &str, input: &Input) -> Option<Piece> {
        let is_only_a_date =
            !text.contains(':') && (text.len() <= 8 || text.parse::<f64>().is_err());
        let piece = |millis, is_undated| Piece {
            printed: Some(millis),
            is_undated,
            is_only_a_date,
            ..Piece::default()
        };
        if let Ok((exact, _)) = time::in_any_zone(text, input) {
            return Some(piece(exact.as_millisecond(), false));
        }
        let (date, clock) = split(text);
        const FORMS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
        let of_day = FORMS.iter().find_map(|form| Time::strptime(form, clock).ok());
        let of_day = of_day.map(|time| time.duration_since(Time::midnight()).as_millis() as i64);
        if date.is_empty() {
            let step = (of_day? - self.last + DAY / 2).rem_euclid(DAY) - DAY / 2;
            self.last += step;
            return Some(piece(self.last, true));
        }
        // A bare number is no date.
        date.parse::<f64>().err()?;
        let next = self.days.len() as i64;
        Some(piece(
            *self.days.entry(xxh3_64(date.as_bytes())).or_insert(next) * DAY + of_day.unwrap_or(0),
            false,
        ))
    }
}

/// A digest of the date in a cell, whatever it holds.
pub fn date_of(text: &str, input: &Input) -> Option<u64> {
    match text.parse::<f64>().ok().and_then(|_| time::in_any_zone(text, input).ok()) {
        Some((time, _)) => Some((time.as_millisecond() / DAY) as u64),
        None => [split(text).0, text]
            .into_iter()
            .find(|date| !date.is_empty())
            .map(|date| xxh3_64(date.as_bytes())),
    }
}

fn split(text: &str) -> (&str, &str) {
    let start = text
        .find(':')
        .map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (date, clock) = text.split_at(start.unwrap_or(text.len()));
    (date.trim_end_matches([' ', 'T', ',']), clock)
}
