//! What a page lets a person rule on. A form names it as text, such as `incident:12`.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::model::{
    Catalog, FamilyId, IncidentId, LessonId, Model, NewsId, RulingKind, ShapeId, Subjects, choice,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Accept,
    Name,
    Fault,
    Sound,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// An incident, or its case with this number.
    Incident(IncidentId, Option<usize>),
    News(NewsId),
    Lesson(LessonId),
    Shape(ShapeId),
    Family(FamilyId),
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Incident(id, None) => write!(f, "incident:{id}"),
            Self::Incident(id, Some(case)) => write!(f, "incident:{id}:{case}"),
            Self::News(id) => write!(f, "news:{id}"),
            Self::Lesson(id) => write!(f, "lesson:{id}"),
            Self::Shape(id) => write!(f, "shape:{id}"),
            Self::Family(id) => write!(f, "family:{id}"),
        }
    }
}

impl FromStr for Subject {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match Vec::from_iter(text.split(':'))[..] {
            ["incident", id] => Self::Incident(IncidentId(id.parse()?), None),
            ["incident", id, case] => Self::Incident(IncidentId(id.parse()?), Some(case.parse()?)),
            ["news", id] => Self::News(NewsId(id.parse()?)),
            ["lesson", id] => Self::Lesson(LessonId(id.parse()?)),
            ["shape", id] => Self::Shape(id.parse().map_err(anyhow::Error::msg)?),
            ["family", id] => Self::Family(FamilyId(id.parse()?)),
            _ => bail!("expected a kind and an id, as in incident:12"),
        })
    }
}

impl Subject {
    /// The words after `jobkin` of the command `verb` on it.
    pub fn command(self, verb: &str, catalog: &Catalog) -> Vec<String> {
        let flag =
            |name: &str, value: &dyn fmt::Display| vec![format!("--{name}"), value.to_string()];
        let rest = match self {
            Self::Incident(id, None) => flag("incident", &id),
            Self::Incident(id, Some(case)) => [flag("incident", &id), flag("case", &case)].concat(),
            Self::News(id) => flag("news", &id),
            Self::Lesson(id) => match catalog.lessons.get(&id).and_then(|own| own.event.as_ref()) {
                Some(event) => flag("event", event),
                None => flag("lesson", &id),
            },
            Self::Shape(id) => flag("shape", &id),
            Self::Family(id) => vec![id.to_string(), "NAME".to_owned()],
        };
        [vec![verb.to_owned()], rest].concat()
    }

    /// Its page, from the root.
    pub fn path(self, catalog: &Catalog) -> String {
        match self {
            Self::Incident(id, _) => format!("incidents/{id}"),
            Self::News(id) => format!("news/{id}"),
            Self::Lesson(id) => match catalog.lessons.get(&id) {
                Some(lesson) => match &lesson.event {
                    Some(event) => format!("events/{event}"),
                    None => format!("families/{}", catalog.resolve(lesson.family)),
                },
                None => "rulings".to_owned(),
            },
            Self::Shape(id) => format!("shapes/{id}"),
            Self::Family(id) => format!("families/{}", catalog.resolve(id)),
        }
    }

    /// Changes whenever somebody rules on it. A form has what its reader saw.
    pub fn standing(self, catalog: &Catalog) -> String {
        let ruling = match self {
            Self::Incident(id, _) => {
                catalog.incidents.get(id).and_then(|own| own.synopsis.ruling.as_ref())
            }
            Self::News(id) => catalog.news.get(id).and_then(|own| own.ruling.as_ref()),
            Self::Lesson(id) => catalog.lessons.get(&id).and_then(|own| own.ruling.as_ref()),
            Self::Shape(id) => catalog.habits.get(id).and_then(|own| own.ruling.as_ref()),
            Self::Family(id) => {
                let lessons = catalog.lessons_of(catalog.resolve(id));
                lessons.filter_map(|own| own.ruling.as_ref()).max_by_key(|ruling| ruling.at)
            }
        };
        ruling.map(|ruling| ruling.at.to_string()).unwrap_or_default()
    }

    /// The subjects of the ruling that a button makes, or why it cannot be made.
    pub fn subjects(self, model: &Model, kind: RulingKind, name: Option<&str>) -> Result<Subjects> {
        let catalog = model.catalog();
        match self {
            Self::Incident(id, case) => {
                let choice = choice::of_incident(catalog, id, case, kind, false)?;
                ensure!(
                    !choice.is_bulk || kind != RulingKind::Fault,
                    "a storm may hold sound products too. Rule on it with the command, which shows what it would do"
                );
                Ok(choice.subjects)
            }
            Self::News(id) => Ok(choice::of_news(catalog, id, false)?.subjects),
            Self::Lesson(id) => {
                ensure!(catalog.lessons.contains_key(&id), "there is no lesson {id}");
                Ok(Subjects { lessons: vec![id], ..Subjects::default() })
            }
            Self::Shape(id) => choice::of_shape(model.norms(), id, kind),
            Self::Family(id) => choice::of_family(catalog, id, name),
        }
    }
}
