//! Sites in the fold and on the snapshot topic.

use super::*;
use crate::job::SiteName;
use crate::journal::snapshot::{Key, Subject};

fn site(name: &str) -> SiteName {
    name.parse().unwrap()
}

fn append(fleet: &mut Fleet, second: u64, record: Record) {
    let offset = fleet.ledger().offset;
    fleet.fold(offset, Entry::decode(offset, &entry(second, record).encode()).unwrap()).unwrap();
}

/// The unnamed site has learned `ab` before sites were turned on.
fn fleet_with(limit: usize, jobs: &[(&str, &str)]) -> Fleet {
    let mut fleet = Fleet::from(fold([(0, novel("ab")), (0, Record::WarmUpEnded)]));
    append(&mut fleet, 0, Record::SiteLimit(limit));
    jobs.iter().for_each(|(name, job)| append(&mut fleet, 0, novel(job).at_site(&site(name))));
    fleet
}

fn patterns(fleet: &Fleet, name: &str) -> Option<Vec<String>> {
    let families = fleet.site(name)?.model.catalog().families.values();
    Some(families.map(|family| family.pattern.to_string()).collect())
}

fn tally(fleet: &Fleet, shares: &[(&str, i64)]) -> Record {
    let from = fleet.ledger().first.position(0);
    let counts = Tally { jobs: vec![(FamilyId(1), 5)], ..Tally::default() };
    let share = |&(name, since)| SiteTally { site: site(name), since, counts: counts.clone() };
    let offsets = Tally { from, to: from + 10, ..Tally::default() };
    Record::SiteTallies { offsets, sites: shares.iter().map(share).collect() }
}

fn save(topic: &mut SnapshotTopic, fleet: &Fleet, saved: i64) -> Vec<String> {
    let mut keys = Vec::new();
    for view in fleet.snapshot_views(|site| site.ledger.offset <= saved) {
        let json = snapshot::encode(&view);
        for (key, part) in json.records(SnapshotId::of(&view.ledger), usize::MAX) {
            topic.put(key.to_string().as_bytes(), Some(&part), Some(json.checksum().as_bytes()));
            keys.push(key.to_string().replace(&"0".repeat(18), ""));
        }
    }
    keys
}

#[test]
fn an_earlier_model_becomes_the_unnamed_site_and_no_site_begins_past_the_limit() {
    let fleet = fleet_with(2, &[("lyon", "ab"), ("nice", "cd"), ("rome", "ef"), ("lyon", "cd")]);
    let all =
        ["", "lyon", "nice", "rome"].map(|name| patterns(&fleet, name).map(|own| own.join(" ")));
    assert_eq!(all.each_ref().map(Option::as_deref), [Some("ab"), Some("ab cd"), Some("cd"), None]);
    assert!(!fleet.unnamed().ledger.warm_up && fleet.site("lyon").unwrap().ledger.warm_up);
    let told = fleet.ledger().pending.iter().map(|event| (&*event.site, event.change.family.0));
    assert!(told.eq([("", 1), ("lyon", 1), ("nice", 1), ("lyon", 2)]));
}

#[test]
fn jobs_that_were_read_before_a_removal_do_not_count_toward_the_sites_successor() {
    let mut fleet = fleet_with(2, &[("lyon", "ab"), ("nice", "cd")]);
    let [lyon, nice] = ["lyon", "nice"].map(|name| (name, fleet.site(name).unwrap().ledger.since));
    let removal = Record::RemoveSite { site: site("lyon"), since: lyon.1 };
    let late = tally(&fleet, &[lyon, nice]);
    for record in [removal.clone(), novel("xy").at_site(&site("lyon")), late.clone(), late, removal]
    {
        append(&mut fleet, 0, record);
    }
    assert_eq!(patterns(&fleet, "lyon").unwrap(), ["xy"]);
    assert!(fleet.sites().map(|own| own.model.catalog().jobs).eq([0, 0, 5]));
}

#[test]
fn parts_take_effect_together_in_any_order_and_those_of_a_crashed_writer_go() {
    let mut fleet = fleet_with(2, &[]);
    let model = SiteModel::<Ledger>::read(V3_MODEL.as_bytes()).unwrap();
    let json = String::from_utf8(to_json(&model)).unwrap();
    let mut parts =
        Record::RestoreSite { site: site("lyon"), replaces: None, model: json }.into_parts(1000);
    let first = parts.remove(0);
    assert!(parts.len() > 1);
    parts.iter().rev().chain(&parts).for_each(|part| append(&mut fleet, 0, part.clone()));
    assert!(fleet.site("lyon").is_none());

    let mut abandoned = fleet.clone();
    append(&mut abandoned, 600, Record::Tick);
    assert!(abandoned.ledger().unjoined.is_empty());

    let mut topic = SnapshotTopic::default();
    save(&mut topic, &fleet, 0);
    let mut restarted = Fleet::from(topic.newest().unwrap().view.unwrap());
    append(&mut restarted, 1, first);
    assert_eq!(restarted.site("lyon").unwrap().model.catalog().families, model.catalog.families);
    assert!(restarted.ledger().unjoined.is_empty());
}

#[test]
fn an_idle_site_writes_no_snapshot_and_keeps_its_old_one() {
    let (mut fleet, mut topic) =
        (fleet_with(2, &[("a/b%", "ab"), ("nice", "cd")]), SnapshotTopic::default());
    assert_eq!(save(&mut topic, &fleet, 0), ["04", "/a%2Fb%25/05", "/nice/06", "//06"]);
    for (job, keys) in [("ef", ["/nice/07", "//07"]), ("gh", ["/nice/08", "//08"])] {
        let saved = fleet.ledger().offset;
        append(&mut fleet, 0, novel(job).at_site(&site("nice")));
        assert_eq!(save(&mut topic, &fleet, saved), keys);
    }
    let called_off = topic.retention(&|_| None, &|| true);
    assert!(called_off.obsolete.is_empty() && called_off.trim_below.is_none());
    assert!(!called_off.lacks_site);
    let retention = topic.retention(&|_| None, &|| false);
    let obsolete =
        Vec::from_iter(retention.obsolete.iter().map(|key| (key.id.offset, &key.id.subject)));
    assert_eq!(obsolete, [(6, &Subject::Site(site("nice"))), (6, &Subject::Head)]);
    assert_eq!(retention.trim_below, Some(7));
    assert_eq!(topic.newest().unwrap().view, Some(fleet.view()));
    let lone = topic.newest_of(&Subject::Site(site("a/b%"))).unwrap().view;
    assert_eq!(lone, fleet.site("a/b%").map(State::view));

    topic.put(format!("/nice/{:020}", 8).as_bytes(), None, None);
    let found = topic.newest().unwrap();
    assert_eq!(found.view.unwrap().head.ledger.offset, 7);
    assert!(found.passed_over[0].contains("the site nice at journal offset 8 is missing"));
    let retention = topic.retention(&|_| None, &|| false);
    assert_eq!((retention.lacks_site, retention.trim_below), (true, Some(6)));
}

#[test]
fn a_key_that_jobkin_would_not_write_is_passed_over() {
    let offset = "0".repeat(19) + "7";
    for key in ["/a/7", "/%61/OFFSET", "/../OFFSET", "/a/b/OFFSET", "/a/OFFSET/3-of-2", "/OFFSET"] {
        assert_eq!(Key::parse(key.replace("OFFSET", &offset).as_bytes()), None, "{key}");
    }
}

/// A model from before sites, a tally of several, a restore in parts and a removal.
const JOURNAL: &str = include_str!("../../../tests/fixtures/v4/sites-journal.jsonl");
/// What `jobkin snapshot` gives for it, and the records of the snapshot topic by their keys.
const MODEL: &str = include_str!("../../../tests/fixtures/v4/sites-model.json");
const SNAPSHOTS: &str = include_str!("../../../tests/fixtures/v4/sites-snapshots.json");

#[test]
fn a_stored_fleet_opens_whole() {
    let mut entries = (0..)
        .zip(JOURNAL.lines())
        .map(|(at, line)| (at, Entry::decode(at, line.as_bytes()).unwrap()));
    let mut fleet = Fleet::from(State::begin(0, &entries.next().unwrap().1).unwrap());
    entries.for_each(|(offset, entry)| drop(fleet.fold(offset, entry).unwrap()));
    assert_eq!(json(to_json(&Models::from(fleet.view()))), json(MODEL));
    assert_eq!(json(to_json(&Models::<Ledger>::read(MODEL.as_bytes()).unwrap())), json(MODEL));
    let mut topic = SnapshotTopic::default();
    for (key, value) in json(SNAPSHOTS).as_object().unwrap() {
        topic.put(key.as_bytes(), Some(&to_json(value)), None);
    }
    assert_eq!(topic.newest().unwrap().view, Some(fleet.view()));
}
