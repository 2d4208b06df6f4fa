//! Checks of a model's JSON that share no code with the daemon.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde_json::Value;

type Window = Vec<String>;

/// Neither can be a medium, whose name is trimmed.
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
    let vector = |job: Vec<String>| {
        let padded = [vec![START.to_owned()], job, vec![END.to_owned()]].concat();
        BTreeSet::from_iter(padded.windows(k.min(padded.len())).map(<[String]>::to_vec))
    };
    let singles: HashSet<_> =
        jobs.into_iter().collect::<HashSet<_>>().into_iter().map(vector).collect();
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
    let merged: BTreeSet<u64> =
        model["merged"].as_object().unwrap().keys().map(|id| id.parse().unwrap()).collect();
    let founded = &merged | &vectors(model).into_keys().collect();
    assert_eq!(ids("family_created", "family"), Vec::from_iter(founded.clone()));
    assert_eq!(ids("families_merged", "merged"), Vec::from_iter(merged));
    assert_eq!(model["history"]["novel_jobs"], founded.len() + ids("family_grown", "family").len());
}
