//! Jobs as a printer reports them sheet by sheet.

use serde_json::{Value, json};

/// A record for each sheet, numbered from 1, and one that ends the job.
pub fn of(id: &str, printer: &str, media: &[impl AsRef<str>]) -> Vec<Value> {
    let sheets = media.iter().zip(1..).map(|(medium, sheet)| {
        json!({"event": "sheet", "id": id, "printer": printer, "sheet": sheet, "medium": medium.as_ref()})
    });
    sheets.chain([json!({"event": "done", "id": id, "printer": printer})]).collect()
}

pub fn book(id: &str) -> Vec<Value> {
    of(id, "press-1", &["cover", "body", "body", "body", "back"])
}

pub fn texts(records: &[Value]) -> Vec<String> {
    records.iter().map(Value::to_string).collect()
}
