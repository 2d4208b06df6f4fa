use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::header::Header;
use super::rows::Row;

/// Which job a row belongs to. Printers number their own jobs, so the id alone does not tell.
#[derive(Default)]
pub struct Key {
    pub id: String,
    pub printer: String,
    pub site: String,
    others: Vec<String>,
}

impl Key {
    /// A digest of the further columns.
    pub fn group(&self) -> u64 {
        self.others.iter().fold(0, |seed, cell| xxh3_64_with_seed(cell.as_bytes(), seed))
    }

    /// Moves on from the row before to `row`, and says whether that is another job. A cell that is
    /// empty means what stands above it, as in a pivot table.
    pub fn follow(&mut self, row: &Row, header: &Header) -> bool {
        let text = |column| row.optional(column).unwrap_or_default();
        let update = |own: &mut String, cell: &str| {
            let is_other = !cell.is_empty() && !own.is_empty() && own != cell;
            if !cell.is_empty() && own != cell {
                cell.clone_into(own);
            }
            is_other
        };
        let is_first = self.id.is_empty();
        let mut is_other = update(&mut self.id, text(header.job)) || is_first;
        if is_other {
            self.printer.clear();
            self.site.clear();
        }
        is_other |= update(&mut self.printer, text(header.printer));
        is_other |= update(&mut self.site, text(header.site));
        self.others.resize(header.group_by.len(), String::new());
        for (own, &column) in self.others.iter_mut().zip(&header.group_by) {
            is_other |= update(own, text(Some(column)));
        }
        is_other
    }
}
