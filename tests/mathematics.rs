//! The paper's claims, checked on the public library. Each test names the one it checks.

use std::collections::BTreeSet;

use jobkin::ktss::{Error, Feature, K, Kind, Vector};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Word = Vec<u8>;

fn k(k: usize) -> K {
    K::new(k).unwrap()
}

fn alpha(size: usize, words: &[&str]) -> Vector<u8> {
    Vector::of_language(k(size), words)
}

fn words_up_to(len: usize) -> Vec<Word> {
    (0..=len)
        .flat_map(|len| {
            (0..1 << len)
                .map(move |bits| (0..len).map(|at| b'a' + (bits >> at & 1) as u8).collect())
        })
        .collect()
}

fn word(longest: usize) -> impl Strategy<Value = Word> {
    vec(b'a'..=b'b', 0..=longest)
}

/// Any vector at all over a and b, junk included.
fn vector(size: usize) -> impl Strategy<Value = Vector<u8>> {
    let kinds = |len: usize| match size - len {
        0 => vec![Kind::Segment],
        1 => vec![Kind::Prefix, Kind::Suffix],
        _ => vec![Kind::Short],
    };
    let all: Vec<_> = words_up_to(size)
        .into_iter()
        .flat_map(|word| {
            kinds(word.len()).into_iter().map(move |kind| Feature::new(kind, &word[..]))
        })
        .collect();
    let count = all.len();
    let any = proptest::sample::subsequence(all, 0..=count)
        .prop_map(move |features| Vector::from_features(k(size), features).unwrap());
    prop_oneof![
        any,
        vec(word(size + 3), 0..3).prop_map(move |words| Vector::of_language(k(size), words))
    ]
}

fn vectors(largest_k: usize) -> impl Strategy<Value = [Vector<u8>; 3]> {
    (1..=largest_k).prop_flat_map(|size| [vector(size), vector(size), vector(size)])
}

fn media(vector: &Vector<u8>, kind: Kind) -> BTreeSet<&[u8]> {
    vector.features().filter(|feature| feature.kind() == kind).map(Feature::media).collect()
}

/// γ as the paper defines it, on I, F, T and C.
fn gamma(vector: &Vector<u8>, longest: usize) -> BTreeSet<Word> {
    let size = vector.k().get();
    let [prefixes, suffixes, segments] =
        [Kind::Prefix, Kind::Suffix, Kind::Segment].map(|kind| media(vector, kind));
    let is_in = |word: &Word| {
        vector.short_words().any(|short| short == word)
            || prefixes.iter().any(|prefix| word.starts_with(prefix))
                && suffixes.iter().any(|suffix| word.ends_with(suffix))
                && word.windows(size).all(|window| segments.contains(window))
    };
    words_up_to(longest).into_iter().filter(is_in).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1812), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn membership_is_gamma_by_its_definition([z, ..] in vectors(4)) {
        let accepted: BTreeSet<_> = words_up_to(7).into_iter().filter(|word| z.accepts(word)).collect();
        prop_assert_eq!(accepted, gamma(&z, 7));
    }

    #[test]
    fn alpha_and_gamma_are_a_galois_connection([z, ..] in vectors(4), language in vec(word(5), 0..3)) {
        let accepted = gamma(&z, 5);
        prop_assert_eq!(Vector::of_language(z.k(), &language).is_within(&z), language.iter().all(|word| accepted.contains(word)));
    }

    #[test]
    fn alpha_is_monotone_and_inflationary_at_any_k(size in 1..=K::MAX, language in vec(word(40), 1..4)) {
        let whole = Vector::of_language(k(size), &language);
        prop_assert!(language.iter().all(|word| whole.accepts(word) && Vector::of_word(k(size), word).is_within(&whole)));
        prop_assert_eq!(whole.without_junk(), whole);
    }

    #[test]
    fn gamma_is_monotone([a, b, _] in vectors(4)) {
        prop_assert!(gamma(&a, 6).is_subset(&gamma(&a.join(&b), 6)));
    }

    #[test]
    fn vectors_form_a_lattice([a, b, c] in vectors(4)) {
        prop_assert_eq!((a.join(&b), a.meet(&b)), (b.join(&a), b.meet(&a)));
        prop_assert_eq!(a.join(&b).join(&c), a.join(&b.join(&c)));
        prop_assert_eq!(a.meet(&b).meet(&c), a.meet(&b.meet(&c)));
        prop_assert_eq!((&a.join(&a.meet(&b)), &a.meet(&a.join(&b))), (&a, &a));
        prop_assert_eq!(a.is_within(&b), a.join(&b) == b);
        prop_assert_eq!(a.join(&b).is_within(&c), a.is_within(&c) && b.is_within(&c));
        prop_assert_eq!(c.is_within(&a.meet(&b)), c.is_within(&a) && c.is_within(&b));
        prop_assert!(Vector::empty(a.k()).is_within(&a));
    }

    #[test]
    fn the_join_has_the_papers_short_words([a, b, _] in vectors(4)) {
        let mut expected: BTreeSet<_> = a.short_words().chain(b.short_words()).collect();
        expected.extend(&media(&a, Kind::Prefix) & &media(&b, Kind::Suffix));
        expected.extend(&media(&b, Kind::Prefix) & &media(&a, Kind::Suffix));
        let join = a.join(&b);
        prop_assert_eq!(join.short_words().collect::<BTreeSet<_>>(), expected);
    }

    #[test]
    fn symmetric_difference_obeys_the_lemma([a, b, c] in vectors(4)) {
        let difference = a.symmetric_difference(&b);
        prop_assert!(difference.len() <= a.len() + b.len());
        prop_assert_eq!(&a.symmetric_difference(&Vector::empty(a.k())), &a);
        prop_assert_eq!(difference.is_empty(), a == b);
        prop_assert_eq!(difference.symmetric_difference(&c), a.symmetric_difference(&b.symmetric_difference(&c)));
        prop_assert_eq!(difference, a.symmetric_difference(&c).symmetric_difference(&c.symmetric_difference(&b)));
    }

    #[test]
    fn distance_is_a_metric([a, b, c] in vectors(4)) {
        prop_assert_eq!(a.distance(&b), a.symmetric_difference(&b).len());
        prop_assert_eq!(a.distance(&b) == 0, a == b);
        prop_assert_eq!(a.distance(&b), b.distance(&a));
        prop_assert!(a.distance(&c) <= a.distance(&b) + b.distance(&c));
    }

    // With four states, a word through any one feature needs at most 2 + 3 + 1 + 3 letters.
    #[test]
    fn removing_junk_is_alpha_after_gamma([z, ..] in vectors(3)) {
        prop_assert_eq!(z.without_junk(), Vector::of_language(z.k(), gamma(&z, 9)));
    }

    // And through any two, at most 13.
    #[test]
    #[ignore = "too slow for a first run"]
    fn the_path_test_agrees_with_enumeration([a, b, _] in vectors(3)) {
        let is_exact = gamma(&a.join(&b), 13).iter().all(|word| a.accepts(word) || b.accepts(word));
        prop_assert_eq!(a.is_compatible(&b), is_exact);
    }
}

#[test]
fn the_eight_words_give_the_distance_matrix() {
    let words = ["baba", "abba", "abcabc", "cbacba", "abbbba", "cbacbacba", "abbba", "babababc"];
    let matrix = [
        [0, 6, 9, 7, 7, 7, 7, 3],
        [6, 0, 7, 7, 1, 7, 1, 9],
        [9, 7, 0, 10, 8, 10, 8, 6],
        [7, 7, 10, 0, 8, 0, 8, 10],
        [7, 1, 8, 8, 0, 8, 0, 10],
        [7, 7, 10, 0, 8, 0, 8, 10],
        [7, 1, 8, 8, 0, 8, 0, 10],
        [3, 9, 6, 10, 10, 10, 10, 0],
    ];
    assert_eq!(
        words.map(|row| words.map(|column| alpha(3, &[row]).distance(&alpha(3, &[column])))),
        matrix
    );
}

#[test]
fn k_testable_languages_are_not_closed_under_union() {
    let (a, b) = (alpha(3, &["aaa"]), alpha(3, &["bb", "bab", "baaab"]));
    assert!(!a.is_compatible(&b));
    assert!(a.join(&b).accepts(b"aab") && !a.accepts(b"aab") && !b.accepts(b"aab"));
}

#[test]
fn a_path_may_run_from_a_prefix_straight_to_a_suffix() {
    // The join would accept ab: the prefix of one, and the suffix of the other.
    assert!(!alpha(3, &["abc"]).is_compatible(&alpha(3, &["dab"])));
}

#[test]
fn the_empty_word_and_short_words_stand_for_themselves() {
    let cases = [(1, "", 2), (2, "", 1), (3, "a", 1), (3, "ab", 2), (16, "abab", 1)];
    for (size, word, features) in cases {
        let vector = alpha(size, &[word]);
        assert_eq!(vector.len(), features, "{word:?} at k = {size}");
        assert_eq!(gamma(&vector, 6), BTreeSet::from([word.into()]), "{word:?} at k = {size}");
    }
}

#[test]
fn what_does_not_fit_is_refused() {
    assert_eq!(K::new(0), Err(Error::KOutOfRange(0)));
    assert_eq!(K::new(33).unwrap_err().to_string(), "k is 33, but must be from 1 to 32");
    let misfit = Vector::from_features(k(3), [Feature::new(Kind::Segment, *b"ab")]);
    assert_eq!(misfit.unwrap_err().to_string(), "a segment of 2 media does not fit k = 3");
}

#[test]
#[should_panic = "differ in k"]
fn vectors_of_different_k_do_not_mix() {
    alpha(2, &["ab"]).distance(&alpha(3, &["ab"]));
}
