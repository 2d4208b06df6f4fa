//! Reading the settings, with errors that name the setting and never its value.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use config::{Config, ConfigError, Environment, File, FileFormat};

use super::{Settings, environment};
use crate::files::read_text;

impl Settings {
    /// `flags` are keys such as `model.k`, and their values.
    pub fn load(file: Option<&Path>, flags: &[(&str, String)]) -> Result<Self> {
        let toml = file
            .map(|path| read_toml(path).with_context(|| path.display().to_string()))
            .transpose()?;
        let (variables, warnings) = environment::sort(std::env::vars_os())?;
        Ok(Self { warnings, ..Self::from_sources(toml, variables, flags)? })
    }

    pub(super) fn from_sources(
        toml: Option<Config>,
        variables: config::Map<String, String>,
        flags: &[(&str, String)],
    ) -> Result<Self> {
        // An image sets defaults of its own, which a file must still be able to override.
        let (defaults, overrides) =
            variables.into_iter().partition(|(name, _)| name.starts_with("JOBKIN_DEFAULT_"));
        let environment = |prefix, variables| {
            let named = Environment::with_prefix(prefix).prefix_separator("_").separator("__");
            named.source(Some(variables))
        };
        let mut builder = Config::builder()
            .add_source(environment("JOBKIN_DEFAULT", defaults))
            .add_source(toml.unwrap_or_default())
            .add_source(environment("JOBKIN", overrides));
        for (key, value) in flags {
            builder = builder.set_override(*key, value.as_str())?;
        }
        let settings: Self =
            serde_path_to_error::deserialize(builder.build()?).map_err(|error| {
                let key = error.path().to_string();
                let variable = format!("JOBKIN_{}", key.to_uppercase().replace('.', "__"));
                let source = if std::env::var_os(&variable).is_some() {
                    format!(" (set by {variable})")
                } else {
                    String::new()
                };
                anyhow!("setting {key}{source}: {}", cause(error.into_inner()))
            })?;
        settings.check()?;
        Ok(settings)
    }
}

pub(super) fn read_toml(path: &Path) -> Result<Config> {
    let text = read_text("the file", std::fs::File::open(path)?)?;
    let text = str::from_utf8(&text).map_err(|error| {
        anyhow!(
            "line {} is not UTF-8",
            text[..error.valid_up_to()].split(|&byte| byte == b'\n').count()
        )
    })?;
    match Config::builder().add_source(File::from_str(text, FileFormat::Toml)).build() {
        Ok(config) => Ok(config),
        // The parser quotes the offending line, which may hold a password.
        Err(error) => {
            let message = error.to_string();
            let is_quote = |line: &&str| {
                line.trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ').starts_with('|')
            };
            bail!(message.lines().filter(|line| !is_quote(line)).collect::<Vec<_>>().join(": "))
        }
    }
}

/// What is wrong, without the key, which the caller names, or a value, which may be a secret.
fn cause(error: ConfigError) -> String {
    match error {
        ConfigError::At { error, .. } => cause(*error),
        ConfigError::Type { expected, .. } => format!("expected {expected}"),
        ConfigError::Message(message) if message.starts_with("invalid type") => {
            format!(
                "expected {}",
                message
                    .rsplit(", expected ")
                    .next()
                    .unwrap_or_default()
                    .replace("struct", "the section")
            )
        }
        other => other.to_string(),
    }
}
