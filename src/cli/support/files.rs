//! Finding, opening and writing files, where `-` is stdin or stdout.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use walkdir::{DirEntry, WalkDir};

use crate::files::{is_litter, read_text, temporary_file};
use crate::journal::Models;
use crate::util::text::printable;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// A path as messages show it.
pub fn name_of(path: &Path) -> String {
    if is_standard(path) {
        "stdin".to_owned()
    } else {
        printable(&path.to_string_lossy()).into_owned()
    }
}

pub fn open(path: &Path) -> Result<File> {
    let file = if is_standard(path) {
        // Even if it is a file, it may have been read in part, and so is taken as a pipe is.
        temporary_file().and_then(|mut copy| io::copy(&mut io::stdin(), &mut copy).map(|_| copy))
    } else {
        File::open(path)
    };
    file.with_context(|| format!("cannot read {}", name_of(path)))
}

/// The paths, with each folder replaced by the files in it and below it, by name.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let (entries, before) =
            (WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter(), files.len());
        let is_wanted = |entry: &DirEntry| {
            entry.depth() == 0 || !is_litter(&entry.file_name().to_string_lossy())
        };
        for entry in entries.filter_entry(is_wanted) {
            let entry = entry.with_context(|| format!("cannot read {}", name_of(path)))?;
            files.extend(entry.file_type().is_file().then(|| entry.into_path()));
        }
        ensure!(files.len() > before, "the folder {} has no files", name_of(path));
    }
    Ok(files)
}

/// Refuses an output that is one of the inputs, under whatever name.
pub fn check_apart(inputs: &[PathBuf], output: Option<&Path>) -> Result<()> {
    let identity = |path: &Path| {
        let path = if is_standard(path) { Path::new("/dev/stdin") } else { path };
        fs::metadata(path).ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()))
    };
    let Some((output, same)) =
        output.filter(|path| !is_standard(path)).and_then(|path| Some((path, identity(path)?)))
    else {
        return Ok(());
    };
    let is_input = expand(inputs)?.iter().any(|input| identity(input) == Some(same));
    ensure!(
        !is_input,
        "{} is an input, and would be overwritten; write to another file",
        name_of(output)
    );
    Ok(())
}

/// A model from `learn` or `cluster`, or a snapshot, brought to the present format.
pub fn read_models<Journal: DeserializeOwned>(path: &Path) -> Result<Models<Journal>> {
    let json = read_text(&name_of(path), open(path)?)?;
    Models::read(&json).with_context(|| format!("{} is no model that can be read", name_of(path)))
}

/// Writes to `path`, or with none to `out`.
pub fn write(path: Option<&Path>, bytes: &[u8], out: &mut impl Write) -> Result<()> {
    match path.filter(|path| !is_standard(path)) {
        Some(path) => {
            replace(path, bytes).with_context(|| format!("cannot write {}", name_of(path)))
        }
        None => Ok(out.write_all(bytes)?),
    }
}

/// A reader finds the old file or the new one, never a part.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    // A device or a pipe must be written to, not replaced.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new()
        .prefix(".jobkin-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder)?;
    draft.write_all(bytes)?;
    if let Some(old) = old {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|error| error.error)
}

pub fn json_line(value: &impl serde::Serialize) -> Vec<u8> {
    let mut line = crate::journal::to_json(value);
    line.push(b'\n');
    line
}
