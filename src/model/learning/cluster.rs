//! Batch clustering of jobs. Jobs with equal vectors are one *leaf*, and leaves are what is linked.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::ktss::graph::FeatureId;
use crate::ktss::linkage::{Link, linkage};
use crate::model::index::VectorIndex;
use crate::model::stored::{
    Catalog, Example, Family, FamilyId, Lesson, LessonId, Origin, OverLimit, Parameters, Sheets,
};

pub struct Leaf {
    pub first_job: Arc<Example>,
    pub jobs: u64,
    sheets: Sheets,
}

/// Jobs gathered for clustering.
pub struct Sample {
    parameters: Parameters,
    /// Leaves by their number.
    index: VectorIndex<usize>,
    leaves: Vec<Leaf>,
    numbers: HashMap<Vec<FeatureId>, usize>,
    leaf_of_job: Vec<usize>,
}

/// A sample with its merges. Nodes are the leaves, then one for each link.
pub struct Dendrogram {
    sample: Sample,
    links: Vec<Link>,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "{wanted} is too few: merging further would accept jobs outside the sample's language; the \
     least possible is {least}"
)]
pub struct TooFew {
    wanted: usize,
    least: usize,
}

impl Sample {
    pub fn new(parameters: Parameters) -> Self {
        let index = VectorIndex::new(parameters.k);
        Self {
            parameters,
            index,
            leaves: Vec::new(),
            numbers: HashMap::new(),
            leaf_of_job: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        sheets: &Sheets,
        origin: impl FnOnce() -> Origin,
        job_features: usize,
    ) -> Result<(), OverLimit> {
        let features = self.index.known_features(sheets);
        let leaf = match features.and_then(|features| self.numbers.get(&features[..])) {
            Some(&leaf) => leaf,
            None => self.add_leaf(sheets, origin(), job_features)?,
        };
        self.leaves[leaf].jobs += 1;
        self.leaf_of_job.push(leaf);
        Ok(())
    }

    fn add_leaf(
        &mut self,
        sheets: &Sheets,
        origin: Origin,
        job_features: usize,
    ) -> Result<usize, OverLimit> {
        let probe = self.index.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        let first_job =
            Arc::new(Example::new(sheets, origin, self.index.own_pattern(&probe, &windows)));
        let mut features = self.index.intern_job(&probe, &windows);
        features.sort_unstable();
        let leaf = self.leaves.len();
        self.index.pool.extend(leaf, &features);
        self.numbers.insert(features, leaf);
        self.leaves.push(Leaf { first_job, jobs: 0, sheets: sheets.clone() });
        Ok(leaf)
    }

    /// How often [`Self::cluster`] calls its `step`, at most.
    pub fn steps(&self) -> u64 {
        2 * self.leaves.len() as u64
    }

    pub fn cluster(self, step: impl Fn()) -> Dendrogram {
        Dendrogram {
            links: linkage(self.index.pool.clone(), self.leaves.len(), self.parameters.merge, step),
            sample: self,
        }
    }
}

impl Dendrogram {
    pub fn leaves(&self) -> &[Leaf] {
        &self.sample.leaves
    }

    /// The link that made `node`, unless it is a leaf.
    pub fn link(&self, node: usize) -> Option<Link> {
        node.checked_sub(self.leaves().len()).and_then(|at| self.links.get(at)).copied()
    }

    /// Undoes the last merges until there are `families`, or as many as there are leaves.
    pub fn cut(&mut self, families: usize) -> Result<(), TooFew> {
        let least = self.leaves().len() - self.links.len();
        if families < least {
            return Err(TooFew { wanted: families, least });
        }
        self.links.truncate(self.leaves().len().saturating_sub(families));
        Ok(())
    }

    /// Each family's top node and its leaves, in the order of their first jobs.
    pub fn trees(&self) -> Vec<(usize, Vec<usize>)> {
        let count = self.leaves().len();
        let mut root: Vec<usize> = (0..count + self.links.len()).collect();
        for (at, link) in self.links.iter().enumerate().rev() {
            root[link.left] = root[count + at];
            root[link.right] = root[count + at];
        }
        let mut trees = Vec::new();
        let mut tree_of = HashMap::new();
        for (leaf, &root) in root[..count].iter().enumerate() {
            let tree = *tree_of.entry(root).or_insert_with(|| {
                trees.push((root, Vec::new()));
                trees.len() - 1
            });
            trees[tree].1.push(leaf);
        }
        trees
    }

    /// The families, numbered from 1 as [`Self::trees`] orders them.
    pub fn catalog(&self) -> Catalog {
        let Sample { index, leaves, .. } = &self.sample;
        let mut catalog =
            Catalog { last_lesson: leaves.len() as u64, ..Catalog::new(self.sample.parameters) };
        for (id, (_, members)) in (1..).map(FamilyId).zip(self.trees()) {
            let mut features: Vec<_> =
                members.iter().flat_map(|&leaf| index.pool.features(leaf)).copied().collect();
            features.sort_unstable();
            features.dedup();
            let founder = &leaves[members[0]];
            let mut family =
                Family::new(id, index.vector(&features), founder.first_job.clone(), catalog.format);
            let allows = |segment: &[_]| {
                index
                    .pool
                    .graph()
                    .find(segment)
                    .is_some_and(|feature| features.binary_search(&feature).is_ok())
            };
            family.pattern = index.pattern(&index.probe(&founder.sheets), allows).into();
            family.jobs = members.iter().map(|&leaf| leaves[leaf].jobs).sum();
            members[1..]
                .iter()
                .for_each(|&leaf| family.remember(leaves[leaf].first_job.clone(), catalog.format));
            for &leaf in &members {
                let (number, Leaf { first_job, sheets, .. }) =
                    (LessonId(leaf as u64 + 1), &leaves[leaf]);
                let lesson = Lesson::of_job(number, id, first_job.clone(), sheets, &catalog);
                catalog.lessons.insert(number, lesson.into());
            }
            catalog.jobs += family.jobs;
            catalog.families.insert(id, family);
        }
        catalog
    }

    /// Rows of left, right, distance and size over all jobs, numbered as SciPy numbers them.
    pub fn rows(&self) -> Vec<[usize; 4]> {
        let jobs = self.sample.leaf_of_job.len();
        let mut rows = Vec::with_capacity(jobs);
        let mut join = |(a, a_size): (usize, usize), (b, b_size): (usize, usize), distance| {
            rows.push([a.min(b), a.max(b), distance, a_size + b_size]);
            (jobs + rows.len() - 1, a_size + b_size)
        };
        // For each node, its number among the rows and how many jobs it has.
        let mut nodes: Vec<(usize, usize)> = Vec::new();
        for (job, &leaf) in self.sample.leaf_of_job.iter().enumerate() {
            match nodes.get_mut(leaf) {
                Some(equals) => *equals = join(*equals, (job, 1), 0),
                None => nodes.push((job, 1)),
            }
        }
        for link in &self.links {
            nodes.push(join(nodes[link.left], nodes[link.right], link.distance));
        }
        rows
    }
}
