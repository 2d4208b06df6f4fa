use std::sync::Arc;

use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

use super::finding::Nearest;
use super::index::{Index, Probe};
use super::{
    Capacity, Catalog, Example, Family, FamilyId, Finding, Medium, Novelty, Origin, OverLimit,
    Rules, Sheets, Timestamp, Verdict,
};
use crate::ktss::Vector;
use crate::ktss::graph::{FeatureId, Symbol};
use crate::ktss::pool::Neighbour;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    FamilyCreated,
    FamilyGrown,
    FamiliesMerged,
}

impl ChangeKind {
    pub const ALL: [Self; 3] = [Self::FamilyCreated, Self::FamilyGrown, Self::FamiliesMerged];
}

/// One change of the model, with the family as it stood just after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    #[serde(rename = "type")]
    pub kind: ChangeKind,
    pub family: FamilyId,
    pub name: Option<Arc<str>>,
    pub pattern: Arc<str>,
    /// The id that resolves to `family` from now on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub merged: Option<FamilyId>,
}

/// What a novel job taught.
pub struct Lesson {
    /// The family that has the job once all is merged.
    pub family: FamilyId,
    pub job: Arc<Example>,
    pub finding: Arc<Finding>,
    pub changes: Vec<Change>,
}

/// The online learner: a catalog, and the index that makes it quick.
///
/// Vectors are only ever joined after the compatibility test, which is what keeps the language
/// exact.
#[derive(Clone, Debug)]
pub struct Model {
    catalog: Catalog,
    /// Holds the vector of each family in `catalog`, and nothing else.
    index: Index<FamilyId>,
    /// Families that may have a compatible partner, as those from a file might. For all others,
    /// only what they gain can make one. This saves work, and changes no result.
    unsettled: HashSet<FamilyId>,
}

impl From<Catalog> for Model {
    fn from(mut catalog: Catalog) -> Self {
        let mut index = Index::new(catalog.rules.k);
        for family in catalog.families.values_mut() {
            let features: Vec<_> =
                family.vector.features().map(|feature| index.intern_feature(feature)).collect();
            index.pool.extend(family.id, &features);
            family.vector = Arc::new(index.vector(&features));
        }
        Self { unsettled: catalog.families.keys().copied().collect(), catalog, index }
    }
}

impl Model {
    pub fn new(rules: Rules) -> Self {
        Catalog::new(rules).into()
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// How much of a [`Capacity`] is in use.
    pub fn size(&self) -> Capacity {
        let features = self.index.pool.graph().feature_count();
        Capacity {
            media: self.index.media_count(),
            families: self.catalog.families.len(),
            features,
        }
    }

    /// The family of a known job: the smallest that accepts it, then the lowest id.
    #[inline]
    pub fn classify(&self, sheets: &Sheets) -> Option<FamilyId> {
        self.index.smallest_accepting(sheets)
    }

    /// Counts jobs toward a family, under whichever id it has now.
    #[inline]
    pub fn count(&mut self, family: FamilyId, jobs: u64, at: Option<Timestamp>) {
        self.catalog.jobs = self.catalog.jobs.saturating_add(jobs);
        let count = |family: &mut Family| {
            family.jobs = family.jobs.saturating_add(jobs);
            family.last_seen = family.last_seen.max(at);
        };
        // Nearly every id is current, which one look-up settles.
        match self.catalog.families.get_mut(&family) {
            Some(family) => count(family),
            None => self.catalog.families.get_mut(&self.catalog.resolve(family)).map_or((), count),
        }
    }

    /// Learns a job if it is novel, and counts it: all that happens to a job from a file.
    #[inline]
    pub fn take(
        &mut self,
        sheets: &Sheets,
        origin: impl FnOnce() -> Origin,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<(), OverLimit> {
        let family = match self.classify(sheets) {
            Some(family) => family,
            None => {
                self.learn(
                    sheets,
                    origin(),
                    self.catalog.jobs.saturating_add(1),
                    job_features,
                    capacity,
                )?
                .family
            }
        };
        self.count(family, 1, None);
        Ok(())
    }

    /// Gives a family its one name, or none if `name` is empty.
    pub fn rename(&mut self, family: FamilyId, name: &str) {
        if let Some(family) = self.catalog.families.get_mut(&self.catalog.resolve(family)) {
            family.names = Vec::from_iter((!name.is_empty()).then(|| name.into()));
        }
    }

    /// Classifies a job and, if it is novel, says what its event would say. Learns nothing.
    pub fn judge(&self, sheets: &Sheets, job_features: usize) -> Result<Verdict, OverLimit> {
        if let Some(family) = self.classify(sheets).and_then(|id| self.catalog.family(id)) {
            let (name, pattern) = (family.name().cloned(), family.pattern.clone());
            return Ok(Verdict {
                known: true,
                family: Some(family.id),
                name,
                pattern,
                finding: None,
            });
        }
        let probe = self.index.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        let pattern = self.index.own_pattern(&probe, &windows).into();
        let finding = self.finding(&probe, &windows, self.home(&windows));
        Ok(Verdict { known: false, family: None, name: None, pattern, finding: Some(finding) })
    }

    /// The vector of a novel job, if the model could learn it now.
    pub fn admit(
        &self,
        sheets: &Sheets,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Vector<Medium>, OverLimit> {
        let probe = self.index.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        self.check_room(&probe, &windows, capacity)?;
        let mut vector = Vector::empty(self.catalog.rules.k);
        vector
            .extend(windows.iter().map(|window| self.index.name_window(window, &probe.new_media)));
        Ok(vector)
    }

    /// Learns a job for which [`Self::classify`] found no family, as job number `ordinal`.
    /// Counting it is left to [`Self::count`]. A refused job leaves no trace.
    pub fn learn(
        &mut self,
        sheets: &Sheets,
        origin: Origin,
        ordinal: u64,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Lesson, OverLimit> {
        let probe = self.index.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        self.check_room(&probe, &windows, capacity)?;
        let home = self.home(&windows);
        let finding = Arc::new(self.finding(&probe, &windows, home));
        let job = Arc::new(Example::new(sheets, origin, self.index.own_pattern(&probe, &windows)));

        let features = self.index.intern_job(&probe, &windows);
        let mut id = home.map_or_else(|| self.catalog.next_id(), |home| home.id);
        let gained = self.index.pool.extend(id, &features);
        let mut changes = Vec::new();
        if let Some(family) = self.catalog.families.get_mut(&id) {
            Arc::make_mut(&mut family.vector).extend(self.index.features(&gained));
            family.remember(job.clone());
            changes.push(change(&self.index, family, ChangeKind::FamilyGrown, None));
            id = self.merge_all(id, gained, &mut changes);
        } else {
            let mut family = Family::new(id, self.index.vector(&features), job.clone());
            family.founding = Some(finding.clone());
            changes.push(change(&self.index, &mut family, ChangeKind::FamilyCreated, None));
            self.catalog.families.insert(id, family);
        }
        self.catalog.history.record(ordinal, self.catalog.families.len(), job.origin.seen);
        Ok(Lesson { family: id, job, finding, changes })
    }

    /// Merges a family that grew with its nearest compatible family until there is none.
    fn merge_all(
        &mut self,
        mut id: FamilyId,
        mut gained: Vec<FeatureId>,
        changes: &mut Vec<Change>,
    ) -> FamilyId {
        let was_settled = !self.unsettled.remove(&id);
        while let Some(partner) =
            self.index.pool.partner(id, self.catalog.rules.merge, was_settled.then_some(&gained))
        {
            gained.extend(self.index.pool.features(partner.id));
            self.unsettled.remove(&partner.id);
            let gone = id.max(partner.id);
            id = id.min(partner.id);
            self.index.pool.merge(id, gone);
            self.catalog.merged.insert(gone, id);
            let families = &mut self.catalog.families;
            if let (Some(absorbed), Some(survivor)) =
                (families.remove(&gone), families.get_mut(&id))
            {
                survivor.absorb(absorbed);
                changes.push(change(&self.index, survivor, ChangeKind::FamiliesMerged, Some(gone)));
            }
        }
        id
    }

    fn home(&self, windows: &[&[Symbol]]) -> Option<Neighbour<FamilyId>> {
        self.index.pool.nearest_compatible(windows, self.catalog.rules.merge)
    }

    /// A limit that was lowered below the model's size stops only what would add to it.
    fn check_room(
        &self,
        probe: &Probe,
        windows: &[&[Symbol]],
        capacity: Capacity,
    ) -> Result<(), OverLimit> {
        let size = self.size();
        let check = |setting, limit, what, has, adds| {
            if adds == 0 { Ok(()) } else { OverLimit::check(setting, limit, what, has + adds) }
        };
        let unseen =
            windows.iter().filter(|window| self.index.pool.graph().find(window).is_none()).count();
        check(
            "media",
            capacity.media,
            "the model's media would number",
            size.media,
            probe.new_media.len(),
        )?;
        check(
            "features",
            capacity.features,
            "the model's features would number",
            size.features,
            unseen,
        )?;
        let founds_one_too_many =
            size.families >= capacity.families && self.home(windows).is_none();
        check(
            "families",
            capacity.families,
            "the model's families would number",
            size.families,
            founds_one_too_many.into(),
        )
    }

    fn finding(
        &self,
        probe: &Probe,
        windows: &[&[Symbol]],
        home: Option<Neighbour<FamilyId>>,
    ) -> Finding {
        let pool = &self.index.pool;
        let novelty = if !probe.new_media.is_empty() {
            Novelty::Media
        } else if windows.iter().any(|window| pool.graph().find(window).is_none()) {
            Novelty::Transition
        } else {
            Novelty::Combination
        };
        let nearest = home.or_else(|| pool.nearest(windows));
        let missing: Vec<_> = windows
            .iter()
            .filter(|window| nearest.is_none_or(|nearest| !pool.holds(nearest.id, window)))
            .collect();
        Finding {
            novelty,
            new_media: probe.new_media.iter().take(Finding::MOST_LISTED).cloned().collect(),
            nearest: nearest.map(|Neighbour { distance, id }| {
                let family = &self.catalog.families[&id];
                Nearest {
                    family: id,
                    name: family.name().cloned(),
                    pattern: family.pattern.clone(),
                    distance,
                }
            }),
            missing: missing
                .iter()
                .take(Finding::MOST_LISTED)
                .map(|window| self.index.name_window(window, &probe.new_media))
                .collect(),
            missing_count: missing.len(),
        }
    }
}

/// Reports a change of `family`, whose pattern may fold further now that it has grown.
fn change(
    index: &Index<FamilyId>,
    family: &mut Family,
    kind: ChangeKind,
    merged: Option<FamilyId>,
) -> Change {
    let founder = family
        .examples
        .first()
        .filter(|founder| !founder.truncated && kind != ChangeKind::FamilyCreated);
    if let Some(founder) = founder {
        let probe = index.probe(&Sheets::from_runs(&founder.media, founder.copies));
        family.pattern =
            index.pattern(&probe, |segment| index.pool.holds(family.id, segment)).into();
    }
    Change {
        kind,
        family: family.id,
        name: family.name().cloned(),
        pattern: family.pattern.clone(),
        merged,
    }
}
