//! A line for each job and its verdict, for `classify` and `replay`.

use std::io::Write;

use hashbrown::HashMap;
use serde::Serialize;

use super::file_report::JobInFile;
use super::{files, show};
use crate::model::{Bulletin, FamilyId, Synopsis, Verdict};
use crate::util::text::{clip, printable};

/// Writes a job's place and its verdict as one object on a line. Each site needs its own.
pub struct JsonLines {
    is_learning: bool,
    line: Vec<u8>,
    /// All jobs of a family that have no grade have the same verdict, until the model learns.
    of_family: HashMap<FamilyId, Vec<u8>>,
}

impl JsonLines {
    /// `is_learning` says that the model learns each job after its line is written.
    pub fn new(is_learning: bool) -> Self {
        Self { is_learning, line: Vec::new(), of_family: HashMap::new() }
    }

    pub fn write(
        &mut self,
        out: &mut impl Write,
        entry: &JobInFile<'_>,
        verdict: &Verdict,
        incident: Option<&Synopsis>,
        news: Option<&Bulletin>,
    ) -> std::io::Result<()> {
        let [id, printer] = entry.job.labels();
        self.line.clear();
        self.member(r#"{"file":"#, entry.file)?;
        self.member(r#","line":"#, entry.line)?;
        self.member(r#","id":"#, id)?;
        self.member(r#","printer":"#, printer)?;
        if !entry.job.site.is_empty() {
            self.member(r#","site":"#, &entry.job.site)?;
        }
        if let Some(Synopsis { id, kind, printer, cause, .. }) = incident {
            self.member(
                r#","incident":"#,
                serde_json::json!({"id": id, "kind": kind, "printer": printer, "medium": cause.medium()}),
            )?;
        }
        if let Some(Bulletin { id, kind, severity, .. }) = news {
            let news = serde_json::json!({"id": id, "kind": kind, "severity": severity});
            self.member(r#","news":"#, news)?;
        }
        let json = || files::json_line(verdict);
        if !verdict.known && self.is_learning {
            self.of_family.clear();
        }
        let verdict = match verdict.family.filter(|_| verdict.grade.is_none()) {
            Some(family) => self.of_family.entry(family).or_insert_with(json),
            None => &json(),
        };
        // The verdict's members follow, so its `{` gives way to a comma.
        self.line.push(b',');
        self.line.extend_from_slice(&verdict[1..]);
        out.write_all(&self.line)
    }

    fn member(&mut self, key: &str, value: impl Serialize) -> serde_json::Result<()> {
        self.line.extend_from_slice(key.as_bytes());
        serde_json::to_writer(&mut self.line, &value)
    }
}

pub fn write_text(
    out: &mut impl Write,
    entry: &JobInFile<'_>,
    verdict: &Verdict,
) -> std::io::Result<()> {
    let place = format!(
        "{}:{:<4} {}{}",
        entry.file,
        entry.line,
        clip(&entry.job.id, 40),
        show::at_site(&entry.job.site)
    );
    let family = match verdict.family {
        Some(family) if verdict.grade.as_ref().is_some_and(|grade| grade.is_recurrence()) => {
            format!("FAULT {family}")
        }
        Some(family) if verdict.grade.is_some() => format!("UNUSUAL {family}"),
        Some(family) => format!("family {family}"),
        None => "NOVEL".to_owned(),
    };
    let name = verdict.name.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
    writeln!(
        out,
        "{}",
        printable(&format!("{place}  {family:<11} {name}{}", clip(&verdict.pattern, 100)))
    )?;
    verdict.grade.iter().try_for_each(|grade| show::grade(out, grade, verdict.ruling.as_ref()))?;
    verdict.finding.iter().try_for_each(|finding| show::finding(out, finding))
}
