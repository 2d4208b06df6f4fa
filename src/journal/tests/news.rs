//! Which novel jobs the fold announces, when, and how urgently.

use super::*;
use crate::model::{
    ChangeKind, Fit, Grade, LessonId, NewsKind, Observed, Observer, RulingKind, Scrutiny, Severity,
    Sheets, Sightings, Status, Subjects, Trace, Tracer, Watch, Watched,
};

const HOUR: u64 = 3600;
const BOOK: &str = "cbbbbk";

/// A model past warm-up whose press has printed `books` books, and as many flyers.
struct Shop {
    state: State,
    second: u64,
    /// When the jobs are read, if they are a backlog.
    read_at: Option<u64>,
}

impl Shop {
    fn after(books: usize) -> Self {
        let mut shop = Self { state: fold([]), second: 0, read_at: None };
        shop.print(BOOK, books);
        shop.print("ffff", books);
        shop.fold(Record::WarmUpEnded);
        shop
    }

    fn fold(&mut self, record: Record) -> Vec<ChangeKind> {
        let offset = self.state.ledger.offset;
        let entry = entry(self.read_at.unwrap_or(self.second + HOUR), record);
        let stored = Entry::decode(offset, &entry.encode()).unwrap();
        self.state.fold(offset, stored).unwrap();
        self.state.ledger.latest_events().map(|event| event.change.kind).collect()
    }

    fn print(&mut self, job: &str, times: usize) -> usize {
        self.print_on("press", sheets(job), times)
    }

    /// Does what a worker does with a job that comes so many `times`. Returns how many families or
    /// variants were announced.
    fn print_on(&mut self, printer: &str, sheets: Sheets, times: usize) -> usize {
        let time = Timestamp::from_millis(1000 * (self.second + HOUR) as i64);
        let origin =
            Origin { printer: Some(printer.to_owned()), produced: time, ..Origin::default() };
        let offset = self.state.ledger.offset;
        let origin = |nth| Origin { id: Some(format!("{offset}-{nth}")), ..origin.clone() };
        let is_novel = self.state.model.is_novel(&sheets);
        let (mut watch, norms) = (Watch::default(), self.state.model.norms());
        let mut tracer = Tracer::default();
        let Trace { outline, profile, .. } = self.state.model.trace(&mut tracer, &sheets);
        let watched = Watched { sheets: &sheets, profile, printer, time: time.unwrap() };
        let fits =
            Vec::from_iter((0..times).map(|nth| watch.see(norms, watched, false, || origin(nth))));
        let mut kinds = self.fold(Record::Novel {
            sheets: sheets.clone(),
            origin: origin(0),
            untallied: 0,
            fit: fits[0].clone(),
            grade: None,
        });
        let (model, from) = (&self.state.model, self.state.ledger.first.position(0));
        let (family, norms) = (model.classify(&sheets).unwrap(), model.norms());
        let (mut observer, mut sightings) = (Observer::default(), Sightings::default());
        for (nth, fit) in fits.iter().enumerate() {
            let is_novel = is_novel && nth == 0;
            let scrutiny = if is_novel { Scrutiny::None } else { Scrutiny::Full };
            let job =
                Observed { sheets: &sheets, outline, printer, time, family, is_novel, scrutiny };
            let reason = observer.observe(norms, job, usize::MAX, || origin(nth));
            if let Some(reason) = reason.filter(|_| *fit != Fit::Spoiled) {
                sightings.add(
                    norms,
                    &sheets,
                    origin(nth),
                    family,
                    (&Grade::flagged(reason, None), None),
                );
            }
        }
        let (jobs, to) = (vec![(family, times as u64)], from + times as i64);
        let (habits, paging) = (observer.sums(), sightings.to_vec());
        kinds.extend(self.fold(Record::Tally(Tally {
            from,
            to,
            jobs,
            habits,
            paging,
            watched: watch.report(),
            ..Tally::default()
        })));
        kinds.into_iter().filter(|&kind| kind == ChangeKind::NewsAnnounced).count()
    }

    fn rule(&mut self, kind: RulingKind, lesson: u64) {
        let subjects = Subjects { lessons: vec![LessonId(lesson)], ..Subjects::default() };
        self.fold(Record::Ruling { kind, note: None, by: None, subjects });
    }

    /// The kind, severity and number of members of each piece of news, oldest first.
    fn news(&self) -> Vec<(NewsKind, Severity, usize)> {
        let view = decode(&encode(&self.state.view()));
        assert_eq!(view, self.state.view());
        let news = view.catalog.news.iter();
        let mut all = Vec::from_iter(
            news.map(|own| (own.bulletin.kind, own.bulletin.severity, own.members.len())),
        );
        all.reverse();
        all
    }

    fn incidents(&self) -> u64 {
        self.state.model.catalog().incidents.total
    }
}

const CRITICAL: (NewsKind, Severity, usize) = (NewsKind::NewFamily, Severity::Critical, 1);
const WARNING: (NewsKind, Severity, usize) = (NewsKind::NewFamily, Severity::Warning, 1);
const VARIANT: (NewsKind, Severity, usize) = (NewsKind::NewVariant, Severity::Warning, 1);

#[test]
fn a_family_is_critical_if_the_model_had_converged_or_a_medium_is_new() {
    let cases = [
        (1000, "fkfkfc", CRITICAL),
        (20, "fkfkfc", WARNING),
        (20, "xyyyy", CRITICAL),
        (1000, "cbbbbkx", VARIANT),
    ];
    for (books, job, expected) in cases {
        let mut shop = Shop::after(books);
        shop.print(job, 1);
        assert_eq!((shop.news(), shop.incidents()), (vec![expected], 0), "{job} after {books}");
    }
}

#[test]
fn further_families_of_the_same_media_wake_nobody_for_four_days() {
    for (hours, expected) in [(90, WARNING), (100, CRITICAL)] {
        let mut shop = Shop::after(1000);
        shop.print("fkfkfc", 1);
        shop.print(BOOK, 1000);
        shop.second = hours * HOUR;
        shop.print("kfkfcfk", 1);
        assert_eq!(shop.news(), [CRITICAL, expected], "after {hours} hours");
    }
}

#[test]
fn in_a_backlog_a_medium_is_new_for_four_days_of_the_jobs_own_time() {
    for (hours, incidents) in [(90, 0), (100, 1)] {
        let mut shop = Shop { read_at: Some(1000 * HOUR), ..Shop::after(20) };
        shop.print("xyyyyz", 20);
        shop.second = hours * HOUR;
        shop.print("xyyyy", 1);
        assert_eq!(shop.incidents(), incidents, "after {hours} hours");
    }
}

#[test]
fn copies_of_a_known_job_wake_nobody() {
    let (mut shop, mut copies) = (Shop::after(1000), sheets(BOOK));
    copies.set_copies(5);
    shop.print_on("press", copies, 1);
    assert!(matches!(shop.news()[..], [] | [(_, Severity::Warning, _)]) && shop.incidents() == 0);
}

#[test]
fn a_job_is_a_suspect_only_where_its_product_is_busy() {
    for (books, printer, is_suspect) in
        [(20, "press", true), (5, "press", false), (20, "other", false)]
    {
        let mut shop = Shop::after(books);
        let announced = shop.print_on(printer, sheets("cbbbb"), 1);
        assert_eq!(
            (announced == 0, shop.incidents() == 1),
            (is_suspect, is_suspect),
            "{books} on {printer}"
        );
    }
}

#[test]
fn a_suspect_is_news_once_it_has_come_in_three_different_hours() {
    let mut shop = Shop::after(20);
    let announced = [0, 60, HOUR, HOUR + 60, 50 * HOUR, 90 * HOUR].map(|second| {
        shop.second = second;
        shop.print("cbbbb", 1)
    });
    assert_eq!(announced, [0, 0, 0, 0, 1, 0]);
}

#[test]
fn hours_within_a_lasting_incident_do_not_clear_a_suspect() {
    let mut shop = Shop::after(5000);
    for minutes in (0..300).step_by(10) {
        shop.second = 60 * minutes;
        assert_eq!(shop.print("cbbbb", 2), 0);
    }
    assert_eq!(shop.state.model.catalog().incidents.lasting().next().unwrap().synopsis.jobs, 60);
}

#[test]
fn a_suspect_that_is_ruled_on_is_never_announced() {
    for kind in [RulingKind::Sound, RulingKind::Fault, RulingKind::Forget] {
        let mut shop = Shop::after(20);
        shop.print("cbbbb", 1);
        assert_eq!(shop.state.model.catalog().news.held().count(), 1);
        shop.rule(kind, 3);
        assert_eq!((shop.state.model.catalog().news.held().count(), shop.news()), (0, vec![]));
    }
}

#[test]
fn what_a_new_medium_brings_within_an_hour_is_one_piece_of_news_and_no_fault() {
    let mut shop = Shop::after(5000);
    assert_eq!([shop.print("cxxxxk", 30), shop.print("xxxx", 30), shop.print("kxkx", 1)], [1; 3]);
    shop.second = HOUR;
    shop.print("fxfxc", 1);
    assert_eq!(shop.news().iter().map(|news| news.2).collect::<Vec<_>>(), [3, 1]);
    let first = shop.state.model.catalog().news.iter().last().unwrap().clone();
    assert_eq!((first.stands_for.as_deref(), shop.incidents()), (Some("b"), 0));

    // Its alert lasts until all its lessons have a ruling.
    let is_waiting =
        |shop: &Shop| shop.state.model.catalog().news.get(first.bulletin.id).unwrap().is_waiting();
    let waiting = [3, 4, 5].map(|lesson| {
        shop.rule(RulingKind::Sound, lesson);
        is_waiting(&shop)
    });
    assert_eq!(waiting, [true, true, false]);
}

#[test]
fn a_shop_can_ask_to_hear_of_a_family_only_after_some_jobs() {
    let mut shop = Shop::after(1000);
    shop.fold(Record::AnnounceAfter(3));
    let announced = ["xyyy", "pqqq", "xyyy", "xyyyy", "xyyy"].map(|job| shop.print(job, 1));
    assert_eq!((announced, shop.news(), shop.incidents()), ([0, 0, 0, 1, 0], vec![CRITICAL], 0));
}

#[test]
fn a_flood_leaves_room_for_other_printers_and_for_a_family_that_keeps_coming() {
    let mut shop = Shop::after(20);
    let job = |number: usize| format!("m{number} n{number} n{number}");
    (0..100).for_each(|number| _ = shop.print(&job(number), 1));
    shop.print_on("other", sheets(&job(100)), 1);
    shop.print(&job(99), 9);
    let (log, now) = (&shop.state.model.catalog().news, Timestamp::default());
    let alerting = Vec::from_iter(log.alerting(now).map(|(news, _)| news.bulletin.id.0));
    assert_eq!(alerting, Vec::from_iter((1..=30).chain([101, 100])));
    assert_eq!(log.crowded_out(now).count(), 69);
}

#[test]
fn a_quiet_press_whose_jobs_are_all_novel_keeps_the_model_from_converging() {
    let mut shop = Shop::after(1000);
    let status = |shop: &Shop| shop.state.model.catalog().status(false);
    assert_eq!(status(&shop), Status::Converged);
    for number in 0..40 {
        shop.print_on("quiet", sheets(&format!("m{number} n{number}")), 1);
        shop.print(BOOK, 200);
    }
    let catalog = shop.state.model.catalog();
    let [("quiet", own)] = catalog.learning_printers()[..] else { panic!() };
    assert_eq!((status(&shop), own.novel, own.jobs), (Status::Learning, 20, 20));
    assert!((0.83..0.85).contains(&own.low) && catalog.novel_chance().high < 0.02);

    // Once it has rested for a week, it may be gone.
    shop.second = 7 * 24 * HOUR;
    shop.print(BOOK, 1);
    assert_eq!(status(&shop), Status::Converged);
}
