//! Which snapshot a start uses, and which are kept.

use super::*;

fn put_snapshot(
    topic: &mut SnapshotTopic,
    offset: i64,
    most_bytes: usize,
    damage: impl Fn(usize, &mut Vec<u8>) -> bool,
) {
    let view = fold_v1(None, offset).0.view();
    let json = snapshot::encode(&view);
    for (at, (key, mut part)) in json.records(SnapshotId::of(&view.ledger), most_bytes).enumerate()
    {
        if damage(at, &mut part) {
            topic.put(key.to_string().as_bytes(), Some(&part), Some(json.checksum().as_bytes()));
        }
    }
}

#[test]
fn the_newest_whole_snapshot_is_used_and_two_are_kept() {
    let mut topic = SnapshotTopic::default();
    put_snapshot(&mut topic, 12, 1000, |_, _| true);
    // A late writer.
    put_snapshot(&mut topic, 10, usize::MAX, |_, _| true);
    put_snapshot(&mut topic, 5, usize::MAX, |_, _| true);
    put_snapshot(&mut topic, 14, 1000, |at, _| at != 2);
    put_snapshot(&mut topic, 15, usize::MAX, |_, part| {
        *part = String::from_utf8_lossy(part).replace(r#""jobs":0"#, r#""jobs":1"#).into();
        true
    });
    let found = topic.newest().unwrap();
    assert_eq!(found.view.map(|own| own.head), Some(fold_v1(None, 12).0.view()));
    assert!(
        found.passed_over[0].contains("checksum") && found.passed_over[1].contains("parts"),
        "{:?}",
        found.passed_over
    );
    let retention = topic.retention(&|_| None, &|| false);
    assert_eq!(retention.trim_below, Some(10));
    assert!(retention.obsolete.iter().map(|key| key.id.offset).eq([5]));

    topic.put(format!("{:020}", 16).as_bytes(), Some(br#"{"format":5}"#), None);
    assert!(topic.newest().err().unwrap().to_string().contains("upgrade jobkin"));
}

#[test]
fn nothing_is_trimmed_for_a_snapshot_that_is_whole_and_does_not_load() {
    let (mut topic, live) = (SnapshotTopic::default(), fold_v1(None, 12).0.view());
    put_snapshot(&mut topic, 5, 1000, |_, _| true);
    put_snapshot(&mut topic, 10, 1000, |_, _| true);
    for offset in [12, 14] {
        let mut view = fold_v1(None, offset).0.view();
        view.catalog.merged.insert(FamilyId(90), FamilyId(99));
        let json = snapshot::encode(&view);
        for (key, part) in json.records(SnapshotId::of(&view.ledger), 1000) {
            topic.put(key.to_string().as_bytes(), Some(&part), Some(json.checksum().as_bytes()));
        }
    }
    let retention = topic.retention(&|_| Some(live.catalog.clone()), &|| false);
    assert_eq!((retention.trim_below, retention.obsolete.len()), (Some(5), 0));
    assert!(retention.unusable[1].contains("offset 12 is unusable: family 90"), "{retention:?}");

    topic.forget_tried();
    put_snapshot(&mut topic, 15, 1000, |_, _| true);
    let retention = topic.retention(&|_| Some(live.catalog.clone()), &|| false);
    assert_eq!((retention.trim_below, retention.unusable.len()), (Some(10), 0));
}
