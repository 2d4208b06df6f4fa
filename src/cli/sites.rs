use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::support::flags::ClusterFlags;
use super::support::guard::Guard;
use super::support::sites::SiteFlag;
use super::support::{files, show, table, target};
use crate::job::SiteName;
use crate::journal::{Fleet, Ledger, Models, Record, State};
use crate::observe::SiteSummary;
use crate::util::text::grouped;

/// List the sites, those that need somebody first, or remove one
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  jobkin sites --config jobkin.toml\n  jobkin sites --remove lyon"
)]
pub struct Args {
    /// List the sites of this model file, and not the daemon's
    #[arg(long, value_name = "MODEL", conflicts_with = "brokers")]
    model: Option<PathBuf>,
    /// Print one line of JSON for each site
    #[arg(long)]
    json: bool,
    /// Drop this site's model. A further job of the site begins it anew
    #[arg(long, value_name = "NAME", conflicts_with_all = ["model", "json"])]
    remove: Option<SiteName>,
    #[command(flatten)]
    guard: Guard,
    #[command(flatten)]
    cluster: ClusterFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    if let Some(site) = &args.remove {
        return remove(args, site, out);
    }
    let fleet = match &args.model {
        Some(path) => of_file(files::read_models(path)?),
        None => args.cluster.load()?.2.fleet,
    };
    let sites = SiteSummary::all(&fleet);
    if args.json {
        return Ok(sites.iter().try_for_each(|site| out.write_all(&files::json_line(site)))?);
    }
    let row = |own: SiteSummary| {
        let [families, jobs, printers] =
            [grouped(own.families), grouped(own.jobs), grouped(own.printers)];
        let status = own.status.in_words().to_owned();
        [show::site(&own.site), status, families, jobs, printers, own.needs.in_words().join(", ")]
    };
    let header = ["site", "model", ">families", ">jobs", ">printers", "waiting"];
    Ok(table::write(out, header, sites.into_iter().map(row))?)
}

/// A model from `learn` has no ledger, and has had its warm-up.
fn of_file(models: Models) -> Fleet {
    let mut models = models.under_own_name();
    let warmed_up = || {
        let mut ledger = Ledger::new("", "");
        ledger.warm_up = false;
        ledger
    };
    models.all_mut().for_each(|own| _ = own.ledger.get_or_insert_with(warmed_up));
    let mut ledger = warmed_up();
    models.unnamed.ledger.take().into_iter().for_each(|backup| ledger.continue_from(backup));
    models.into_fleet(ledger, 0)
}

fn remove(args: &Args, site: &SiteName, out: &mut impl Write) -> Result<()> {
    let (_, cluster, mut loaded) = args.cluster.load()?;
    ensure!(loaded.fleet.has_sites(), "the model has no sites");
    SiteFlag { site: Some(site.clone()) }.in_journal(&loaded.fleet)?;
    let State { model, ledger } = loaded.fleet.site(site).expect("it has just been found");
    let (name, since) = (site.in_words(), ledger.since);
    args.guard.ask(&format!("{name} has {}.", show::headline(model.catalog())), "Remove it")?;
    args.guard.save(model.catalog(), Some(ledger), "removal")?;
    target::append(&cluster, &mut loaded, Record::RemoveSite { site: site.clone(), since })?;
    let is_same = loaded.fleet.site(site).is_some_and(|own| own.ledger.since == since);
    ensure!(is_same, "{name} was removed or replaced meanwhile, so nothing has changed");
    Ok(writeln!(out, "removed {name}; a further job of it begins it anew")?)
}
