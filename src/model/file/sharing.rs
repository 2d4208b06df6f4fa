//! JSON spells out each medium, feature and job wherever it occurs. In memory they are kept once.

use std::hash::Hash;
use std::sync::Arc;

use hashbrown::HashSet;

use super::FamilyFile;
use crate::ktss::Feature;
use crate::model::stored::{Catalog, Example, Finding, Habit, Lesson, Medium, Run};

#[derive(Default)]
pub struct Sharing<'a> {
    twin: Option<&'a Catalog>,
    media: HashSet<Medium>,
    words: HashSet<Arc<[Medium]>>,
}

impl<'a> Sharing<'a> {
    pub fn with(twin: Option<&'a Catalog>) -> Self {
        let features = twin
            .iter()
            .flat_map(|twin| twin.families.values())
            .flat_map(|family| family.vector.features());
        Self { twin, words: features.map(Feature::shared_media).collect(), ..Self::default() }
    }

    pub fn family(&mut self, mut family: FamilyFile) -> FamilyFile {
        let same = self.twin.and_then(|twin| twin.families.get(&family.id));
        let FamilyFile { prefixes, suffixes, segments, short, founding, examples, .. } =
            &mut family;
        for words in [prefixes, suffixes, segments, short] {
            words.iter_mut().for_each(|word| self.word(word));
            words.shrink_to_fit();
        }
        for example in examples.iter_mut() {
            self.example(example, same.map_or(&[], |same| &same.examples));
        }
        examples.shrink_to_fit();
        self.finding(founding, same.and_then(|same| same.founding.as_ref()));
        family
    }

    /// Shares a lesson's parts with its family. `families` are those read so far, which jobkin
    /// writes in the order of their ids.
    pub fn lesson(&mut self, mut lesson: Lesson, families: &[FamilyFile]) -> Arc<Lesson> {
        let same = self.twin.and_then(|twin| twin.lessons.get(&lesson.id));
        if let Some(same) = same.filter(|same| ***same == lesson) {
            return same.clone();
        }
        let family = families.binary_search_by_key(&lesson.family, |family| family.id);
        let family = family.ok().map(|at| &families[at]);
        for job in lesson.inherited.iter_mut().flatten().chain([&mut lesson.job]) {
            self.example(job, family.map_or(&[], |family| &family.examples));
        }
        self.finding(&mut lesson.finding, family.and_then(|family| family.founding.as_ref()));
        lesson.features.iter_mut().chain([&mut lesson.marks]).for_each(|list| self.features(list));
        if let Some(repair) = lesson.grade.as_mut().and_then(|grade| grade.repair.as_mut()) {
            let repair = Arc::make_mut(repair);
            [&mut repair.media, &mut repair.removed].into_iter().for_each(|runs| self.runs(runs));
        }
        lesson.into()
    }

    /// Shares a habit's first job with a family's examples, since that job has usually founded a
    /// family.
    pub fn habit(&mut self, habit: &mut Habit, catalog: &Catalog) {
        let family = habit.uses.first().and_then(|used| catalog.families.get(&used.family));
        self.example(&mut habit.first, family.map_or(&[], |family| &family.examples));
    }

    fn example(&mut self, example: &mut Arc<Example>, alike: &[Arc<Example>]) {
        if !adopt(example, alike) {
            self.runs(&mut Arc::make_mut(example).media);
        }
    }

    fn finding(&mut self, finding: &mut Option<Arc<Finding>>, alike: Option<&Arc<Finding>>) {
        let Some(finding) = finding else { return };
        if !adopt(finding, alike) {
            let Finding { new_media, missing, .. } = Arc::make_mut(finding);
            new_media.iter_mut().for_each(|medium| intern(medium, &mut self.media));
            new_media.shrink_to_fit();
            self.features(missing);
        }
    }

    fn runs(&mut self, runs: &mut Vec<Run>) {
        for Run::One(name) | Run::Many { name, .. } in runs.iter_mut() {
            intern(name, &mut self.media);
        }
        runs.shrink_to_fit();
    }

    fn features(&mut self, features: &mut Vec<Feature<Medium>>) {
        for feature in features.iter_mut() {
            let mut word = feature.shared_media();
            self.word(&mut word);
            *feature = Feature::new(feature.kind(), word);
        }
        features.shrink_to_fit();
    }

    fn word(&mut self, word: &mut Arc<[Medium]>) {
        if !self.words.contains(word) {
            Arc::make_mut(word).iter_mut().for_each(|medium| intern(medium, &mut self.media));
        }
        intern(word, &mut self.words);
    }
}

/// Replaces `own` by the first of `others` that equals it, and returns whether there is one.
pub fn adopt<'a, T: PartialEq + 'a>(
    own: &mut Arc<T>,
    others: impl IntoIterator<Item = &'a Arc<T>>,
) -> bool {
    let same = others.into_iter().find(|other| *other == own);
    same.map(|same| *own = same.clone()).is_some()
}

fn intern<T: Eq + Hash + ?Sized>(own: &mut Arc<T>, known: &mut HashSet<Arc<T>>) {
    *own = known.get_or_insert(own.clone()).clone();
}
