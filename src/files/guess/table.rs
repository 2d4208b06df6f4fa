//! Whether a file is a table, and what one row of it is.

use super::columns;
use super::rows::Survey;
use super::split::SplitEvidence;
use crate::files::document::Document;
use crate::files::table::Table;
use crate::files::text::TextFile;
use crate::files::{FileError, Format, Hints};
use crate::job::{Input, Rows, Warnings};

/// `None` if the file is no table. The evidence is that of its media cells.
pub fn find<'a>(
    file: &'a TextFile,
    hints: &Hints,
    input: &Input,
    warnings: &mut Warnings,
) -> Result<Option<(Table<'a>, SplitEvidence)>, FileError> {
    let header = columns::find(file, hints, input)?;
    let first_byte = Document::new(file.text()?, 0).first_byte()?;
    // Records in JSON can be pieces too, and may follow a line of something else.
    let has_table_flags =
        hints.count.is_some() || !hints.group_by.is_empty() || hints.named.contains(&"rows");
    let is_said_to_be = matches!(file.member.extension().as_deref(), Some("csv" | "tsv"))
        || has_table_flags
            && !matches!(first_byte, Some(b'{' | b'['))
            && (header.is_some() || input.keep.is_empty() && first_byte != Some(b'"'));
    let is_table = file.member.is_worksheet
        || hints.format.map_or(
            is_said_to_be || header.as_ref().is_some_and(columns::is_unmistakable),
            |format| format == Format::Csv,
        );
    if !is_table || first_byte.is_none() {
        return Ok(None);
    }
    let header = header.ok_or_else(|| {
        let wanted = input.media.keys.last().map_or("media", String::as_str);
        let otherwise = if file.member.is_worksheet {
            "choose another with --worksheet"
        } else {
            "pass --format lines if this is no table"
        };
        FileError::other_table(format_args!(
            "no header names a \"{wanted}\" or \"medium\" column; name the column with --media, \
                 or {otherwise}"
        ))
    })?;
    columns::check_flags(&header, hints, input)?;
    let may_be_jobs = input.rows().map_or(!header.names_sheets, |rows| rows == Rows::Jobs);
    let (survey, evidence) =
        Survey::of(file, &header, input, may_be_jobs && header.media.len() == 1, warnings)?;
    let kind = input.rows().map_or_else(|| survey.kind(&header, input, warnings), Ok)?;
    columns::warn_of_unused(&header, input, kind, warnings);
    let (is_scattered, fills_down) = (survey.is_scattered(), survey.fills_down());
    let table = Table { file, header, kind, is_scattered, fills_down, grouping: survey.grouping };
    if kind == Rows::Jobs {
        return Ok(Some((table, evidence)));
    }
    if table.header.job.is_none() {
        return Err(FileError::other_table(
            "with one sheet a row, a \"job\" column must group them; name it with --id",
        ));
    }
    columns::check_count(&table.header, hints, input)?;
    Ok(Some((table, SplitEvidence::default())))
}
