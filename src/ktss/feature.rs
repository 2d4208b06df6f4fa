use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::K;

/// The part of a word that a [`Feature`] describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Its first k−1 media: the paper's I.
    Prefix,
    /// Any k media in a row: the paper's T.
    Segment,
    /// Its last k−1 media: the paper's F.
    Suffix,
    /// All of a word of fewer than k−1 media. The rest of the paper's C is I ∩ F.
    Short,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Prefix => "prefix",
            Self::Segment => "segment",
            Self::Suffix => "suffix",
            Self::Short => "short word",
        })
    }
}

/// One element of a vector. Clones share their media.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Feature<M> {
    kind: Kind,
    media: Arc<[M]>,
}

impl<M> Feature<M> {
    /// A feature of any length; [`Vector::from_features`](super::Vector::from_features) checks it.
    pub fn new(kind: Kind, media: impl Into<Arc<[M]>>) -> Self {
        Self { kind, media: media.into() }
    }

    /// Which part of a word this is.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The media, in order.
    pub fn media(&self) -> &[M] {
        &self.media
    }

    pub(crate) fn shared_media(&self) -> Arc<[M]> {
        Arc::clone(&self.media)
    }

    pub(super) fn fits(&self, k: K) -> bool {
        match self.kind {
            Kind::Prefix | Kind::Suffix => self.media.len() == k.get() - 1,
            Kind::Segment => self.media.len() == k.get(),
            Kind::Short => self.media.len() < k.get() - 1,
        }
    }

    /// The k−1 media just read when this feature comes next.
    pub(super) fn before(&self) -> Option<&[M]> {
        match self.kind {
            Kind::Segment => self.media.split_last().map(|(_, rest)| rest),
            Kind::Suffix => Some(&self.media),
            Kind::Prefix | Kind::Short => None,
        }
    }

    /// The k−1 media just read once this feature has been passed.
    pub(super) fn after(&self) -> Option<&[M]> {
        match self.kind {
            Kind::Segment => self.media.get(1..),
            Kind::Prefix => Some(&self.media),
            Kind::Suffix | Kind::Short => None,
        }
    }
}

/// The features of `word`, in the order they are read, repeats included.
pub(super) fn features_of<M: Clone>(k: K, word: &[M]) -> Vec<Feature<M>> {
    let Some(last_start) = word.len().checked_sub(k.get() - 1) else {
        return vec![Feature::new(Kind::Short, word)];
    };
    let mut features = vec![Feature::new(Kind::Prefix, &word[..k.get() - 1])];
    features.extend(word.windows(k.get()).map(|window| Feature::new(Kind::Segment, window)));
    features.push(Feature::new(Kind::Suffix, &word[last_start..]));
    features
}
