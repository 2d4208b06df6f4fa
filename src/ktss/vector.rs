use std::collections::BTreeSet;

use super::feature::features_of;
use super::paths::{Direction, reached_from};
use super::{Error, Feature, K, Kind};

/// A k-test vector: the set of features that the words of a language may have.
///
/// The paper keeps I ∩ F inside C and repairs C after each operation. Here that part is derived
/// ([`Vector::short_words`]), which leaves every lattice operation a plain set operation.
///
/// # Panics
///
/// Every method that takes a second vector panics if the two differ in k.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Vector<M> {
    k: K,
    /// Each one fits `k`.
    features: BTreeSet<Feature<M>>,
}

impl<M: Ord + Clone> Vector<M> {
    /// ⊥, which accepts nothing.
    pub fn empty(k: K) -> Self {
        Self { k, features: BTreeSet::new() }
    }

    /// α({word}): the least vector that accepts `word`.
    pub fn of_word(k: K, word: &[M]) -> Self {
        Self::of_language(k, [word])
    }

    /// α(words): the least vector that accepts all of `words`.
    pub fn of_language(k: K, words: impl IntoIterator<Item = impl AsRef<[M]>>) -> Self {
        let features = words.into_iter().flat_map(|word| features_of(k, word.as_ref()));
        Self { k, features: features.collect() }
    }

    /// The vector with exactly these features, if each has the right length for `k`.
    pub fn from_features(
        k: K,
        features: impl IntoIterator<Item = Feature<M>>,
    ) -> Result<Self, Error> {
        let features: BTreeSet<_> = features.into_iter().collect();
        match features.iter().find(|feature| !feature.fits(k)) {
            Some(misfit) => {
                Err(Error::WrongLength { kind: misfit.kind(), len: misfit.media().len(), k })
            }
            None => Ok(Self { k, features }),
        }
    }

    /// The size of the window.
    pub fn k(&self) -> K {
        self.k
    }

    /// The features, ordered by kind and then by media.
    pub fn features(&self) -> impl Iterator<Item = &Feature<M>> {
        self.features.iter()
    }

    /// Whether `feature` is one of the features.
    pub fn contains(&self, feature: &Feature<M>) -> bool {
        self.features.contains(feature)
    }

    /// The paper's C: the accepted words of fewer than k media.
    pub fn short_words(&self) -> impl Iterator<Item = &[M]> {
        let is_word = |feature: &&Feature<M>| match feature.kind() {
            Kind::Short => true,
            Kind::Prefix => self.contains(&Feature::new(Kind::Suffix, feature.shared_media())),
            Kind::Segment | Kind::Suffix => false,
        };
        self.features().filter(is_word).map(Feature::media)
    }

    /// The cardinality |Z|: the number of features.
    pub fn len(&self) -> usize {
        self.features.len()
    }

    /// Whether this is ⊥.
    pub fn is_empty(&self) -> bool {
        self.features.is_empty()
    }

    /// Whether `word` is in γ(Z).
    pub fn accepts(&self, word: &[M]) -> bool {
        features_of(self.k, word).iter().all(|feature| self.contains(feature))
    }

    /// Z ⊑ Z′: whether `other` has every feature of this vector.
    pub fn is_within(&self, other: &Self) -> bool {
        self.features.is_subset(self.peer(other))
    }

    /// Z ⊔ Z′, the least upper bound.
    #[must_use]
    pub fn join(&self, other: &Self) -> Self {
        self.with(self.features.union(self.peer(other)))
    }

    /// Z ⊓ Z′, the greatest lower bound.
    #[must_use]
    pub fn meet(&self, other: &Self) -> Self {
        self.with(self.features.intersection(self.peer(other)))
    }

    /// Z △ Z′: the features that only one of the two has.
    #[must_use]
    pub fn symmetric_difference(&self, other: &Self) -> Self {
        self.with(self.features.symmetric_difference(self.peer(other)))
    }

    /// The metric d(Z, Z′) = |Z △ Z′|.
    pub fn distance(&self, other: &Self) -> usize {
        self.features.symmetric_difference(self.peer(other)).count()
    }

    /// α(γ(Z)): the same language, without the features that no accepted word has.
    #[must_use]
    pub fn without_junk(&self) -> Self {
        let of_kind = |kind| self.features().filter(move |feature| feature.kind() == kind);
        let begun = reached_from(self, of_kind(Kind::Prefix), Direction::Forward);
        let ended = reached_from(self, of_kind(Kind::Suffix), Direction::Backward);
        self.with(self.features().filter(|feature| {
            feature.before().is_none_or(|state| begun.contains(state))
                && feature.after().is_none_or(|state| ended.contains(state))
        }))
    }

    /// Whether the join accepts only words that one of the two accepts already.
    ///
    /// This is the paper's test: colour the features of only this vector red and those of only
    /// `other` blue, and look for a path from one colour to the other. The paper asks for vectors
    /// without junk; removing the junk of their join first makes the test right for any two.
    pub fn is_compatible(&self, other: &Self) -> bool {
        let join = self.join(other).without_junk();
        let leads_across = |from: &Self, to: &Self| {
            let starts = join.features().filter(|feature| !to.contains(feature));
            let reached = reached_from(&join, starts, Direction::Forward);
            let mut goals = join.features().filter(|feature| !from.contains(feature));
            goals.any(|goal| goal.before().is_some_and(|state| reached.contains(state)))
        };
        !leads_across(self, other) && !leads_across(other, self)
    }

    /// Adds features that are known to fit k.
    pub(crate) fn extend(&mut self, features: impl IntoIterator<Item = Feature<M>>) {
        self.features
            .extend(features.into_iter().inspect(|feature| debug_assert!(feature.fits(self.k))));
    }

    fn peer<'a>(&self, other: &'a Self) -> &'a BTreeSet<Feature<M>> {
        assert_eq!(self.k, other.k, "the two vectors differ in k");
        &other.features
    }

    fn with<'a>(&'a self, features: impl Iterator<Item = &'a Feature<M>>) -> Self {
        Self { k: self.k, features: features.cloned().collect() }
    }
}
