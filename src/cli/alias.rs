use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::support::flags::warned;
use super::support::sites::SiteFlag;
use super::support::table;
use super::support::target::TargetFlags;
use crate::journal::Record;
use crate::model::{Aliases, Catalog, FormatVersion, Medium, Symbols, spell};
use crate::settings::Settings;
use crate::util::text::{counted, printable};

/// Declare a medium another name for an old one, from now on. Without names, list those there are
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin alias gloss-250-fsc cover-gloss-250")]
pub struct Args {
    /// The name that jobs will have
    #[arg(requires = "meaning")]
    new: Option<String>,
    /// The medium that the model knows, and that it stands for
    #[arg(group = "meaning")]
    old: Option<String>,
    /// Let the new name stand for itself again
    #[arg(long, group = "meaning", requires = "new")]
    remove: bool,
    /// Settings in TOML; config/jobkin.toml in the source shows them all
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    site: SiteFlag,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let settings =
        warned(Settings::load(args.config.as_deref(), &args.target.journal.overrides())?);
    let mut target = args.target.open_site(&settings, &args.site)?;
    let catalog = target.model().catalog();
    let decoder = settings.decoder(catalog.parameters);
    let [name, medium] = [&args.new, &args.old]
        .map(|name| name.as_ref().map(|name| Medium::from(decoder.medium(name))));
    let Some(name) = name else {
        let rows =
            catalog.aliases.iter().map(|(name, medium)| [name.to_string(), medium.to_string()]);
        return Ok(table::write(out, ["name", "stands for"], rows)?);
    };
    target.require(FormatVersion::has_samples_and_aliases, "aliases")?;
    check(catalog, &name, medium.as_ref(), settings.limits.medium_bytes)?;
    args.target
        .append(&mut target, Record::Alias { name: name.clone(), medium: medium.clone() })?;
    ensure!(
        target.model_mut().aliases_mut().set(&name, medium.as_ref()),
        "somebody else's alias came first, so yours has changed nothing"
    );
    let report = report(target.model().catalog(), &name, &args.site, args.target.dry_run);
    args.target.finish(&target, &[], report.as_bytes(), out)
}

fn check(
    catalog: &Catalog,
    name: &Medium,
    medium: Option<&Medium>,
    most_bytes: usize,
) -> Result<()> {
    let aliases = &catalog.aliases;
    let Some(medium) = medium else {
        ensure!(aliases.resolve(name) != &**name, "{} is no alias", spell(&[name]));
        return Ok(());
    };
    let (own, meant) = (spell(&[name]), aliases.resolve(medium));
    ensure!(
        catalog.parameters.symbols == Symbols::Media,
        "a model of layouts has no names of media"
    );
    ensure!(
        (1..=most_bytes).contains(&name.len()),
        "a name has from 1 to {most_bytes} bytes (limits.medium_bytes)"
    );
    ensure!(meant != &**name, "{own} would stand for itself");
    ensure!(
        catalog.media().any(|known| **known == *meant),
        "the model has no medium {}; the new name comes first, and then the old",
        spell(&[medium])
    );
    ensure!(
        aliases.clone().set(name, Some(medium)),
        "a model has at most {} aliases",
        Aliases::MOST
    );
    Ok(())
}

fn report(catalog: &Catalog, name: &Medium, site: &SiteFlag, is_dry_run: bool) -> String {
    let (own, meant) = (spell(&[name]), catalog.aliases.resolve(name));
    let verb = if is_dry_run { "would be" } else { "is now" };
    if meant == &**name {
        return format!("{} {verb} a medium of its own.\n", printable(&own));
    }
    let mut lines = vec![format!("{own} {verb} read as {}.", spell(&[meant]))];
    let lessons = Vec::from_iter(catalog.lessons.values().filter(|lesson| lesson.has_medium(name)));
    if !lessons.is_empty() {
        let faults = lessons.iter().filter(|lesson| lesson.is_fault()).count();
        lines.push(format!(
            "No job will match the {} under that name again, {} among them. \
             `jobkin forget --medium {}{}` takes them out, and ends their incidents.",
            counted(lessons.len(), "lesson learned", "lessons learned"),
            counted(faults, "fault", "faults"),
            shlex::try_quote(name).unwrap_or_default(),
            site.again()
        ));
    }
    lines.iter().fold(String::new(), |text, line| text + &printable(line) + "\n")
}
