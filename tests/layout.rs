//! The source keeps to the layout that docs/architecture.md gives.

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
