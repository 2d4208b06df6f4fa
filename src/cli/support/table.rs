//! Plain columns for a terminal.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use crate::util::text::printable;

/// Writes `rows` under `header`. A heading that starts with `>` aligns its column to the right.
pub fn write<const N: usize>(
    out: &mut impl Write,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows = rows.into_iter().map(|row| row.map(|cell| printable(&cell).into_owned()));
    let rows: Vec<_> =
        std::iter::once(header.map(|heading| heading.trim_start_matches('>').to_owned()))
            .chain(rows)
            .collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    for row in &rows {
        let cells = row.iter().enumerate().map(|(column, cell)| {
            let padding = " ".repeat(widths[column] - cell.width());
            if header[column].starts_with('>') {
                padding + cell
            } else {
                format!("{cell}{padding}")
            }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}
