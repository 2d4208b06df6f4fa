use std::fmt;

/// A record's key: the journal offset, so that a late writer cannot replace a newer snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub offset: i64,
    /// Two writers may cut one snapshot differently; their parts must not mix.
    pub(super) parts: usize,
    pub(super) part: usize,
}

impl Key {
    pub(super) fn parse(key: &[u8]) -> Option<Self> {
        let text = str::from_utf8(key).ok()?;
        let (offset, place) = text.split_once('/').unwrap_or((text, "1-of-1"));
        let (part, parts) = place.split_once("-of-")?;
        let parsed = Self {
            offset: offset.parse().ok()?,
            parts: parts.parse().ok()?,
            part: part.parse().ok()?,
        };
        (parsed.to_string() == text && (1..=parsed.parts).contains(&parsed.part)).then_some(parsed)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:020}", self.offset)?;
        if self.parts > 1 { write!(f, "/{}-of-{}", self.part, self.parts) } else { Ok(()) }
    }
}
