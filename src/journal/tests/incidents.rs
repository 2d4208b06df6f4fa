//! How the fold groups the jobs that page, and what a person can tell it.

use super::*;
use crate::model::{
    Cause, ChangeKind, Grade, IncidentId, Incidents, LessonId, RulingKind, Sightings, SoundJob,
    Subjects, Why,
};

/// A model past warm-up that knows two products with the cover `c`. It is of format 3, in which every
/// novel job that pages joins an incident, so no product has to be made busy first.
struct Shop {
    state: State,
    second: u64,
}

impl Shop {
    fn new() -> Self {
        Self {
            state: fold_in(
                FormatVersion::V3,
                [novel("cbbbk"), novel("cxxxk"), Record::WarmUpEnded].map(|record| (0, record)),
            ),
            second: 0,
        }
    }

    /// Returns the kinds of the record's events.
    fn fold(&mut self, record: Record) -> Vec<ChangeKind> {
        let offset = self.state.ledger.offset;
        let stored = Entry::decode(offset, &entry(self.second, record).encode()).unwrap();
        self.state.fold(offset, stored).unwrap();
        self.state.ledger.latest_events().map(|event| event.change.kind).collect()
    }

    fn print(&mut self, printer: &str, job: &str) -> Vec<ChangeKind> {
        self.fold(Record::Novel {
            sheets: sheets(job),
            origin: on(printer),
            untallied: 0,
            fit: Default::default(),
            grade: None,
        })
    }

    fn rule(&mut self, kind: RulingKind, subjects: Subjects) -> Vec<ChangeKind> {
        self.fold(Record::Ruling { kind, note: None, by: None, subjects })
    }

    fn recur(&mut self, printer: &str, job: &str) -> Vec<ChangeKind> {
        let (fault, from) = (
            self.state.model.recurrence(&sheets(job)).unwrap(),
            self.state.ledger.first.position(0),
        );
        let (recurrences, last_recurrences) = (vec![(fault, 1)], vec![(fault, on(printer))]);
        self.fold(Record::Tally(Tally {
            from,
            to: from + 1,
            recurrences,
            last_recurrences,
            ..Tally::default()
        }))
    }

    fn open(&self) -> Vec<String> {
        let view = decode(&encode(&self.state.view()));
        assert_eq!(view, self.state.view());
        view.catalog.incidents.open().iter().map(|open| open.synopsis.to_string()).collect()
    }
}

fn on(printer: &str) -> Origin {
    Origin { printer: Some(printer.to_owned()), ..Origin::default() }
}

fn lessons(ids: impl IntoIterator<Item = u64>) -> Subjects {
    Subjects { lessons: ids.into_iter().map(LessonId).collect(), ..Subjects::default() }
}

fn junk(number: usize) -> String {
    format!("m{number} n{number} n{number}")
}

#[test]
fn one_printer_and_medium_are_one_incident_until_an_hour_after_the_last_job() {
    let mut shop = Shop::new();
    assert_eq!(shop.print("press-1", "bbbk").last(), Some(&ChangeKind::IncidentBegan));
    shop.second = 3000;
    assert!(!shop.print("press-1", "fxxxk").contains(&ChangeKind::IncidentBegan));
    shop.print("press-2", "gbbbk");
    shop.print("press-1", "cbbb");
    let expected = [
        "press-1: c is missing. 2 jobs of 2 products since 00:00 UTC.",
        "press-2: c is replaced by g. 1 job of 1 product since 00:50 UTC.",
        "press-1: k is missing. 1 job of 1 product since 00:50 UTC.",
    ];
    shop.second = 6599;
    assert_eq!((shop.fold(Record::Tick), shop.open()), (vec![], expected.map(String::from).into()));
    shop.second = 6600;
    assert_eq!(shop.fold(Record::Tick), [ChangeKind::IncidentEnded; 3]);
    assert_eq!(shop.fold(Record::Tick), []);
    assert!(shop.state.model.catalog().incidents.iter().all(|ended| ended.is_waiting()));
}

#[test]
fn a_storm_hides_no_other_printer_no_empty_tray_and_nothing_after_a_lull() {
    let mut shop = Shop::new();
    (0..100).for_each(|number| _ = shop.print("press-9", &junk(number)));
    assert_eq!(shop.open().len(), 11);
    assert!(
        shop.open()[10]
            .starts_with("press-9: A storm of many different faults or new jobs. 90 jobs")
    );
    for (printer, job) in [("press-1", "yyyz"), ("press-9", "bbbk")] {
        assert!(shop.print(printer, job).contains(&ChangeKind::IncidentBegan), "{job}");
    }
    shop.second = 300;
    assert!(shop.print("press-9", &junk(100)).contains(&ChangeKind::IncidentBegan));
    shop.rule(RulingKind::Sound, lessons(3..=105));
    assert_eq!(shop.open(), [""; 0]);
}

#[test]
fn incidents_stay_bounded_and_lose_no_job() {
    let mut shop = Shop::new();
    (0..400).for_each(|number| _ = shop.print(&format!("press-{}", number / 2), &junk(number)));
    let open = shop.state.model.catalog().incidents.open();
    assert_eq!((open.len(), &open[99].synopsis.cause), (Incidents::MOST_OPEN, &Cause::Overflow));
    assert_eq!(open.iter().map(|open| open.synopsis.jobs).sum::<u64>(), 400);
    assert_eq!(shop.open().len(), Incidents::MOST_OPEN);
}

#[test]
fn a_fault_comes_back_once_on_each_printer_however_many_rulings_there_are() {
    let mut shop = Shop::new();
    for number in 0..30 {
        shop.second += 1;
        shop.print("press-1", &junk(number));
        shop.rule(RulingKind::Fault, lessons([3 + number as u64]));
    }
    for (printer, events) in [("press-1", 30), ("press-1", 0), ("press-2", 30)] {
        let kinds = (0..30).flat_map(|number| shop.recur(printer, &junk(number)));
        assert_eq!(kinds.filter(|&kind| kind == ChangeKind::FaultRecurred).count(), events);
    }
    let episodes = |state: &State| state.ledger.legacy.episodes(&state.model.catalog().incidents);
    assert_eq!(episodes(&shop.state).iter().filter(|episode| !episode.ruled).count(), 20);
    shop.rule(RulingKind::Forget, lessons(3..33));
    assert_eq!(episodes(&shop.state).iter().filter(|episode| episode.ruled).count(), 20);
    assert_eq!(shop.open(), [""; 0]);
}

#[test]
fn recurrences_that_a_tally_does_not_name_are_counted_and_said_to_be_lacking() {
    let mut shop = Shop::new();
    shop.fold(Record::UpgradeTo(FormatVersion::V4));
    shop.rule(RulingKind::Fault, lessons([2]));
    let (model, job, mut named) = (&shop.state.model, sheets("cxxxk"), Sightings::default());
    let (fault, last) =
        (model.recurrence(&job).unwrap(), Origin { id: Some("last".to_owned()), ..on("press") });
    named.add(model.norms(), &job, last.clone(), fault, (&Grade::flagged(Why::Fault, None), None));
    shop.fold(Record::Tally(Tally {
        to: 3,
        recurrences: vec![(fault, 3)],
        last_recurrences: vec![(fault, last)],
        paging: named.to_vec(),
        ..Tally::default()
    }));
    let incident = &shop.state.model.catalog().incidents.open()[0];
    assert!(incident.unlisted().unwrap().contains("lacks 2 of the 3 jobs"));
}

#[test]
fn a_recurrence_in_warm_up_is_an_event_and_no_alert() {
    let mut shop = Shop { state: fold([(0, novel("cbbb"))]), second: 0 };
    shop.rule(RulingKind::Fault, lessons([1]));
    assert_eq!(
        [(); 2].map(|()| shop.recur("press-1", "cbbb")),
        [vec![ChangeKind::FaultRecurred], vec![]]
    );
    let View { catalog, ledger } = shop.state.view();
    assert!(catalog.incidents.is_empty() && ledger.legacy.episodes(&catalog.incidents).is_empty());
}

#[test]
fn of_two_rulings_on_what_both_saw_the_second_does_nothing() {
    let incident = Subjects { incident: Some(IncidentId(1)), ..Subjects::default() };
    for (first, subjects) in [
        (RulingKind::Forget, lessons([3])),
        (RulingKind::Fault, lessons([3])),
        (RulingKind::Fault, incident),
    ] {
        let mut shop = Shop::new();
        shop.print("press-1", "bbbk");
        let subjects =
            Subjects { seen: Some(subjects.standing(shop.state.model.catalog())), ..subjects };
        assert_eq!(shop.rule(first, subjects.clone()).last(), Some(&ChangeKind::IncidentEnded));
        let before = shop.state.model.catalog().clone();
        assert!(subjects.are_overtaken(&before));
        assert_eq!(
            (shop.rule(RulingKind::Sound, subjects), shop.state.model.catalog()),
            (vec![], &before)
        );
    }
}

#[test]
fn samples_are_learned_as_sound_and_named_without_an_alert_or_a_count() {
    let mut shop = Shop::new();
    let (before, job) =
        (shop.state.view(), |job| SoundJob { sheets: sheets(job), origin: Origin::default() });
    let samples = Subjects {
        jobs: ["pqqqr", "cbbk"].map(job).into(),
        name: Some("spring".into()),
        ..Subjects::default()
    };
    assert_eq!(shop.rule(RulingKind::Sound, samples), [ChangeKind::FamilyCreated]);
    let View { catalog, ledger } = shop.state.view();
    let names =
        catalog.families.values().filter_map(|family| Some((&*family.pattern, &**family.name()?)));
    assert!(names.eq([("pq+r", "spring")]));
    assert_eq!(
        (catalog.jobs, &catalog.history, ledger.alerts()),
        (0, &before.catalog.history, before.ledger.alerts())
    );
    assert!(shop.open().is_empty() && catalog.waiting().is_empty());
}

#[test]
fn an_alias_applies_from_its_record_on_and_never_makes_a_chain() {
    let mut shop = Shop::new();
    let alias = |name: &str, medium: Option<&str>| Record::Alias {
        name: name.into(),
        medium: medium.map(Into::into),
    };
    for (name, medium) in [("e", "d"), ("d", "c"), ("c", "e"), ("f", "e")] {
        shop.fold(alias(name, Some(medium)));
    }
    let aliases = shop.state.model.catalog().aliases.iter();
    assert_eq!(
        Vec::from_iter(aliases.map(|(name, medium)| format!("{name}{medium}"))),
        ["dc", "ec", "fc"]
    );
    assert_eq!(shop.print("press-1", "ebbbk"), []);
    shop.fold(alias("e", None));
    shop.print("press-1", "ebbbk");
    assert_eq!(shop.open(), ["press-1: c is replaced by e. 1 job of 1 product since 00:00 UTC."]);
}
