//! A model as JSON, the same in a file and on the snapshot topic.

mod check;
mod family;
mod sharing;
mod streaming;

use std::collections::{BTreeMap, VecDeque};
use std::io::{BufReader, Read};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use family::FamilyFile;

use super::stored::{
    Aliases, Budget, Catalog, FamilyId, FamilyShapes, ForgottenFamilies, FormatVersion, Habits,
    History, Incidents, Lesson, Mix, NewsLog, Parameters, PastRuling, Routine, Symbols,
};
use crate::ktss::K;
use crate::ktss::pool::Merge;
use sharing::Sharing;

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("it has format {0}, and this release reads up to format {newest}: upgrade jobkin", newest = FormatVersion::NEWEST)]
    Newer(FormatVersion),
    #[error("{0}")]
    Invalid(String),
}

/// A model, the same in a file and on the snapshot topic. Only a snapshot has a `journal`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(bound = "", rename = "Model")]
// Format 1 lacks the rest, and a tool may have left out all but these.
#[schemars(extend("required" = ["k", "families"]))]
pub struct ModelFile<Journal> {
    #[serde(default = "first_format")]
    format: FormatVersion,
    /// How many sheets in a row the model looks at.
    #[schemars(with = "u8", range(min = 1, max = 32))]
    k: K,
    #[serde(default)]
    #[schemars(with = "String", extend("enum" = ["related", "any"]))]
    merge: Merge,
    #[serde(default)]
    symbols: Symbols,
    /// Whether the names of media are compared without regard to case.
    #[serde(default)]
    fold_case: bool,
    /// The sum of the jobs of `families` and of `forgotten`.
    #[serde(default)]
    jobs: u64,
    // `streaming` reads this and `lessons`.
    #[serde(skip_deserializing)]
    families: Vec<FamilyFile>,
    /// Each id that has merged away, and the family that it resolves to.
    #[serde(default)]
    merged: BTreeMap<FamilyId, FamilyId>,
    #[serde(default)]
    #[schemars(with = "Private")]
    history: History,
    // Format 1 has no budget, totals, forgotten families or lessons.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<f64>")]
    page_budget: Option<Budget>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    totals: Option<Totals>,
    #[serde(skip_serializing_if = "Option::is_none")]
    forgotten: Option<ForgottenFamilies>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    lessons: Option<Vec<Arc<Lesson>>>,
    // Formats 1 and 2 have no habits, incidents or aliases.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    habits: Option<Habits>,
    #[serde(default, skip_serializing_if = "Incidents::is_empty")]
    #[schemars(with = "Private")]
    incidents: Incidents,
    #[serde(default, skip_serializing_if = "Aliases::is_empty")]
    aliases: Aliases,
    // Formats 1 to 3 have no news, mix, routine or past rulings.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    news: Option<NewsLog>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    mix: Option<Mix>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    routine: Option<Routine>,
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    #[schemars(with = "Private")]
    past_rulings: VecDeque<Arc<PastRuling>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Private")]
    journal: Option<Journal>,
}

/// This member is jobkin's own, and may change with the format.
#[derive(JsonSchema)]
#[expect(dead_code, reason = "it stands for members that the schema leaves open")]
struct Private(serde_json::Value);

fn first_format() -> FormatVersion {
    FormatVersion::V1
}

#[derive(Default, Serialize, Deserialize)]
struct Totals {
    lessons: u64,
    rulings: u64,
    recurrences: u64,
}

impl<Journal> ModelFile<Journal> {
    pub fn new(catalog: &Catalog, journal: Option<Journal>) -> Self {
        let Catalog { format, jobs, last_lesson, rulings, recurrences, .. } = *catalog;
        let Parameters { k, merge, symbols, fold_case } = catalog.parameters;
        let keeps_lessons = catalog.format.keeps_lessons();
        let shapes = format.stores_typical().then(|| FamilyShapes::of(catalog));
        let families = catalog.families.values().map(|own| FamilyFile::new(own, shapes.as_ref()));
        Self {
            format,
            k,
            merge,
            symbols,
            fold_case,
            jobs,
            families: families.collect(),
            merged: catalog.merged.clone(),
            history: catalog.history.clone(),
            page_budget: keeps_lessons.then_some(catalog.budget),
            totals: keeps_lessons.then_some(Totals { lessons: last_lesson, rulings, recurrences }),
            forgotten: keeps_lessons.then(|| catalog.forgotten.clone()),
            lessons: keeps_lessons.then(|| catalog.lessons.values().cloned().collect()),
            habits: format.keeps_habits().then(|| catalog.habits.clone()),
            incidents: catalog.incidents.clone(),
            aliases: catalog.aliases.clone(),
            news: format.announces_news().then(|| catalog.news.clone()),
            mix: format.keeps_weeks().then(|| catalog.mix.clone()),
            routine: format.weighs_evidence().then(|| catalog.routine.clone()),
            past_rulings: catalog.past_rulings.clone(),
            journal,
        }
    }
}

impl From<&Catalog> for ModelFile<()> {
    fn from(catalog: &Catalog) -> Self {
        Self::new(catalog, None)
    }
}

/// Reads a model in the format that it has, and checks all that the learner relies on.
///
/// `open` gives the JSON from its start. What the model has in common with its `twin` is shared with
/// that, so loading a copy of a model that is in memory costs little more.
pub fn read<Journal: DeserializeOwned, R: Read>(
    open: impl Fn() -> R,
    twin: Option<&Catalog>,
) -> Result<(Catalog, Option<Journal>), ReadError> {
    #[derive(Deserialize)]
    struct Head {
        format: FormatVersion,
    }
    let file: ModelFile<Journal> =
        streaming::parse(&mut open(), Sharing::with(twin)).map_err(|error| {
            match serde_json::from_reader(BufReader::new(open())) {
                Ok(Head { format }) if format > FormatVersion::NEWEST => ReadError::Newer(format),
                _ => ReadError::Invalid(error.to_string()),
            }
        })?;
    if file.format > FormatVersion::NEWEST {
        return Err(ReadError::Newer(file.format));
    }
    let parameters = Parameters {
        k: file.k,
        merge: file.merge,
        symbols: file.symbols,
        fold_case: file.fold_case,
    };
    let totals = file.totals.unwrap_or_default();
    let mut catalog = Catalog {
        // One that a tool has stripped of its lessons is as good as format 1.
        format: if file.lessons.is_some() {
            file.format.max(FormatVersion::V2)
        } else {
            FormatVersion::V1
        },
        budget: file.page_budget.unwrap_or_default(),
        jobs: file.jobs,
        merged: file.merged,
        forgotten: file.forgotten.unwrap_or_default(),
        last_lesson: totals.lessons,
        rulings: totals.rulings,
        recurrences: totals.recurrences,
        history: file.history,
        ..Catalog::new(parameters)
    };
    for family in file.families {
        let id = family.id;
        let mut family = family.check(parameters.k).map_err(|why| ReadError::family(id, why))?;
        let same = twin.and_then(|twin| twin.families.get(&id));
        sharing::adopt(&mut family.vector, same.map(|same| &same.vector));
        if catalog.families.insert(id, family).is_some() {
            return Err(ReadError::family(id, "its id is used twice"));
        }
    }
    for lesson in file.lessons.into_iter().flatten() {
        if let Some(earlier) = catalog.lessons.insert(lesson.id, lesson) {
            return Err(ReadError::lesson(earlier.id, "its id is used twice"));
        }
    }
    check::ids(&catalog)?;
    // Format 1 has chains. Each link leads to a lower id, which has been resolved by then.
    for (gone, survivor) in catalog.merged.clone() {
        catalog.merged.insert(gone, catalog.resolve(survivor));
    }
    check::lessons(&catalog)?;
    if let Some(mut habits) = file.habits.filter(|_| catalog.format.keeps_habits()) {
        let mut sharing = Sharing::default();
        for (shape, habit) in &mut habits.shapes {
            if !sharing::adopt(habit, twin.and_then(|twin| twin.habits.shapes.get(shape))) {
                sharing.habit(Arc::make_mut(habit), &catalog);
            }
        }
        (catalog.habits, catalog.incidents, catalog.aliases) =
            (habits, file.incidents, file.aliases);
    }
    catalog.news = file.news.filter(|_| catalog.format.announces_news()).unwrap_or_default();
    catalog.mix = file.mix.filter(|_| catalog.format.keeps_weeks()).unwrap_or_default();
    catalog.routine = file.routine.filter(|_| catalog.format.weighs_evidence()).unwrap_or_default();
    catalog.past_rulings = file.past_rulings;
    check::news(&catalog)?;
    check::habits(&catalog)?;
    check::incidents_and_aliases(&catalog)?;
    Ok((catalog, file.journal))
}
