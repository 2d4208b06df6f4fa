//! What stands between a person and a change that reaches far: a question, and a way back.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::files;
use crate::journal::Ledger;
use crate::model::Catalog;
use crate::model::file::ModelFile;
use crate::store::now;

#[derive(clap::Args)]
pub struct Guard {
    /// Do not ask before a change that makes busy products page, or removes families
    #[arg(long)]
    yes: bool,
    /// Where to save the model before such a change. Unset, a new file in ~/.local/state/jobkin
    #[arg(long, value_name = "FILE")]
    pub backup: Option<PathBuf>,
}

impl Guard {
    /// Tells of the `loss`, and asks if there is a terminal.
    pub fn ask(&self, loss: &str, question: &str) -> Result<()> {
        note!("{loss}");
        if !self.yes && std::io::stdin().is_terminal() {
            note!("{question} all the same? [y/N]");
            let answer = std::io::stdin().lines().next().transpose()?.unwrap_or_default();
            ensure!(
                ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()),
                "nothing has changed"
            );
        }
        Ok(())
    }

    /// Saves a model as it is. `change` is a word for what is about to happen to it.
    pub fn save(&self, catalog: &Catalog, ledger: Option<&Ledger>, change: &str) -> Result<()> {
        let json = files::json_line(&ModelFile::new(catalog, ledger));
        let saved = match &self.backup {
            Some(path) => files::write(Some(path), &json, &mut std::io::sink())
                .map(|()| path.clone())
                .context("nothing has changed")?,
            None => match save_somewhere(&json, change) {
                Ok(path) => path,
                // Released scripts run where nothing can be written, and must go on working.
                Err(error) => {
                    note!(
                        "warning: the model could not be saved first, so there is no way back: {error:#}. --backup names another place"
                    );
                    return Ok(());
                }
            },
        };
        let site = ledger.and_then(|ledger| Some(ledger.site.as_ref()?.flag() + " --replace"));
        note!(
            "The model as it was is saved in {}. `jobkin restore{}` takes that file.",
            saved.display(),
            site.unwrap_or_default()
        );
        Ok(())
    }
}

/// Writes a new file to the user's folder for state, or else to the temporary one.
fn save_somewhere(json: &[u8], change: &str) -> Result<PathBuf> {
    let variable =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let state = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")));
    let prefix = format!("before-{change}-{}-", now().to_string()[..19].replace(':', ""));
    let save_in = |folder: &Path| -> Result<PathBuf> {
        std::fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().prefix(&prefix).suffix(".json").tempfile_in(folder)?;
        std::io::Write::write_all(&mut file, json)?;
        file.as_file().sync_all()?;
        Ok(file.keep()?.1)
    };
    let at_home = state.and_then(|state| save_in(&state.join("jobkin")).ok());
    at_home.map_or_else(|| save_in(&std::env::temp_dir()), Ok)
}
