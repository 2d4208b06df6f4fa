//! Records that were serialised again, and so stand in a JSON string, perhaps many times over.

use crate::job::{Reason, Reject, trim};

/// The record within a JSON string, and how many strings stood around it. Each of them counts as a
/// level toward `limits.json_depth`, and only one copy is kept at a time.
pub fn unquote(quoted: &str, json_depth: usize) -> Result<(String, usize), Reject> {
    let mut inner = None::<String>;
    for levels in 1..=json_depth {
        let text: String =
            serde_json::from_str(inner.as_deref().map_or(quoted, trim)).map_err(|error| {
                Reject::new(Reason::BrokenJson, format_args!("broken JSON: {error}"))
            })?;
        if !trim(&text).starts_with('"') {
            return Ok((text, levels));
        }
        inner = Some(text);
    }
    let detail =
        format_args!("the record stands in more strings than limits.json_depth = {json_depth}");
    Err(Reject::new(Reason::OverLimit, detail))
}
