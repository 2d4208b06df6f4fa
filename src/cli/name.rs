use std::io::Write;

use anyhow::Result;

use super::support::flags::ClusterFlags;
use super::support::sites::SiteFlag;
use crate::journal::Record;
use crate::kafka::Writer;
use crate::model::{FamilyId, FamilyShapes, check_words};
use crate::store::{Loaded, journal_record};
use crate::util::text::printable;

/// Name a family, for all instances at once
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin name 7 \"perfect-bound book\"")]
pub struct Args {
    /// The family's id, or that of one merged into it
    id: u32,
    /// Up to 80 characters; "" takes the name away
    name: String,
    #[command(flatten)]
    cluster: ClusterFlags,
    #[command(flatten)]
    site: SiteFlag,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let name = args.name.trim();
    check_words("name", name, 80).map_err(anyhow::Error::msg)?;
    let (_, cluster, Loaded { fleet, .. }) = args.cluster.load()?;
    let state = fleet.site(&args.site.in_journal(&fleet)?).expect("it has just been found");
    let family = state.model.catalog().find_family(FamilyId(args.id))?;
    let record = Record::Name { family: family.id, name: name.to_owned() };
    Writer::new(&cluster.connection)?.write_once(&[journal_record(&state.ledger, record)])?;
    let outcome = if name.is_empty() {
        "has no name now".to_owned()
    } else {
        format!("is now named \"{name}\"")
    };
    let label = FamilyShapes::of(state.model.catalog()).label(family, None);
    Ok(writeln!(out, "family {} ({}) {outcome}", family.id, printable(&label))?)
}
