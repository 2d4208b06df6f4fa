//! A tracer gives what the plain functions do, whatever it has seen before.

use super::*;

/// Up to 40 runs of up to 14 media, so that some jobs have too many for a profile.
fn any_job(rng: &mut Rng) -> Sheets {
    let (media, mut job) = (if rng.u8(..8) == 0 { 14 } else { 3 }, Sheets::default());
    let mut letters = Vec::new();
    for _ in 0..rng.usize(1..if media > 3 { 40 } else { 6 }) {
        let (letter, count) = (b'a' + rng.u8(..media), [1, 1, 2, 3, 7][rng.usize(..5)]);
        letters.extend(std::iter::repeat_n(letter, count));
        job.push(
            &format!("{}{}", letter as char, if letter == b'b' { "ody" } else { "" }),
            count as u64,
        );
    }
    if rng.bool() {
        job = Sheets::default();
        assert!(job.try_letters(&letters));
    }
    job.set_copies([1, 1, 2, 3, 1 << 40][rng.usize(..5)]);
    job
}

#[test]
fn a_trace_has_the_family_and_outline_of_the_plain_functions_while_the_model_changes() {
    let (mut tracer, mut known, mut forgotten) = (Tracer::default(), 0, 0);
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::new(parameters(1 + seed as usize % 6, Merge::Related));
        let jobs = Vec::from_iter((0..40).map(|_| any_job(&mut rng)));
        for _ in 0..150 {
            let job = rng.choice(&jobs).unwrap();
            let fresh = model.trace(&mut Tracer::default(), job).profile;
            let Trace { family, outline, profile } = model.trace(&mut tracer, job);
            assert_eq!((family, profile), (model.classify(job), fresh), "seed {seed}: {job:?}");
            assert_eq!(format!("{outline:?}"), format!("{:?}", Outline::of(job).as_ref()));
            assert_eq!(profile.is_some(), Recipe::of(job).is_some());
            known += usize::from(family.is_some());
            if rng.u8(..3) == 0 {
                model.take(job, Origin::default, usize::MAX, Capacity::default()).unwrap();
            } else if rng.u8(..20) == 0 {
                let lessons = Vec::from_iter(rng.choice(model.catalog().lessons.keys()).copied());
                let (kind, at) = (RulingKind::Forget, Timestamp::default());
                let subjects = Subjects { lessons, ..Subjects::default() };
                forgotten +=
                    model.rule(&subjects, &Ruling { kind, note: None, at, by: None }).effects.len();
            }
        }
    }
    assert!(known > 500 && forgotten > 50, "{known} known, {forgotten} forgotten");
}
