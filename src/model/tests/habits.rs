//! What is usual, and what is not.

use std::collections::{BTreeSet, HashMap};

use super::*;

/// Runs as in `cover body*200 cover`.
fn runs(job: &str) -> Sheets {
    let mut sheets = Sheets::default();
    for run in job.split(' ') {
        let (name, count) = run.split_once('*').unwrap_or((run, "1"));
        sheets.push(name, count.parse().unwrap());
    }
    sheets
}

/// A model that takes jobs as a daemon would, with a tally for so many.
struct Shop {
    model: Model,
    observer: Observer,
    jobs_to_a_tally: u64,
    rng: Rng,
}

impl Shop {
    fn after(jobs: usize, jobs_to_a_tally: u64) -> Self {
        let (model, observer) = (Model::new(Parameters::default()), Observer::default());
        let mut shop = Self { model, observer, jobs_to_a_tally, rng: Rng::with_seed(1) };
        shop.work(jobs);
        shop
    }

    fn work(&mut self, jobs: usize) {
        for _ in 0..jobs {
            let (printer, job) = match self.rng.u8(..4) {
                0 => ("mono", vec!["head text*4 slip"; self.rng.usize(2..9)].join(" ")),
                _ => ("press", format!("cover body*{} back", self.rng.u8(180..=220))),
            };
            self.print(printer, &job);
        }
        self.tally();
    }

    fn print(&mut self, printer: &str, job: &str) -> Option<Why> {
        let sheets = &runs(job);
        let origin = || Origin { printer: Some(printer.to_owned()), ..Origin::default() };
        let Taken { family, pages, taught } =
            self.model.take(sheets, origin, 999, Capacity::default()).unwrap();
        let scrutiny = if pages { Scrutiny::None } else { Scrutiny::Full };
        let (outline, is_novel) = (Outline::of(sheets), taught.is_some());
        let outline = outline.as_ref();
        let job = Observed { sheets, outline, printer, time: None, family, is_novel, scrutiny };
        let unusual = self.observer.observe(self.model.norms(), job, usize::MAX, origin);
        let jobs = self.observer.jobs();
        if jobs >= self.jobs_to_a_tally || Observer::is_due(jobs, self.habits()) {
            self.tally();
        }
        unusual
    }

    fn tally(&mut self) {
        self.model.add_habits(&std::mem::take(&mut self.observer).sums(), None);
    }

    fn habits(&self) -> &Habits {
        &self.model.catalog().habits
    }

    /// Prints a job. The verdict before that, also of a reloaded model, must agree with the observer.
    fn says(&mut self, printer: &str, job: &str) -> Option<(Why, String)> {
        let grade = |model: &Model| model.judge(&runs(job), printer, 999).unwrap().grade;
        let expected = grade(&self.model);
        assert_eq!(expected, grade(&reloaded(&self.model)));
        assert_eq!(
            self.print(printer, job),
            expected.as_ref().and_then(|grade| grade.why.unusual()),
            "{job}"
        );
        self.tally();
        expected.and_then(|grade| {
            Some((grade.why.unusual()?, grade.repair.unwrap().diagnosis.to_string()))
        })
    }

    fn reason(&mut self, printer: &str, job: &str) -> Option<Why> {
        self.says(printer, job).map(|(reason, _)| reason)
    }

    fn rule(&mut self, kind: RulingKind, job: &str, with_lessons: bool) {
        let shape = shape(job);
        let lessons = Selection { shape: Some(shape), ..Selection::default() };
        let lessons = lessons.lessons(self.model.catalog()).into_iter().map(|lesson| lesson.id);
        let subjects = match with_lessons {
            true => Subjects { lessons: lessons.collect(), ..Subjects::default() },
            false if kind == RulingKind::Sound => Subjects {
                jobs: vec![SoundJob { sheets: runs(job), origin: Origin::default() }],
                ..Subjects::default()
            },
            false => Subjects { shapes: vec![shape], ..Subjects::default() },
        };
        self.model
            .rule(&subjects, &Ruling { kind, note: None, at: Timestamp::default(), by: None });
    }
}

fn shape(job: &str) -> ShapeId {
    Outline::of(&runs(job)).unwrap().shape
}

const NO_BACK: &str = "cover body*200";

#[test]
fn a_shape_is_the_vector_at_k_2_and_its_id_never_changes() {
    let (mut rng, mut ids) = (Rng::with_seed(1), HashMap::new());
    for _ in 0..5000 {
        let job = sheets(&random_job(&mut rng, 3, 12));
        let (id, steps) = (Outline::of(&job).unwrap().shape, job.vector(K::new(2).unwrap()));
        assert_eq!(*ids.entry(steps).or_insert(id), id);
        let named = Vec::from_iter(job.runs().map(|(name, count)| (Medium::from(name), count)));
        assert_eq!(Evidence::of(&named, 1).shape(), id);
    }
    assert_eq!(BTreeSet::from_iter(ids.values()).len(), ids.len());
    assert_eq!(shape("cover body*9 cover").to_string(), "7cda01350291e625");
}

#[test]
fn a_fault_is_caught_again_and_its_repair_says_what_a_person_would() {
    let cases = [
        ("press", NO_BACK, "with its last sheet (back) missing"),
        ("press", "body*200 back", "with its first sheet (cover) missing"),
        ("press", "cover*2 body*200 back", "with 2 sheets of cover at the start, not 1"),
        ("press", "cover text*200 back", "with text in place of body at sheet 2"),
        ("press", "cover back body*200", "with back and body swapped at the end"),
        ("press", "cover", "cut short after 1 sheet, with body, back still to come"),
        ("press", "cover body*12 back", "with 12 sheets of body, where 180 to 220 is usual"),
        ("press", "cover body*2 back", "with 2 sheets of body, where 180 to 220 is usual"),
        ("press", "cover body*20000 back", "with 20,000 sheets of body, where 180 to 220 is usual"),
        ("mono", "head text*4 head text*4 head text*4", "with slip missing throughout"),
        ("mono", "head slip head slip", "with text missing throughout"),
        ("mono", "head body*4 slip head body*4 slip", "with body in place of text throughout"),
        ("mono", "head text*5 head text*5", "with slip missing throughout"),
        (
            "mono",
            "head text*4 slip head text*40 slip",
            "with 40 sheets of text at sheet 8, where 4 is usual",
        ),
    ];
    let mut shop = Shop::after(4000, 1000);
    for (printer, job, expected) in &cases {
        let repair = shop.model.judge(&runs(job), printer, 999).unwrap().grade.unwrap().repair;
        let first = repair.unwrap().diagnosis.to_string();
        shop.print(printer, job);
        shop.tally();
        let (reason, again) = shop.says(printer, job).unwrap_or_else(|| panic!("{job} is usual"));
        assert_eq!((again.split_once(", ").unwrap().1, &first), (*expected, &again), "{job}");
        assert_eq!(reason == Why::Length, expected.contains("usual"), "{job}");
    }
}

#[test]
fn a_product_is_not_rare_for_being_like_one_of_another_printer_or_length() {
    let mut shop = Shop::after(4000, 1000);
    for (printer, job) in [("mono", NO_BACK), ("press", "leaf body*20 back")] {
        shop.print(printer, job);
        assert_eq!(shop.says(printer, job), None, "{job}");
    }
}

#[test]
fn a_burst_does_not_make_a_shape_usual() {
    for jobs_to_a_tally in [1, 1000, u64::MAX] {
        let mut shop = Shop::after(5000, jobs_to_a_tally);
        let burst = (0..900).filter(|_| shop.print("press", NO_BACK) == Some(Why::Rare)).count();
        shop.work(2000);
        assert_eq!((burst, shop.reason("press", NO_BACK)), (899, Some(Why::Rare)));
    }
}

#[test]
fn a_new_product_becomes_usual_as_soon_in_an_old_model_as_in_a_young_one() {
    for age in [30_000, 3_000_000] {
        // Books are a tenth of the jobs.
        let mut shop = Shop::after(1000, 1000);
        let mut catalog = shop.model.catalog().clone();
        (catalog.jobs, catalog.habits.counts.jobs) = (age, age);
        let books = catalog.habits.shapes.get_mut(&shape("cover body*200 back")).unwrap();
        Arc::make_mut(books).jobs = age / 10;
        shop.model = catalog.into();
        (0..3000).for_each(|_| _ = shop.print("mono", "leaf"));
        let paged = (0..9000).filter(|job| {
            shop.print("press", if job % 250 == 0 { NO_BACK } else { "leaf" }).is_some()
        });
        assert!((12..=20).contains(&paged.count()));
        shop.tally();
        assert_eq!(shop.reason("press", NO_BACK), None);
    }
}

#[test]
fn a_backlog_gives_the_standing_of_jobs_that_come_slowly() {
    let [slow, backlog] =
        [10, u64::MAX].map(|jobs_to_a_tally| Shop::after(20_000, jobs_to_a_tally));
    let sums = |shop: &Shop| {
        Vec::from_iter(
            shop.habits()
                .shapes
                .values()
                .map(|habit| (habit.jobs, habit.standing.total, habit.uses.clone())),
        )
    };
    assert_eq!((sums(&slow), sums(&slow)[0].1), (sums(&backlog), 60));
}

#[test]
fn a_length_that_changes_for_good_becomes_usual_and_the_old_one_unusual() {
    let mut shop = Shop::after(4000, 10);
    let paged = (0..9000).filter(|_| shop.print("press", "cover body*900 back").is_some()).count();
    assert!((1..=40).contains(&paged), "{paged}");
    assert_eq!(shop.reason("press", "cover body*200 back"), Some(Why::Length));
}

#[test]
fn a_reason_that_comes_often_mutes_itself_and_comes_back() {
    let mut shop = Shop::after(4000, 100);
    for number in 0..600 {
        (0..2).for_each(|_| _ = shop.print("press", &format!("cover-{number} body*200 back")));
        shop.work(8);
    }
    let trust =
        |shop: &Shop| [Why::Rare, Why::Length].map(|reason| shop.model.catalog().trust(reason));
    shop.print("press", NO_BACK);
    assert_eq!((trust(&shop), shop.says("press", NO_BACK)), ([Trust::Muted, Trust::Trusted], None));
    shop.work(6000);
    assert_eq!(shop.reason("press", NO_BACK), Some(Why::Rare));
}

#[test]
fn habits_that_begin_late_wait_longer_before_they_page() {
    let mut shop = Shop::after(20_000, 1000);
    shop.model = Catalog { habits: Habits::default(), ..shop.model.catalog().clone() }.into();
    shop.print("press", NO_BACK);
    shop.work(8000);
    assert_eq!(shop.reason("press", NO_BACK), None);
    shop.work(1000);
    assert_eq!(shop.reason("press", NO_BACK), Some(Why::Rare));
}

#[test]
fn rulings_make_a_shape_usual_keep_it_from_becoming_so_or_take_its_habit() {
    let mut shop = Shop::after(4000, 1000);
    let suspects = |shop: &Shop| {
        shop.habits().shapes.keys().filter_map(|&id| shop.model.norms().suspect(id)).count()
    };
    shop.print("press", NO_BACK);
    shop.tally();
    assert_eq!(suspects(&shop), 1);
    shop.rule(RulingKind::Sound, NO_BACK, true);
    assert_eq!((shop.reason("press", NO_BACK), suspects(&shop)), (None, 0));

    shop.rule(RulingKind::Forget, NO_BACK, true);
    assert!(shop.habits().get(shape(NO_BACK)).is_none() && shop.habits().shapes.len() == 2);
    shop.print("press", NO_BACK);
    shop.tally();
    shop.rule(RulingKind::Fault, NO_BACK, false);
    (0..20_000).for_each(|_| _ = shop.print("press", NO_BACK));
    assert_eq!(shop.reason("press", NO_BACK), Some(Why::Rare));

    let thin = "cover body*12 back";
    assert_eq!(shop.reason("press", thin), Some(Why::Length));
    shop.rule(RulingKind::Sound, thin, false);
    assert_eq!(shop.reason("press", thin), None);
}

#[test]
fn a_late_tally_gives_a_forgotten_job_no_habit() {
    let mut shop = Shop::after(1000, 1000);
    shop.print("press", NO_BACK);
    shop.rule(RulingKind::Forget, NO_BACK, true);
    shop.tally();
    assert_eq!((shop.habits().shapes.len(), shop.habits().unkept_jobs), (2, 1));
}

#[test]
fn full_habits_stop_no_job_and_call_no_new_shape_rare() {
    let mut shop = Shop::after(4000, 1000);
    shop.model.set_habit_limit(2);
    shop.print("press", NO_BACK);
    assert_eq!(shop.says("press", NO_BACK), None);
    assert_eq!(shop.reason("press", "cover body*12 back"), Some(Why::Length));
    let habits = shop.habits();
    assert_eq!((habits.shapes.len(), habits.unkept_jobs, habits.counts.jobs), (2, 2, 4003));
}

#[test]
fn a_job_of_any_length_has_a_habit_unless_it_has_too_many_places() {
    let mut shop = Shop::after(0, 1);
    let long = format!("cover {} back", vec!["head text*3 head text slip"; 5000].join(" "));
    let intricate = Vec::from_iter((0..200).map(|number| format!("m{number}"))).join(" ");
    [&long, &intricate].into_iter().for_each(|job| _ = shop.print("mono", job));
    let first = &shop.habits().get(shape(&long)).unwrap().first;
    assert!(first.media.len() < 20 && shop.model.classify(&first.to_sheets()).is_some());
    assert_eq!(
        (shop.habits().unkept_jobs, shop.habits().printers.get("mono").unwrap().jobs),
        (1, 2)
    );
}

#[test]
fn copies_alone_are_a_notice_and_novelty_agrees_with_the_sign() {
    let mut shop = Shop::after(10, 1);
    let mut job = runs("cover body*200 back");
    job.set_copies(50);
    let grade = shop.model.judge(&job, "press", 999).unwrap().grade.unwrap();
    assert_eq!(
        (grade.urgency, grade.sign, grade.repair),
        (Urgency::Notice, Some(Sign::Copies), None)
    );

    // What only a fault has shown is new to both.
    shop.print("press", "cover foil*200 back");
    shop.rule(RulingKind::Fault, "cover foil*200 back", true);
    let verdict = shop.model.judge(&runs("foil*200"), "press", 999).unwrap();
    let (finding, sign) = (verdict.finding.unwrap(), verdict.grade.unwrap().sign);
    assert_eq!(
        (sign, finding.novelty, finding.new_media),
        (Some(Sign::Medium), Novelty::Media, vec!["foil".into()])
    );
}

#[test]
fn a_printer_is_silent_only_at_hours_when_it_is_busy_week_after_week() {
    let mut model = Model::new(Parameters::default());
    let stop = 15 * 24 + 11;
    for hour in 0..stop + 6 {
        let is_office_hour = hour / 24 % 7 < 5 && (8..18).contains(&(hour % 24));
        let working =
            [("always", true), ("days", is_office_hour), ("broken", is_office_hour && hour < stop)];
        let mut sums = Sums::default();
        for (name, _) in working.into_iter().filter(|own| own.1) {
            let printer = sums.printers.entry(name.into()).or_default();
            (0..10).for_each(|_| _ = printer.count(1, Timestamp::from_millis(hour * 3_600_000)));
        }
        model.add_habits(&sums, None);
        let silent =
            Vec::from_iter(model.catalog().habits.printers.silent().into_iter().map(|own| own.0));
        assert_eq!(silent, Vec::from_iter((hour >= stop + 3).then_some("broken")), "hour {hour}");
    }
}

#[test]
fn borrowed_habits_keep_the_share_of_jobs_that_have_few_media() {
    let mut shop = Shop::after(0, 500);
    for nth in 0..10_000 {
        shop.print(
            "press",
            &if nth % 2 == 0 { "flyer*50".to_owned() } else { format!("cover{} body*9", nth % 20) },
        );
    }
    shop.tally();
    let mut routine = crate::model::stored::Routine::default();
    assert!(routine.borrow_habits(&shop.model.catalog().habits));
    let counts = &routine.printers["press"].media_counts;
    assert!(counts.get(1).abs_diff(counts.get(2)) < counts.total() / 20, "{counts:?}");
}
