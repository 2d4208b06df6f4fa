//! k-testable languages in the strict sense, after Linard, de la Higuera and Vaandrager,
//! [*Learning Unions of k-Testable Languages*](https://arxiv.org/abs/1812.08269).
//!
//! Such a language is given by a [`Vector`]: the ways a word may begin, the ways it may end, and
//! the windows of k media that it may contain. Media are any ordered type.
//!
//! ```
//! use jobkin::ktss::{K, Vector};
//!
//! let k = K::new(3)?;
//! let book = Vector::of_word(k, &["cover", "body", "body", "body", "cover"]);
//! assert!(book.accepts(&["cover", "body", "body", "body", "body", "cover"]));
//! assert!(!book.accepts(&["body", "body", "cover"]));
//!
//! // Joining these two would let in a word that neither accepts: body body body cover.
//! let plain = Vector::of_word(k, &["body", "body", "body"]);
//! assert_eq!(book.distance(&plain), 6);
//! assert!(!book.is_compatible(&plain));
//! # Ok::<(), jobkin::ktss::Error>(())
//! ```
//!
//! | paper | here |
//! | --- | --- |
//! | α | [`Vector::of_word`], [`Vector::of_language`] |
//! | w ∈ γ(Z) | [`Vector::accepts`] |
//! | ⊥, ⊑ | [`Vector::empty`], [`Vector::is_within`] |
//! | ⊔, ⊓, △ | [`Vector::join`], [`Vector::meet`], [`Vector::symmetric_difference`] |
//! | \|Z\|, d | [`Vector::len`], [`Vector::distance`] |
//! | α(γ(Z)) | [`Vector::without_junk`] |
//! | γ(Z ⊔ Z′) = γ(Z) ∪ γ(Z′) | [`Vector::is_compatible`] |

mod feature;
mod paths;
mod vector;

pub(crate) mod automaton;
pub(crate) mod difference;
pub(crate) mod graph;
pub(crate) mod linkage;
pub(crate) mod pool;
pub(crate) mod regex;

pub use feature::{Feature, Kind};
pub use vector::Vector;

use serde::{Deserialize, Serialize};

/// The size of the window, from 1 to [`K::MAX`]. The default is 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "usize")]
pub struct K(usize);

impl K {
    /// The largest window.
    pub const MAX: usize = 32;

    /// Checks that `k` is in range.
    pub fn new(k: usize) -> Result<Self, Error> {
        if (1..=Self::MAX).contains(&k) { Ok(Self(k)) } else { Err(Error::KOutOfRange(k)) }
    }

    /// The size as a number.
    pub fn get(self) -> usize {
        self.0
    }
}

impl Default for K {
    fn default() -> Self {
        Self(3)
    }
}

impl TryFrom<usize> for K {
    type Error = Error;

    fn try_from(k: usize) -> Result<Self, Error> {
        Self::new(k)
    }
}

impl std::fmt::Display for K {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Why a [`K`] or a [`Vector`] could not be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// k is 0, or above [`K::MAX`].
    #[error("k is {0}, but must be from 1 to {max}", max = K::MAX)]
    KOutOfRange(usize),
    /// A feature has too many or too few media for its kind.
    #[error("a {kind} of {len} media does not fit k = {k}")]
    WrongLength {
        /// The feature's kind.
        kind: Kind,
        /// How many media it has.
        len: usize,
        /// The window it was meant for.
        k: K,
    },
}
