//! Taking off what was put around a file: gzip, zstd, zip, a spreadsheet, MIME, or binary IPP.

mod source;
mod workbook;

use std::io;

use zip::ZipArchive;

use super::FileError;
use crate::job::Warnings;
use crate::job::record::packing_of;
use source::Packing;
pub use source::{Source, temporary_file};
use workbook::Kind;
pub use workbook::NO_VALUE;

/// How many times over a file may be packed.
const MOST_DEPTH: usize = 4;

/// A file with nothing left around it.
#[derive(Clone)]
pub struct Unpacked {
    /// The file's name within those that hold it, such as `export.zip/monday.csv`.
    pub name: String,
    pub source: Source,
    /// What was taken off, for the user to check.
    pub notes: Vec<String>,
    pub warnings: Warnings,
    /// A worksheet, written as CSV in UTF-8.
    pub is_worksheet: bool,
}

impl Unpacked {
    /// The extension of the file's name, leaving out those of packings.
    pub fn extension(&self) -> Option<String> {
        let name = self.name.to_lowercase();
        Some(name.trim_end_matches(".gz").trim_end_matches(".zst").rsplit_once('.')?.1.to_owned())
    }

    fn within(&self, name: &str, source: Source, note: &str) -> Self {
        let name = format!("{}/{}", self.name, crate::util::text::printable(name));
        Self {
            name,
            source,
            notes: [&self.notes[..], &[note.to_owned()]].concat(),
            warnings: Warnings::default(),
            is_worksheet: false,
        }
    }
}

/// Shows `visit` each file that `outer` is or holds.
pub fn each_unpacked<E: From<FileError>>(
    mut outer: Unpacked,
    worksheet: Option<&str>,
    visit: &mut impl FnMut(Unpacked) -> Result<(), E>,
) -> Result<(), E> {
    let failed = |why: &dyn std::fmt::Display| E::from(FileError::new(why).at(&outer.name));
    if outer.notes.len() > MOST_DEPTH {
        return Err(failed(&format_args!("it is packed more than {MOST_DEPTH} times over")));
    }
    let head = outer.source.head(1024).map_err(|error| failed(&error))?;
    if let Some(packing) = packing_of(&head) {
        let packed = outer.source.head(packing.most_bytes).map_err(|error| failed(&error))?;
        if packed.len() as u64 == packing.most_bytes && !packing.has_trailer {
            let (name, most) = (packing.name, packing.most_bytes);
            return Err(failed(&format_args!(
                "{name} may have {most} bytes; give its ticket a file of its own"
            )));
        }
        let text = (packing.unpack)(&packed).map_err(|error| failed(&error))?;
        let source =
            outer.source.member(|spool| spool.write_all(&text)).map_err(|error| failed(&error))?;
        outer.notes.push(packing.name.to_owned());
        return visit(Unpacked { source, ..outer });
    }
    let (packing, note) = match head[..] {
        [0x1f, 0x8b, ..] => (Packing::Gzip, "gzip"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            (Packing::Zstd, "zstd")
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            return each_zipped(&outer, worksheet, visit);
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return workbook::each_worksheet(&outer, Kind::Xls, worksheet, visit);
        }
        _ => {
            return foreign(&head).map_or_else(
                || visit(outer.clone()),
                |what| Err(failed(&format_args!("this is {what}"))),
            );
        }
    };
    outer.source = outer.source.inside(packing);
    outer.notes.push(note.to_owned());
    each_unpacked(outer, worksheet, visit)
}

fn each_zipped<E: From<FileError>>(
    outer: &Unpacked,
    worksheet: Option<&str>,
    visit: &mut impl FnMut(Unpacked) -> Result<(), E>,
) -> Result<(), E> {
    let failed = |error: io::Error| {
        E::from(FileError::new(format_args!("cannot unzip it: {error}")).at(&outer.name))
    };
    let mut archive =
        outer.source.seekable().and_then(|file| Ok(ZipArchive::new(file)?)).map_err(failed)?;
    let claimed = archive.decompressed_size().unwrap_or(0);
    outer.source.check_growth(claimed.try_into().unwrap_or(u64::MAX)).map_err(failed)?;
    let kinds = [
        ("xl/workbook.xml", Kind::Xlsx),
        ("xl/workbook.bin", Kind::Xlsb),
        ("content.xml", Kind::OpenDocument),
        ("encrypted-package", Kind::OpenDocument),
    ];
    if let Some((_, kind)) =
        kinds.into_iter().find(|(part, _)| archive.index_for_name(part).is_some())
    {
        return workbook::each_worksheet(outer, kind, worksheet, visit);
    }
    let mut spent = 0;
    for at in 0..archive.len() {
        let mut entry = archive.by_index(at).map_err(|error| failed(error.into()))?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        if entry.is_dir() || name.split('/').any(is_litter) {
            continue;
        }
        let copy = |spool: &mut dyn io::Write| {
            io::copy(&mut outer.source.guard(&mut entry, spent), spool).map(|bytes| spent += bytes)
        };
        let source = outer.source.member(copy).map_err(failed)?;
        each_unpacked(outer.within(&name, source, "zip"), worksheet, visit)?;
    }
    Ok(())
}

/// Whether a file or folder is one that systems leave behind unasked.
pub fn is_litter(name: &str) -> bool {
    name.starts_with('.') && name != "."
        || name.starts_with("~$")
        || ["__MACOSX", "Thumbs.db", "desktop.ini"].contains(&name)
}

/// What a file is that jobkin does not read, and what to do about it.
fn foreign(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32; save it as UTF-8",
        [0xfd, b'7', b'z', b'X', b'Z', ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
        | [4, 0x22, 0x4d, 0x18, ..] => {
            "compressed with xz, bzip2 or lz4; unpack it, or use gzip, zstd or zip"
        }
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', ..] => {
            "a 7z or RAR archive; unpack it"
        }
        _ if head.get(257..262) == Some(b"ustar") => {
            "a tar archive; unpack it, and name the folder"
        }
        [b'O', b'b', b'j', 1, ..] => "an Avro container; convert it to JSON",
        [b'P', b'A', b'R', b'1', ..0x20, ..] | [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => {
            "Parquet or Arrow; convert it to JSON or CSV"
        }
        _ if head.starts_with(b"SQLite format 3\0") => "an SQLite database; export the jobs as CSV",
        [b'%', b'P', b'D', b'F', ..] | [b'%', b'!', b'P', b'S', ..] => {
            "a document to print, and no list of jobs"
        }
        _ => return None,
    })
}
