//! Which variables are settings, and which were probably meant to be.

use std::ffi::OsString;

use anyhow::{Result, anyhow};

/// The example file names every setting, as a test checks.
const EXAMPLE: &str = include_str!("../../config/jobkin.toml");

/// The variables that are settings, and a warning for each near miss.
pub fn sort(
    variables: impl Iterator<Item = (OsString, OsString)>,
) -> Result<(config::Map<String, String>, Vec<String>)> {
    let (mut settings, mut warnings) = (config::Map::new(), Vec::new());
    for (name, value) in variables {
        let name = name.to_string_lossy().into_owned();
        let upper = name.to_uppercase();
        let Some(path) = upper.strip_prefix("JOBKIN_") else { continue };
        if is_service_link(path, &value.to_string_lossy()) {
            continue;
        }
        // Every setting is in a section, so a variable without `__` is none.
        if name.contains("__") {
            let value =
                value.into_string().map_err(|_| anyhow!("the value of {name} is not UTF-8"))?;
            settings.insert(name, value);
        } else if let Some(advice) = advice(path) {
            warnings.push(format!("the variable {name} is no setting, and is ignored; {advice}"));
        }
    }
    warnings.sort();
    Ok((settings, warnings))
}

/// Kubernetes gives every pod such variables for each service, whatever the service is called.
fn is_service_link(path: &str, value: &str) -> bool {
    let is_port = |protocol: &str| {
        (path == "PORT" || path.ends_with("_PORT"))
            && value.starts_with(&format!("{}://", protocol.to_lowercase()))
            || path.contains("PORT_") && path.split('_').any(|word| word == protocol)
    };
    path.ends_with("SERVICE_HOST")
        || path.contains("SERVICE_PORT")
        || ["TCP", "UDP", "SCTP"].into_iter().any(is_port)
}

fn advice(path: &str) -> Option<String> {
    if let Some(option) = path.strip_prefix("KAFKA_OPTIONS_") {
        return Some(format!("did you mean JOBKIN_KAFKA__OPTIONS__{option}?"));
    }
    let names = variable_names();
    let is_meant =
        |name: &&String| name.replace("__", "_") == path || name.ends_with(&format!("__{path}"));
    let meant = Vec::from_iter(names.iter().filter(is_meant).map(|name| format!("JOBKIN_{name}")));
    if !meant.is_empty() {
        return Some(format!("did you mean {}?", meant.join(" or ")));
    }
    let (section, _) = path.split_once('_')?;
    let like = names.iter().find(|name| name.starts_with(&format!("{section}__")))?;
    Some(format!("two underscores follow the section, as in JOBKIN_{like}"))
}

/// Each setting as a variable names it, without the prefix.
fn variable_names() -> Vec<String> {
    let (mut names, mut section) = (Vec::new(), "");
    for line in EXAMPLE.lines().map(|line| line.trim_start_matches("# ")) {
        let is_key = |key: &&str| key.chars().all(|c| c.is_ascii_lowercase() || c == '_');
        if let Some(name) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
            section = name;
        } else if let Some(key) = line.split_once(" = ").map(|(key, _)| key).filter(is_key) {
            names.push(format!("{section}.{key}").replace('.', "__").to_uppercase());
        }
    }
    names
}
