use std::io::Write;

use anyhow::Result;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde_json::{Value, json};

use crate::daemon::Assignment;
use crate::journal::Event;
use crate::model::file::ModelFile;

/// Print the JSON Schema of an event, an assignment or a model
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin schema event > event.json")]
pub struct Args {
    #[arg(value_enum)]
    of: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Output {
    /// A record of the events topic
    Event,
    /// A record of the assignments topic
    Assignment,
    /// A model file, or a snapshot once its parts are joined
    Model,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let schema = match args.of {
        Output::Event => schema_of::<Event>(),
        Output::Assignment => schema_of::<Assignment<'_>>(),
        Output::Model => with_sites(schema_of::<ModelFile<()>>()),
    };
    Ok(writeln!(out, "{:#}", schema.as_value())?)
}

fn schema_of<T: JsonSchema>() -> Schema {
    let settings = SchemaSettings::draft2020_12().for_serialize();
    settings.with_transform(RecursiveTransform(tidy)).into_generator().into_root_schema_for::<T>()
}

/// Leaves out what only concerns Rust: the line breaks of comments, widths of numbers, and defaults.
fn tidy(schema: &mut Schema) {
    if let Some(Value::String(text)) = schema.get_mut("description") {
        *text = text.replace('\n', " ");
    }
    if schema.get("format").is_some_and(|format| format != "date-time") {
        schema.remove("format");
    }
    schema.remove("default");
    schema.remove("readOnly");
}

fn with_sites(mut model: Schema) -> Schema {
    let properties = model.get_mut("properties").expect("a model is an object");
    properties["sites"] = json!({
        "description": "The model of each named site. The other members are then the unnamed site's.",
        "type": "object",
        "additionalProperties": {"$ref": "#"},
    });
    model
}
