//! The source keeps to the layout that docs/architecture.md gives.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use regex_lite::Regex;

#[test]
fn each_folder_uses_only_those_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let manual = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = manual.split("## Layout").nth(1).unwrap().split("###").next().unwrap();
    let rows = table.lines().filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    let (folders, import) = (Vec::from_iter(rows), Regex::new(r"\bcrate::(\w+)").unwrap());
    let rank = |name: &str| folders.iter().position(|folder| *folder == name).expect(name);

    let mut imports = 0;
    for file in walkdir::WalkDir::new(root.join("src")).min_depth(2) {
        let path = file.unwrap().into_path();
        let inner = path.strip_prefix(root.join("src")).unwrap().to_str().unwrap();
        if inner.ends_with(".rs") && !inner.contains("tests") {
            let own = rank(inner.split('/').next().unwrap());
            for used in import.captures_iter(&std::fs::read_to_string(&path).unwrap()) {
                assert!(rank(&used[1]) <= own, "{inner} uses {}", &used[0]);
                imports += 1;
            }
        }
    }
    assert!(imports > 100);
}

/// Each module of `src` but the tests, with the paths that its `use` lines begin with.
fn imports() -> BTreeMap<Vec<String>, Vec<Vec<String>>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let import =
        Regex::new(r"(?m)^(?:pub )?use ((?:crate|super)(?:::\w+)*)(?:::\{([^;]*)\})?").unwrap();
    let mut modules = BTreeMap::new();
    for file in walkdir::WalkDir::new(&root).min_depth(2) {
        let path = file.unwrap().into_path();
        let inner = path.strip_prefix(&root).unwrap().to_str().unwrap();
        let Some(name) = inner.strip_suffix(".rs").filter(|name| !name.contains("tests")) else {
            continue;
        };
        let own = Vec::from_iter(name.trim_end_matches("/mod").split('/').map(String::from));
        let resolve = |written: String| {
            written.split("::").fold(own.clone(), |mut path, name| {
                match name {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    _ => path.push(name.to_owned()),
                }
                path
            })
        };
        let (text, mut used) = (std::fs::read_to_string(&path).unwrap(), Vec::new());
        for found in import.captures_iter(&text) {
            let members = found.get(2).map_or("self", |members| members.as_str());
            used.extend(
                members
                    .split(',')
                    .map(|member| resolve(format!("{}::{}", &found[1], member.trim()))),
            );
        }
        modules.insert(own, used);
    }
    modules
}

#[test]
fn the_modules_of_a_folder_import_each_other_in_no_circle() {
    let (modules, mut edges) = (imports(), BTreeSet::new());
    for (own, path) in
        modules.iter().flat_map(|(own, used)| used.iter().map(move |path| (own, path)))
    {
        let shared = own.iter().zip(path).take_while(|(one, other)| one == other).count();
        if shared < own.len().min(path.len()) && modules.contains_key(&path[..=shared]) {
            edges.insert((own[..=shared].join("/"), path[..=shared].join("/")));
        }
    }
    assert!(edges.len() > 300);
    // A module that nothing imports, or that imports nothing, is in no circle.
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let before = edges.len();
        edges.retain(|edge| used.contains(&edge.0) && users.contains(&edge.1));
        if edges.len() == before {
            break;
        }
    }
    assert!(edges.is_empty(), "{edges:#?}");
}
