//! Where a field is.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A JSON Pointer (RFC 6901). The default points at the whole record.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Pointer {
    pub(super) text: String,
    pub keys: Vec<String>,
}

impl Pointer {
    /// A pointer as it is, or the one to the member or column of this name.
    pub fn or_name(text: &str) -> String {
        match text.is_empty() || text.starts_with('/') {
            true => text.to_owned(),
            false => format!("/{}", text.replace('~', "~0").replace('/', "~1")),
        }
    }

    pub(super) fn key(key: &str) -> Self {
        Self { text: format!("/{key}"), keys: vec![key.to_owned()] }
    }
}

impl TryFrom<String> for Pointer {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if !text.is_empty() && !text.starts_with('/') {
            return Err(format!(
                "a JSON Pointer begins with a slash, as in \"/{}\"",
                text.replace('.', "/")
            ));
        }
        if text.split('~').skip(1).any(|rest| !rest.starts_with(['0', '1'])) {
            return Err("in a JSON Pointer, write ~ as ~0 and / as ~1".to_owned());
        }
        let keys =
            text.split('/').skip(1).map(|key| key.replace("~1", "/").replace("~0", "~")).collect();
        Ok(Self { text, keys })
    }
}

impl From<Pointer> for String {
    fn from(pointer: Pointer) -> Self {
        pointer.text
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}
