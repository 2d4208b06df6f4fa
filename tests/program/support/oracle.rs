//! Checks of a model's JSON that share no code with the daemon.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde_json::Value;

type Window = Vec<String>;

/// Neither marker can be a medium, whose name is trimmed.
const START: &str = " start";
const END: &str = " end";

fn windows_of_family(family: &Value, k: usize) -> BTreeSet<Window> {
    let padded = |field: &str, before: &[&str], after: &[&str]| -> Vec<Window> {
        let words: Vec<Window> = serde_json::from_value(family[field].clone()).unwrap();
        let owned =
            |markers: &[&str]| Vec::from_iter(markers.iter().map(|marker| marker.to_string()));
        words
            .into_iter()
            .map(|word| [owned(before), word, owned(after)].concat())
            .filter(|window| window.len() <= k)
            .collect()
    };
    [
        padded("prefixes", &[START], &[]),
        padded("segments", &[], &[]),
        padded("suffixes", &[], &[END]),
        padded("short", &[START], &[END]),
    ]
    .concat()
    .into_iter()
    .collect()
}

pub fn windows_of_job(job: &[String], k: usize) -> BTreeSet<Window> {
    let padded = [&[START.to_owned()], job, &[END.to_owned()]].concat();
    padded.windows(k.min(padded.len())).map(<[String]>::to_vec).collect()
}

/// Whether the vector of the job `lesson` accepts `job`.
pub fn accepts(lesson: &[String], job: &[String], k: usize) -> bool {
    windows_of_job(job, k).is_subset(&windows_of_job(lesson, k))
}

/// Each family's features by its id.
pub fn vectors(model: &Value) -> BTreeMap<u64, BTreeSet<Window>> {
    let k = model["k"].as_u64().unwrap() as usize;
    model["families"]
        .as_array()
        .unwrap()
        .iter()
        .map(|family| (family["id"].as_u64().unwrap(), windows_of_family(family, k)))
        .collect()
}

/// Every job is accepted, and every path through a family stays within one job's vector.
pub fn assert_exact(model: &Value, jobs: impl IntoIterator<Item = Vec<String>>) {
    let k = model["k"].as_u64().unwrap() as usize;
    let singles: HashSet<_> = jobs
        .into_iter()
        .collect::<HashSet<_>>()
        .into_iter()
        .map(|job| windows_of_job(&job, k))
        .collect();
    let families = vectors(model);
    for single in &singles {
        assert!(
            families.values().any(|family| single.is_subset(family)),
            "no family accepts {single:?}"
        );
    }
    for (id, family) in &families {
        let members: Vec<_> = singles.iter().filter(|single| single.is_subset(family)).collect();
        let first = family.iter().filter(|window| window[0] == START);
        let mut todo: Vec<_> =
            first.map(|window| (window, Vec::from_iter(0..members.len()))).collect();
        let mut seen = HashSet::new();
        while let Some((window, mut alive)) = todo.pop() {
            alive.retain(|&member| members[member].contains(window));
            assert!(!alive.is_empty(), "family {id} accepts a job outside K_i, through {window:?}");
            if seen.insert((window, alive.clone())) {
                todo.extend(
                    family
                        .iter()
                        .filter(|next| next[..next.len() - 1] == window[1..])
                        .map(|next| (next, alive.clone())),
                );
            }
        }
    }
}

/// Every change that the model shows has its event, and a repeated event is the same event.
pub fn assert_no_event_missing(model: &Value, events: &[Value]) {
    let mut distinct = HashMap::new();
    for event in events {
        assert_eq!(*distinct.entry(event["id"].as_str().unwrap()).or_insert(event), event);
    }
    let ids = |kind: &str, field: &str| {
        let mut ids: Vec<_> = distinct
            .values()
            .filter(|event| event["type"] == kind)
            .map(|event| event[field].as_u64().unwrap())
            .collect();
        ids.sort_unstable();
        ids
    };
    let keys = |field: &str| -> BTreeSet<u64> {
        model[field].as_object().into_iter().flatten().map(|(id, _)| id.parse().unwrap()).collect()
    };
    // A ruling makes families too: each names the one that it came `from`.
    let parted = distinct.values().filter(|event| event["from"].is_u64());
    let created = ids("family_created", "family");
    let mut founded = Vec::from_iter(
        parted.map(|event| event["family"].as_u64().unwrap()).chain(created.clone()),
    );
    founded.sort_unstable();
    let (merged, forgotten) = (keys("merged"), keys("forgotten"));
    assert_eq!(
        founded,
        Vec::from_iter(&(&merged | &forgotten) | &vectors(model).into_keys().collect())
    );
    let merges = ids("families_merged", "merged").into_iter().filter(|id| !forgotten.contains(id));
    assert_eq!(Vec::from_iter(merges), Vec::from_iter(merged));
    assert_eq!(model["history"]["novel_jobs"], created.len() + ids("family_grown", "family").len());
}
