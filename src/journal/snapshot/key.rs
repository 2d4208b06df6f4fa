use std::fmt;

use percent_encoding::percent_decode_str;

use crate::job::SiteName;
use crate::journal::Ledger;

/// What a snapshot is of.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// One model. Without sites, that of the unnamed site is the whole state.
    Site(SiteName),
    /// The head of a fleet, which lists the sites.
    Head,
}

/// It has the journal offset, so that a late writer cannot replace a newer snapshot.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SnapshotId {
    pub offset: i64,
    pub subject: Subject,
}

impl SnapshotId {
    pub fn of(ledger: &Ledger) -> Self {
        let subject =
            if ledger.sites.is_empty() { Subject::Site(ledger.site_name()) } else { Subject::Head };
        Self { offset: ledger.offset, subject }
    }

    /// The snapshots of the sites that a head's `ledger` lists.
    pub(super) fn listed_in(ledger: &Ledger) -> impl Iterator<Item = Self> {
        let sites = ledger.sites.iter();
        sites.map(|(name, &offset)| Self { offset, subject: Subject::Site(name.clone()) })
    }

    /// The name of its site, unless that is the unnamed one.
    pub fn named_site(&self) -> Option<&SiteName> {
        match &self.subject {
            Subject::Site(name) if !name.is_unnamed() => Some(name),
            _ => None,
        }
    }
}

impl fmt::Display for SnapshotId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let site = self.named_site().map(|name| format!(" of {}", name.in_words()));
        write!(f, "the snapshot{} at journal offset {}", site.unwrap_or_default(), self.offset)
    }
}

/// A record's key: `OFFSET` for the unnamed site, `/NAME/OFFSET` for another, and `//OFFSET` for a
/// head. A slash sorts before the digits, so the highest key is always the unnamed site's newest.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub id: SnapshotId,
    /// Two writers may cut one snapshot differently; their parts must not mix.
    pub(super) parts: usize,
    pub(super) part: usize,
}

impl Key {
    pub fn parse(key: &[u8]) -> Option<Self> {
        let text = str::from_utf8(key).ok()?;
        let (subject, rest) = match text.strip_prefix('/').and_then(|rest| rest.split_once('/')) {
            Some(("", rest)) => (Subject::Head, rest),
            Some((name, rest)) => {
                (Subject::Site(percent_decode_str(name).decode_utf8().ok()?.parse().ok()?), rest)
            }
            None => (Subject::Site(SiteName::default()), text),
        };
        let (offset, place) = rest.split_once('/').unwrap_or((rest, "1-of-1"));
        let (part, parts) = place.split_once("-of-")?;
        let parsed = Self {
            id: SnapshotId { offset: offset.parse().ok()?, subject },
            parts: parts.parse().ok()?,
            part: part.parse().ok()?,
        };
        (parsed.to_string() == text && (1..=parsed.parts).contains(&parsed.part)).then_some(parsed)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.id.subject {
            Subject::Site(name) if name.is_unnamed() => {}
            Subject::Site(name) => write!(f, "/{}/", name.replace('%', "%25").replace('/', "%2F"))?,
            Subject::Head => f.write_str("//")?,
        }
        write!(f, "{:020}", self.id.offset)?;
        if self.parts > 1 { write!(f, "/{}-of-{}", self.part, self.parts) } else { Ok(()) }
    }
}
