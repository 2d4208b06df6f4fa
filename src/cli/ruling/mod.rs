//! `fault`, `sound`, `forget`, `accept` and `teach`.

pub mod accept;
mod report;
pub mod teach;
mod which;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::support::flags::warned;
use super::support::guard::Guard;
use super::support::sites::SiteFlag;
use super::support::target::{Target, TargetFlags};
use crate::journal::Record;
use crate::model::choice::Choice;
use crate::model::{Catalog, FormatVersion, LessonId, Ruling, RulingKind, Subjects};
use crate::settings::Settings;
use crate::store::now;
use crate::util::text::{counted, word_for};
use report::Report;
use which::Which;

#[derive(clap::Args)]
pub struct Args {
    /// Why, in up to 300 characters. A fault's alert repeats it
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// In a ruling on many lessons, also take those that have a ruling already
    #[arg(long)]
    overrule: bool,
    #[command(flatten)]
    guard: Guard,
    #[command(flatten)]
    author: Author,
    /// Settings in TOML; config/jobkin.toml in the source shows them all
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    site: SiteFlag,
    #[command(flatten)]
    which: Which,
}

pub fn run(kind: RulingKind, args: &Args, out: &mut impl Write) -> Result<()> {
    let ruling = args.author.ruling(kind, args.note.as_deref())?;
    let settings =
        warned(Settings::load(args.config.as_deref(), &args.target.journal.overrides())?);
    let target = args.target.open_site(&settings, &args.site)?;
    target.require(FormatVersion::keeps_lessons, "lessons")?;
    let Choice { subjects, is_bulk, left_alone } =
        args.which.select(&target, kind, args.overrule, &settings)?;
    tell_left_alone(target.model().catalog(), &left_alone);
    ensure!(subjects != Subjects::default(), "no other lesson matches, so nothing has changed");
    if is_bulk && kind != RulingKind::Sound && !args.target.dry_run {
        let preview = Report::of(&mut target.model().clone(), &subjects, &ruling);
        if let Some(loss) = preview.loss(target.model().catalog()) {
            let question =
                if kind == RulingKind::Fault { "Rule them faults" } else { "Forget them" };
            args.guard.ask(&loss, question)?;
            match args.target.untouched_model().filter(|_| args.guard.backup.is_none()) {
                Some(kept) => note!("The model as it was stays in {}.", kept.display()),
                None => {
                    args.guard.save(target.model().catalog(), target.ledger(), &word_for(kind))?
                }
            }
        }
    }
    carry_out(&args.target, target, subjects, &ruling, out)
}

#[derive(clap::Args)]
struct Author {
    /// Who rules, for the event and the pages. Unset, the name that you are logged in under
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
}

impl Author {
    fn ruling(&self, kind: RulingKind, note: Option<&str>) -> Result<Ruling> {
        let mut variables = ["SUDO_USER", "USER", "LOGNAME"]
            .into_iter()
            .filter_map(|name| std::env::var(name).ok());
        let login = variables.find(|name| {
            Ruling::new(kind, None, Some(name), now()).is_ok_and(|own| own.by.is_some())
        });
        Ruling::new(kind, note, self.by.as_deref().or(login.as_deref()), now())
            .map_err(anyhow::Error::msg)
    }
}

fn tell_left_alone(catalog: &Catalog, left: &[LessonId]) {
    const MOST_NAMED: usize = 10;
    if left.is_empty() {
        return;
    }
    let faults = left.iter().filter(|id| catalog.lessons[id].is_fault()).count();
    let ids = Vec::from_iter(left.iter().take(MOST_NAMED).map(LessonId::to_string));
    note!(
        "left alone: {} an earlier ruling, {} among them ({}{}). --overrule takes them too",
        counted(left.len(), "lesson that has", "lessons that have"),
        counted(faults, "fault", "faults"),
        ids.join(", "),
        if left.len() > MOST_NAMED { ", …" } else { "" }
    );
}

fn carry_out(
    flags: &TargetFlags,
    mut target: Target,
    mut subjects: Subjects,
    ruling: &Ruling,
    out: &mut impl Write,
) -> Result<()> {
    subjects.seen = Some(subjects.standing(target.model().catalog()));
    flags.append(&mut target, Record::ruling(ruling, subjects.clone()))?;
    let catalog = target.model().catalog();
    if subjects.are_overtaken(catalog) {
        let outcome = match catalog.format.refuses_stale_rulings() {
            true => "so yours has changed nothing",
            false => "and yours has then been applied to what that left",
        };
        bail!(
            "somebody else's ruling on the same came first, {outcome}. --dry-run shows how things stand now"
        );
    }
    let (report, mut text) = (Report::of(target.model_mut(), &subjects, ruling), Vec::new());
    report.write(&mut text, target.model(), flags.dry_run)?;
    flags.finish(&target, &report.effects, &text, out)
}
