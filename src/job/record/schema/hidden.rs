//! The fields that a schema's `ruleSet` encrypts, or changes on reading. jobkin runs no rule, so what
//! it would find in them is not what the producer meant.

use std::collections::HashSet;

use serde_json::Value;

use super::{Definition, Wanted};

/// The property of an Avro or JSON field that has its tags.
pub const TAGS: &str = "confluent:tags";

#[derive(Default)]
pub struct Hidden {
    tags: HashSet<String>,
    /// The name of each field's record or message, and its own. Either may be a pattern.
    fields: Vec<[String; 2]>,
}

impl Hidden {
    /// Fails if a rule hides all of a record.
    pub fn by(definition: &Definition) -> Result<Self, String> {
        let mut hidden = Self::default();
        let rules = ["domainRules", "encodingRules"].map(|phase| list(&definition.rules[phase]));
        for rule in rules.into_iter().flatten() {
            let kind = rule["type"].as_str().unwrap_or("TRANSFORM");
            let is_undone_on_reading = kind.starts_with("ENCRYPT") || rule["mode"] != "WRITE";
            if rule["disabled"] == true || rule["kind"] == "CONDITION" || !is_undone_on_reading {
                continue;
            }
            if list(&rule["tags"]).is_empty() || kind == "ENCRYPT_PAYLOAD" {
                return Err(format!(
                    "its ruleSet encrypts or changes every record ({kind}), and jobkin runs no rules"
                ));
            }
            hidden.tags.extend(strings(&rule["tags"]).map(String::from));
        }
        for (path, tags) in definition.tags.as_object().into_iter().flatten() {
            let mut names = path.rsplit('.');
            let field = names.next().unwrap_or_default();
            let owner = names.next().filter(|_| definition.kind != "JSON").unwrap_or("*");
            hidden.add(owner, field, strings(tags));
        }
        Ok(hidden)
    }

    /// Hears of a field's tags.
    pub fn add<'a>(&mut self, owner: &str, field: &str, mut tags: impl Iterator<Item = &'a str>) {
        if tags.any(|tag| self.tags.contains(tag)) {
            self.fields.push([owner, field].map(String::from));
        }
    }

    #[inline]
    pub fn has(&self, owner: &str, field: &str) -> bool {
        let fits = |pattern: &str, name: &str| match pattern.split_once(['*', '?']) {
            Some((start, _)) => name.starts_with(start),
            None => pattern == name,
        };
        self.fields.iter().any(|own| fits(&own[0], owner) && fits(&own[1], field))
    }

    /// JSON is not decoded, so its schema is searched for a hidden property that is read.
    pub fn check_json_schema(
        &self,
        definition: &Definition,
        wanted: &Wanted,
    ) -> Result<(), String> {
        if self.tags.is_empty() {
            return Ok(());
        }
        let parse = |text: &str| serde_json::from_str::<Value>(text).map_err(|why| why.to_string());
        let mut documents = vec![("", parse(&definition.text)?)];
        for (name, text) in &definition.references {
            documents.push((name, parse(text)?));
        }
        let (root, mut seen) = (&documents[0].1, HashSet::new());
        let mut ahead = vec![(root, root, wanted)];
        while let Some((document, schema, wanted)) = ahead.pop() {
            if !seen.insert((std::ptr::from_ref(schema), std::ptr::from_ref(wanted))) {
                continue;
            }
            for (name, property) in schema["properties"].as_object().into_iter().flatten() {
                let Some(wanted) = wanted.member(name) else { continue };
                if self.has("", name) || strings(&property[TAGS]).any(|tag| self.tags.contains(tag))
                {
                    return Err(format!("{} reads {}", wanted.setting, described(name)));
                }
                ahead.push((document, property, wanted));
            }
            let choices = ["oneOf", "anyOf", "allOf"].iter().flat_map(|key| list(&schema[key]));
            ahead.extend(choices.map(|choice| (document, choice, wanted)));
            ahead.push((document, &schema["items"], wanted.elements()));
            if let Some(reference) = schema["$ref"].as_str() {
                let (name, pointer) = reference.split_once('#').unwrap_or((reference, ""));
                let other = documents[1..].iter().find(|other| other.0 == name);
                let document = other.map_or(document, |other| &other.1);
                ahead.extend(document.pointer(pointer).map(|schema| (document, schema, wanted)));
            }
        }
        Ok(())
    }
}

/// A hidden field, in an error.
pub fn described(field: &str) -> String {
    format!("the field {field}, which is encrypted or changed by the schema's ruleSet")
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn strings(value: &Value) -> impl Iterator<Item = &str> {
    list(value).iter().filter_map(Value::as_str)
}
