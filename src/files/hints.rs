//! What the user says of a file, so that it need not be guessed.

use encoding_rs::Encoding;

use crate::job::{Pointer, Split};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// One job a line, as text or JSON
    #[value(alias = "text", alias = "jsonl")]
    Lines,
    /// A JSON array of jobs, or JSON objects one after another
    Json,
    /// CSV or TSV with a header
    #[value(alias = "tsv")]
    Csv,
    /// One JDF ticket
    Jdf,
    /// IPP job attributes, binary or as ipptool -j prints them
    Ipp,
}

/// What the user says of a file. The rest is worked out.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub worksheet: Option<String>,
    /// Where a JSON document has its list of jobs.
    pub jobs: Option<Pointer>,
    /// The column with a row's number of sheets. Empty says that there is none.
    pub count: Option<String>,
    /// Further columns that tell jobs with one id apart.
    pub group_by: Vec<String>,
    /// Whether a job's rows are in order, whatever their times or numbers say.
    pub is_in_order: bool,
    /// For tickets that give no number of pages.
    pub pages: Option<u64>,
    /// The flags that were given, of `id`, `printer` and the like. A column that one names must be there.
    pub named: Vec<&'static str>,
    /// The split that the model suggests, if it has learned anything.
    pub likely_split: Option<Split>,
}
