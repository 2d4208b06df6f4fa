//! When a row says that its sheet was printed. Only the time between rows matters, so a date need not
//! be understood, nor its zone known.

use jiff::civil::Time;
use jiff::tz::TimeZone;
use xxhash_rust::xxh3::xxh3_64;

use crate::job::decoder::time;
use crate::model::Timestamp;

pub const HOUR: i64 = 3_600_000;
pub const DAY: i64 = 24 * HOUR;

#[derive(Clone, Copy, Debug)]
pub struct Moment {
    /// A digest of the date as it is written, if there is one.
    pub date: Option<u64>,
    /// The time, if its date is understood. A date alone is its midnight.
    pub exact: Option<Timestamp>,
    /// Milliseconds since midnight.
    pub of_day: Option<i64>,
}

impl Moment {
    /// `text` is a date, a time of day, or both.
    pub fn parse(text: &str, zone: Option<&TimeZone>) -> Option<Self> {
        let exact = time::parse(text, Some(zone.unwrap_or(&TimeZone::UTC))).ok();
        let start = text
            .find(':')
            .map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (date, clock) = text.split_at(start.unwrap_or(text.len()));
        if let Some(exact) = exact {
            let is_number = start.is_none() && !text.contains('-');
            let date = if is_number { (exact.millis() / DAY) as u64 } else { digest(date) };
            let of_day = (is_number || start.is_some()).then(|| exact.millis() % DAY);
            return Some(Self { date: Some(date), exact: Some(exact), of_day });
        }
        let is_date = date.split(['.', '/', '-', ' ']).filter(|part| !part.is_empty()).count() >= 3;
        let of_day = of_day(clock);
        (is_date || of_day.is_some()).then(|| Self {
            date: is_date.then(|| digest(date)),
            exact,
            of_day,
        })
    }

    /// A day that is no date, such as `Monday`.
    pub fn of_label(day: &str) -> Option<Self> {
        (!day.is_empty()).then(|| Self { date: Some(digest(day)), exact: None, of_day: None })
    }

    /// The milliseconds from `earlier` to this. Two dates that are not understood count as a day apart.
    pub fn since(self, earlier: Self) -> i64 {
        let within_day = self.of_day.zip(earlier.of_day).map_or(0, |(own, earlier)| own - earlier);
        match self.exact.zip(earlier.exact) {
            Some((own, earlier)) => own.millis() - earlier.millis(),
            None if self.date != earlier.date || self.date.is_none() && within_day < -DAY / 2 => {
                DAY + within_day
            }
            None => within_day,
        }
    }
}

fn digest(date: &str) -> u64 {
    xxh3_64(date.trim_end_matches([' ', 'T', ',']).as_bytes())
}

fn of_day(clock: &str) -> Option<i64> {
    const FORMS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
    let time = FORMS.iter().find_map(|form| Time::strptime(form, clock).ok())?;
    Some(time.duration_since(Time::midnight()).as_millis() as i64)
}
