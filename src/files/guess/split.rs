//! How a file's text is cut into sheets, or why it is no sheets at all.

use std::collections::HashSet;

use crate::files::FileError;
use crate::job::Split;
use crate::job::decoder::{is_like_a_name, is_surely_letters};
use crate::util::text::{clip, is_alphanumeric, printable, word_for};

/// How many lines of each kind are looked at closely.
const SAMPLE: usize = 1000;
const SMALL_WORDS: [&str; 24] = [
    "the", "of", "and", "is", "are", "was", "were", "to", "this", "that", "for", "with", "we",
    "you", "it", "der", "die", "das", "und", "ist", "le", "les", "est", "pour",
];
const LOG_LEVELS: [&str; 5] = ["DEBUG", "INFO", "WARN", "WARNING", "ERROR"];

#[derive(Clone)]
struct Quote {
    line: usize,
    text: String,
}

impl Quote {
    fn refusal(&self, why: &str) -> FileError {
        FileError::new(format_args!(
            "line {} (\"{}\") {why}",
            self.line,
            printable(&clip(&self.text, 50))
        ))
    }
}

/// What a file's jobs show of how their text is cut into sheets.
#[derive(Default)]
pub struct SplitEvidence {
    /// Jobs whose media are a list of names.
    pub lists: usize,
    /// Jobs in text: with no space or separator, with spaces only, and with each separator.
    lone: Kind,
    spaced: Kind,
    separated: [Kind; 5],
    /// The first line that looks like some other kind of text, and what gives it away.
    foreign: Option<(Quote, &'static str)>,
}

#[derive(Default)]
struct Kind {
    lines: usize,
    sample: Vec<Quote>,
}

impl Kind {
    fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.sample.iter().map(|quote| quote.text.as_str())
    }

    fn find(&self, is_wanted: impl Fn(&str) -> bool) -> Option<&Quote> {
        self.sample.iter().find(|quote| is_wanted(&quote.text))
    }
}

impl SplitEvidence {
    /// `text` is trimmed, and not empty.
    #[inline]
    pub fn add(&mut self, line: usize, text: &str) {
        let quote = || Quote { line, text: clip(text, 2000).into_owned() };
        let kind = if is_alphanumeric(text.as_bytes()) {
            &mut self.lone
        } else {
            if self.foreign.is_none() {
                self.foreign = foreign(text, self.texts() < SAMPLE).map(|what| (quote(), what));
            }
            // Tabs part words as spaces do, unless there are both.
            let has = |split: &Split| {
                text.contains(split.separator().unwrap_or(' '))
                    && (*split != Split::Tabs || text.contains(' '))
            };
            match Split::SEPARATED.iter().rposition(has) {
                Some(at) => &mut self.separated[at],
                None if text.contains(char::is_whitespace) => &mut self.spaced,
                None => &mut self.lone,
            }
        };
        kind.lines += 1;
        if kind.lines <= SAMPLE {
            kind.sample.push(quote());
        }
    }

    /// Once the sample is full, a line of letters and digits only needs counting. Says if it was one.
    #[inline]
    pub fn add_if_plain(&mut self, line: &[u8]) -> bool {
        let is_plain = self.lone.lines >= SAMPLE && is_alphanumeric(line);
        self.lone.lines += usize::from(is_plain);
        is_plain
    }

    /// How many jobs are written as text.
    pub fn texts(&self) -> usize {
        self.lone.lines
            + self.spaced.lines
            + self.separated.iter().map(|kind| kind.lines).sum::<usize>()
    }

    /// `likely` is what the model that will judge these jobs suggests, if it has learned anything.
    pub fn decide(&self, likely: Option<Split>) -> Result<Split, FileError> {
        if let Some((quote, what)) = &self.foreign {
            // Cutting it would leave its marks in the names.
            let advice = match ["a tuple", "names with counts", "some other format"].contains(what)
            {
                true => {
                    r#"write a job as ["cover", {"name": "body", "count": 120}], or pass --split if these marks are part of the names"#
                }
                false => "if it is a job, say how to cut it with --split",
            };
            return Err(quote.refusal(&format!("looks like {what}, not like sheets; {advice}")));
        }
        self.check_for_abbadingo()?;
        self.check_for_ids()?;
        let mut separators =
            Split::SEPARATED.into_iter().zip(&self.separated).filter(|(_, kind)| kind.lines > 0);
        match (separators.next(), separators.next()) {
            (Some((one, _)), Some((other, kind))) => Err(kind.sample[0].refusal(&format!(
                "has {}, and other lines have {}; say with --split which part the sheets",
                word_for(other),
                word_for(one)
            ))),
            (Some((split, kind)), None) => self.check_separated(split, kind).map(|()| split),
            _ if self.spaced.lines > 0 => self.check_spaced(likely).map(|()| Split::Words),
            _ => self.decide_lone(likely),
        }
    }

    /// That format begins with its number of strings and of symbols. Each string follows a label and its length.
    fn check_for_abbadingo(&self) -> Result<(), FileError> {
        let Some((head, strings)) = self.spaced.sample.split_first() else { return Ok(()) };
        let number = |word: &str| word.parse::<usize>().ok();
        let has_length = |quote: &Quote| {
            let mut words = quote.text.split_whitespace().skip(1);
            words
                .next()
                .and_then(number)
                .is_some_and(|length| length == words.count() || quote.text.ends_with('…'))
        };
        let sizes = Vec::from_iter(head.text.split_whitespace().map(number));
        if !matches!(sizes[..], [Some(_), Some(_)])
            || strings.is_empty()
            || self.lone.lines > 0
            || !strings.iter().all(has_length)
        {
            return Ok(());
        }
        Err(head.refusal(
        "begins a file in the Abbadingo format; take off that line, and the label and length of each other, as \
         tail -n +2 | cut -d' ' -f3- does, or pass --split words if all of these are media",
    ))
    }

    /// A table without a header has each job's id in front.
    fn check_for_ids(&self) -> Result<(), FileError> {
        let is_led_by_id = |text: &str| {
            let (first, rest) = text.split_once([' ', '\t', ',', ';', '|']).unwrap_or_default();
            let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
            let is_id = ["", "j", "job", "id", "order", "#"]
                .contains(&stem.trim_end_matches(['-', '_']).to_lowercase().as_str());
            let digits = first.len() - stem.len();
            (is_id && digits > 0 || digits > 3 && !rest.contains(first))
                && rest.contains(char::is_alphabetic)
        };
        let mut seen = HashSet::new();
        let mut is_new = |text: &str| {
            seen.insert(text.split([' ', '\t', ',', ';', '|']).next().map(String::from))
        };
        let lines = self.separated.iter().chain([&self.spaced]).flat_map(|kind| &kind.sample);
        let are_led_by_ids = self.lone.lines == 0
            && self.texts() > 1
            && lines.clone().all(|quote| is_led_by_id(&quote.text))
            && 2 * lines.clone().filter(|quote| is_new(&quote.text)).count()
                > self.texts().min(SAMPLE);
        lines.clone().next().filter(|_| are_led_by_ids).map_or(Ok(()), |first| {
            Err(first.refusal(
                "and all others seem to begin with a job's id; give the table a header such as \
                 job,media, or pass --split if those are media",
            ))
        })
    }

    /// With a separator, spaces are within names, and no line may suggest otherwise.
    fn check_separated(&self, split: Split, kind: &Kind) -> Result<(), FileError> {
        let names = |text| str::split(text, split.separator().unwrap_or(' ')).map(str::trim);
        let known: HashSet<_> = kind.texts().flat_map(names).collect();
        let stutters = |name: &str| {
            Vec::from_iter(name.split_whitespace()).windows(2).any(|pair| pair[0] == pair[1])
        };
        let has_spaced_names = known.iter().any(|name| name.contains(' '));
        let is_decimal = |text: &str| {
            text.as_bytes().windows(3).any(|three| {
                three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit()
            })
        };
        let odd = (kind.find(|text| {
            text.split(split.separator().unwrap_or(' ')).any(stutters)
                || text.contains(char::is_alphabetic)
                    && !text.contains(", ")
                    && text.contains(' ')
                    && is_decimal(text)
        }))
        .or_else(|| {
            self.spaced.find(|text| {
                stutters(text)
                    || !known.contains(text)
                        && (!has_spaced_names || self.spaced.lines > kind.lines)
            })
        })
        .or_else(|| {
            self.lone.find(|text| {
                self.lone.lines > 2 * kind.lines
                    && text.len() > 3
                    && is_surely_letters(text)
                    && !known.contains(text)
            })
        });
        odd.map_or(Ok(()), |quote| {
            let split = word_for(split);
            Err(quote.refusal(&format!(
                "could be cut at its spaces or characters, though the file has {split}; pass \
                 --split words, chars or {split}"
            )))
        })
    }

    /// A title or a stray space must not turn a file of letters into one-sheet jobs, so spaces on
    /// a minority of lines count only if the other lines look like names.
    fn check_spaced(&self, likely: Option<Split>) -> Result<(), FileError> {
        let words: HashSet<_> = self.spaced.texts().flat_map(str::split_whitespace).collect();
        let familiar = self.lone.texts().filter(|text| words.contains(text)).count();
        if self.spaced.lines >= self.lone.lines
            || 2 * familiar >= self.lone.sample.len()
            || likely == Some(Split::Words)
        {
            return Ok(());
        }
        Err(self.spaced.sample[0].refusal(&format!(
            "has spaces and {} of {} lines have none, so a sheet could be a letter or a word; \
             pass --split chars or --split words",
            self.lone.lines,
            self.texts()
        )))
    }

    fn decide_lone(&self, likely: Option<Split>) -> Result<Split, FileError> {
        let is_name = |text: &str| {
            is_like_a_name(text) || self.lists > 0 && !text.chars().all(char::is_alphanumeric)
        };
        let is_word = |text: &str| is_name(text) && text.chars().all(char::is_alphanumeric);
        let names = self.lone.texts().filter(|text| is_name(text)).count();
        let sampled = self.lone.sample.len();
        // As letters, names that are no words are bad lines, and so cannot be misread.
        let are_few = 3 * names < sampled || 2 * names < sampled && !self.lone.texts().any(is_word);
        match (self.lone.find(is_name), likely) {
            (_, Some(likely)) if self.lists == 0 => Ok(likely),
            (None, _) => Ok(Split::Chars),
            (Some(_), _) if self.lists > 0 && names == sampled => Ok(Split::Words),
            (Some(_), _) if self.lists == 0 && are_few => Ok(Split::Chars),
            (Some(name), _) => Err(name.refusal(
                "could be one medium, or a sheet for each character; pass --split words or \
                 --split chars",
            )),
        }
    }
}

/// What else a line of text is, if something gives that away.
fn foreign(text: &str, is_looked_at_closely: bool) -> Option<&'static str> {
    let words = || text.split_whitespace();
    if is_looked_at_closely
        && text.contains(char::is_alphabetic)
        && SMALL_WORDS
            .iter()
            .filter(|small| words().any(|word| word.eq_ignore_ascii_case(small)))
            .count()
            > 1
    {
        return Some("prose");
    }
    if is_looked_at_closely && words().take(3).any(|word| LOG_LEVELS.contains(&word)) {
        return Some("a log");
    }
    if !text.bytes().any(|byte| b"<>{}[]:=\"'.!?#*\\`".contains(&byte) || byte < b'\t')
        && !text.contains("- ")
        && !text.starts_with("---")
        && !text.contains('→')
    {
        return None;
    }
    let is_time =
        |five: &[u8]| five[2] == b':' && [0, 1, 3, 4].iter().all(|&at| five[at].is_ascii_digit());
    let is_count =
        |three: &[u8]| three[1] == b'*' && three[0].is_ascii_digit() != three[2].is_ascii_digit();
    let is_sentence = text.contains(' ')
        && text
            .strip_suffix(['.', '!', '?'])
            .is_some_and(|rest| rest.ends_with(char::is_alphabetic));
    Some(match text {
        _ if text.bytes().any(|byte| byte < b'\t') => "binary data",
        _ if text.contains('<') && text.contains('>') => "XML or HTML",
        _ if text.as_bytes().windows(5).any(is_time) => "a log",
        _ if text.starts_with("- ")
            || text.starts_with("---")
            || words().any(|word| word.ends_with(':')) =>
        {
            "YAML, a log or a heading"
        }
        _ if text.contains(['{', '}', '[', ']', '=', '"', '>', '→', '`'])
            && text.contains([' ', ',']) =>
        {
            "some other format"
        }
        _ if text.starts_with("('") || text.starts_with("(\"") => "a tuple",
        _ if text.as_bytes().windows(3).any(is_count) => "names with counts",
        _ if is_sentence => "prose",
        _ => return None,
    })
}
