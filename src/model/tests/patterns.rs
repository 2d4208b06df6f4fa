//! Labels, automata and expressions.

use super::*;

#[test]
fn the_job_table_gives_its_four_patterns() {
    let jobs = [
        "aaaaa",
        "aaaaaaaaaa",
        "abababab",
        "abababababab",
        "abcabcabc",
        "abcabcabcabcabc",
        "abcbcbcbca",
    ];
    assert_eq!(
        patterns(&learn(Parameters::default(), &jobs)),
        ["a+", "(ab)+", "(abc)+", "a(bc)+a"]
    );
}

#[test]
fn patterns_fold_only_what_may_repeat() {
    let cases: [(usize, &[&str], &str); 10] = [
        (3, &["abba"], "abba"),
        (3, &["abba", "abbba"], "ab+a"),
        (4, &["abbba"], "abbba"),
        (1, &["aab"], "a+b"),
        (3, &["abbbcabbbbbc"], "(ab+c)+"),
        (3, &["cover body body body cover"], "cover body+ cover"),
        (3, &["tab text tab text tab"], "(tab text)+ tab"),
        (3, &["5552"], "5+ 2"),
        (3, &["a+ (b) \"c\""], r#""a+" "(b)" "\"c\"""#),
        (3, &["a \x1b[2J"], r#"a "\u{1b}[2J""#),
    ];
    for (k, jobs, pattern) in cases {
        assert_eq!(patterns(&learn(parameters(k, Merge::Related), jobs)), [pattern]);
    }
}

#[test]
fn repeating_any_plus_further_stays_in_the_family() {
    /// Writes each `+` out as many times as a job can have it, which is fewer than 12.
    fn pump(pattern: &mut std::iter::Peekable<std::str::Chars<'_>>, rng: &mut Rng) -> String {
        let mut job = String::new();
        while let Some(next) = pattern.next().filter(|&next| next != ')') {
            let unit = if next == '(' { pump(pattern, rng) } else { next.to_string() };
            job += &unit.repeat(pattern.next_if_eq(&'+').map_or(1, |_| rng.usize(9..12)));
        }
        job
    }
    let mut folded = 0;
    for seed in 0..300 {
        let (parameters, jobs) = random_case(seed);
        for family in learn(parameters, &jobs).catalog().families.values() {
            let job = pump(&mut family.pattern.chars().peekable(), &mut Rng::with_seed(seed));
            assert!(
                family.vector.accepts(&word(&job)),
                "seed {seed}: {} is not {job}",
                family.pattern
            );
            folded += family.pattern.matches('+').count();
        }
    }
    assert!(folded > 500, "only {folded} repeats were tried");
}

#[test]
fn automaton_and_expression_have_exactly_the_familys_language() {
    let candidates = all_jobs(6);
    for seed in 1..25 {
        let (parameters, jobs) = random_case(seed);
        for family in learn(parameters, &jobs).catalog().families.values() {
            let automaton = Automaton::of(&family.vector);
            let [joined, spaced] = ["", " "].map(|separator| {
                regex_lite::Regex::new(&crate::ktss::regex::regex(&automaton, separator).unwrap())
                    .unwrap()
            });
            for job in candidates.iter().chain(&jobs) {
                let media = word(job);
                let end = media
                    .iter()
                    .try_fold(0, |state, medium| automaton.states[state].next.get(medium).copied());
                let answers = [
                    end.is_some_and(|end| automaton.states[end].accepting),
                    joined.is_match(job),
                    spaced.is_match(&media.join(" ")),
                ];
                assert_eq!(
                    answers,
                    [family.vector.accepts(&media); 3],
                    "seed {seed}: {job} and {joined}"
                );
            }
        }
    }
}
