use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::support::flags::ClusterFlags;
use super::support::sites::SiteFlag;
use super::support::{files, runtime, show, target};
use crate::job::SiteName;
use crate::journal::snapshot::{self, SnapshotId};
use crate::journal::{CountedTopic, Genesis, Ledger, Models, Record, SiteModel};
use crate::kafka::{
    Cluster, Delivery, ErrorKind, RecordLimits, Start, Topic, Writer, prepare_topics,
    write_snapshot,
};
use crate::settings::Settings;
use crate::store::{Loaded, genesis_record, load, new_journal_id};
use crate::util::text::counted;

/// Begin a new journal from a backup, or from a model made by `learn`. With --site, begin one site
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  jobkin restore backup.json --config jobkin.toml\n  \
    jobkin restore history.json --site lyon\n  \
    jobkin snapshot --site lyon | jobkin restore - --site nice --families-only")]
pub struct Args {
    /// A model from snapshot, learn or cluster; - is stdin
    model: PathBuf,
    /// Where to go on in the jobs: beginning, end, or a time such as 2026-03-01T22:00:00Z [default:
    /// where the backup stopped, if the topic is the same]
    #[arg(long, value_name = "WHERE", value_parser = |text: &str| Start::try_from(text.to_owned()))]
    start: Option<Start>,
    /// Begin this site from the model, while the others run. Of a model with sites, it takes this one
    #[arg(long, value_name = "NAME", conflicts_with = "start")]
    site: Option<SiteName>,
    /// Go on though the site exists, and drop what it has learned
    #[arg(long, requires = "site")]
    replace: bool,
    /// Take the families, names, rulings and aliases, but no counts, printers or habits, as from a sister site
    #[arg(long, requires = "site")]
    families_only: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let mut models: Models = files::read_models(&args.model)?;
    let (settings, cluster) = args.cluster.connect()?;
    if let Some(conflict) = models.unnamed.catalog.parameters.conflict_with(settings.parameters()) {
        bail!("the model was learned with {conflict}; the daemon would refuse it");
    }
    // The alerts of a replay have paged nobody, and wait for nobody.
    for SiteModel { catalog, .. } in models.all_mut().filter(|own| own.ledger.is_none()) {
        (catalog.incidents, catalog.news) =
            (catalog.incidents.emptied(), catalog.news.clone().emptied());
    }
    let limits = prepare_topics(&cluster, &[Topic::Journal, Topic::Snapshots])?;
    let Some(site) = &args.site else {
        return begin_journal(args, &settings, (&cluster, limits), models.under_own_name(), out);
    };
    let model = args.model_of(site, models)?;
    match load(&cluster, &runtime::on_progress())? {
        Some(loaded) => begin_site(args, (&cluster, loaded), site, &model, out),
        None => {
            let mut models = Models::from(model.catalog.blank());
            models.insert(site.clone(), model);
            begin_journal(args, &settings, (&cluster, limits), models, out)
        }
    }
}

impl Args {
    /// What `site` is to begin with.
    fn model_of(&self, site: &SiteName, mut models: Models) -> Result<SiteModel> {
        if !models.named.is_empty() {
            SiteFlag { site: Some(site.clone()) }.in_file(&models)?;
        }
        let model = models.named.remove(site).unwrap_or(models.unnamed);
        if self.families_only {
            return Ok(model.catalog.without_traffic().into());
        }
        if !models.saved_from.is_unnamed() && models.saved_from != *site {
            note!(
                "warning: this is the model of {}, whose counts, printers and incidents come along; \
                 --families-only leaves them out",
                models.saved_from.in_words()
            );
        }
        Ok(model)
    }
}

fn begin_site(
    args: &Args,
    (cluster, mut loaded): (&Cluster, Loaded),
    site: &SiteName,
    model: &SiteModel,
    out: &mut impl Write,
) -> Result<()> {
    let (fleet, name) = (&loaded.fleet, site.in_words());
    let head = fleet.head.model.catalog();
    ensure!(
        head.format.keeps_sites(),
        "the journal is still of format {}, which has no sites. It upgrades itself once every \
         instance runs this release",
        head.format
    );
    if let Some(conflict) = model.catalog.parameters.conflict_with(head.parameters) {
        bail!("the model was learned with {conflict}, unlike the journal's");
    }
    let old = fleet.site(site);
    if let Some(old) = old.map(|old| old.model.catalog()).filter(|old| !old.families.is_empty()) {
        ensure!(
            args.replace,
            "{name} exists, and has {}; --replace drops that",
            show::headline(old)
        );
    }
    let limit = fleet.ledger().max_sites;
    ensure!(
        old.is_some() || !fleet.has_sites() || fleet.has_room_for_site(),
        "there is no room for {name}: limits.sites = {limit} is reached"
    );
    let replaces = old.map(|old| old.ledger.since);
    let json = serde_json::to_string(model)?;
    target::append(
        cluster,
        &mut loaded,
        Record::RestoreSite { site: site.clone(), replaces, model: json },
    )?;
    // The fold now stands before the last part, which alone decides.
    let last = loaded.fleet.ledger().offset;
    loaded.catch_up(last + 1, &runtime::on_progress())?;
    ensure!(
        loaded.fleet.site(site).is_some_and(|new| new.ledger.since == last),
        "{name} was begun or changed meanwhile, or the last room was taken, so nothing has changed; try again"
    );
    Ok(writeln!(out, "{name} now has {}", show::headline(&model.catalog))?)
}

fn begin_journal(
    args: &Args,
    settings: &Settings,
    (cluster, mut limits): (&Cluster, RecordLimits),
    mut models: Models,
    out: &mut impl Write,
) -> Result<()> {
    let (backup, headline) = (models.unnamed.ledger.take(), show::headline_of_all(&models));
    for topic in [Topic::Journal, Topic::Snapshots] {
        let is_new = cluster.span(topic, 0)?.1 == 0;
        ensure!(
            is_new,
            "{} has been written to, and restore overwrites nothing: stop all instances, then \
             delete it or set another name. With --site, it begins one site while the others run",
            cluster.name(topic)
        );
    }

    let places = cluster
        .by_topic()
        .map(|topic| place(&topic, backup.as_ref(), args.start, settings.topics.start));
    let (mut sources, sentences): (Vec<_>, Vec<_>) =
        places.collect::<Result<Vec<_>>>()?.into_iter().unzip();
    let first = sources.remove(0);
    let (id, jobs_topic) = (new_journal_id(), first.name.clone());
    let mut ledger = Ledger::new(&id, &jobs_topic);
    (ledger.first, ledger.more_topics) = (first, sources);
    backup.into_iter().for_each(|backup| ledger.continue_from(backup));
    let parameters = models.unnamed.catalog.parameters;
    // The journal's first record decides who begins it. A loser's snapshots would replace the winner's.
    let mut writer = Writer::for_snapshots(&cluster.connection)?;
    let genesis = Genesis { model: parameters, jobs_topic, restored: true };
    let stored = writer.write_once(&[genesis_record(&id, genesis)])?;
    ensure!(
        stored == [Delivery::Stored { offset: 0 }],
        "another restore or an instance began the journal meanwhile, so this model is not restored. \
         To have it instead, stop all instances, delete both topics and try again"
    );
    for view in models.into_fleet(ledger, settings.limits.sites).snapshot_views(|_| false) {
        let id = SnapshotId::of(&view.ledger);
        write_snapshot(&mut writer, &mut limits, &id, &snapshot::encode(&view)).context(
            "the journal is begun, but lacks its model: delete both topics and try again",
        )?;
    }

    Ok(writeln!(out, "restored {headline}; {}", sentences.join("; "))?)
}

/// Where to go on in the topic of `cluster`, and that in words. `told` is the flag, and `set` the
/// setting, which the daemon applies to a topic that has no positions.
fn place(
    cluster: &Cluster,
    backup: Option<&Ledger>,
    told: Option<Start>,
    set: Start,
) -> Result<(CountedTopic, String)> {
    let name = cluster.name(Topic::Jobs);
    let (topic_id, exists) = match cluster.topic_id(Topic::Jobs) {
        Err(error) if error.kind == ErrorKind::Missing && told.is_none() => (None, false),
        id => (id?, true),
    };
    let was_read = |source: &&CountedTopic| !source.positions.is_empty();
    let earlier = backup.and_then(|backup| backup.source(name)).filter(was_read);
    let is_same = |earlier: &&CountedTopic| {
        exists
            && earlier.topic_id.as_ref().zip(topic_id.as_ref()).is_none_or(|(old, new)| old == new)
    };
    let fresh = CountedTopic { topic_id: topic_id.clone(), ..CountedTopic::new(name) };
    if let Some(start) = told {
        let open: usize =
            earlier.iter().flat_map(|source| source.open.values()).map(|open| open.0.len()).sum();
        if open > 0 {
            note!(
                "{} in pieces had not ended at the backup, and will not be found again",
                counted(open, "job", "jobs")
            );
        }
        let source = CountedTopic { positions: cluster.offsets_at(start)?, ..fresh };
        return Ok((source, format!("{name} will be read from {start}")));
    }
    if let Some(source) = earlier.filter(is_same) {
        return Ok((source.clone(), format!("{name} will be read from where the backup stopped")));
    }
    if backup.is_none_or(|backup| !backup.sources().any(|source| was_read(&source))) {
        let start = if set == Start::End {
            "the end that it has when the daemon starts".to_owned()
        } else {
            set.to_string()
        };
        return Ok((fresh, format!("{name} will be read from {start}")));
    }
    ensure!(
        !exists || !cluster.has_jobs_before(Start::End)?,
        "{name} is another topic than the backup has read, and holds records, which may be copies of \
         jobs that it has counted. Say where to go on, with --start end, --start TIME or --start beginning"
    );
    let sentence = format!(
        "{name} is another topic than the backup has read, and is empty. All that comes into it will be counted, copies of old jobs too"
    );
    Ok((CountedTopic { positions: [(0, 0)].into(), ..fresh }, sentence))
}
