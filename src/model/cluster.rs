//! Batch clustering of jobs. Jobs with equal vectors are one *shape*, and shapes are what is linked.

use std::sync::Arc;

use hashbrown::HashMap;

use super::index::Index;
use super::{
    Catalog, Example, Family, FamilyId, Lesson, LessonId, Origin, OverLimit, Rules, Sheets,
};
use crate::ktss::graph::FeatureId;
use crate::ktss::linkage::{Link, linkage};

pub struct Shape {
    pub first_job: Arc<Example>,
    pub jobs: u64,
    sheets: Sheets,
}

/// Jobs gathered for clustering.
pub struct Sample {
    rules: Rules,
    /// Shapes by their number.
    index: Index<usize>,
    shapes: Vec<Shape>,
    numbers: HashMap<Vec<FeatureId>, usize>,
    shape_of_job: Vec<usize>,
}

/// A sample with its merges. Nodes are the shapes, then one for each link.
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
    pub fn new(rules: Rules) -> Self {
        let index = Index::new(rules.k);
        Self { rules, index, shapes: Vec::new(), numbers: HashMap::new(), shape_of_job: Vec::new() }
    }

    pub fn add(
        &mut self,
        sheets: &Sheets,
        origin: impl FnOnce() -> Origin,
        job_features: usize,
    ) -> Result<(), OverLimit> {
        let features = self.index.known_features(sheets);
        let shape = match features.and_then(|features| self.numbers.get(&features[..])) {
            Some(&shape) => shape,
            None => self.add_shape(sheets, origin(), job_features)?,
        };
        self.shapes[shape].jobs += 1;
        self.shape_of_job.push(shape);
        Ok(())
    }

    fn add_shape(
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
        let shape = self.shapes.len();
        self.index.pool.extend(shape, &features);
        self.numbers.insert(features, shape);
        self.shapes.push(Shape { first_job, jobs: 0, sheets: sheets.clone() });
        Ok(shape)
    }

    /// How often [`Self::cluster`] calls its `step`, at most.
    pub fn steps(&self) -> u64 {
        2 * self.shapes.len() as u64
    }

    pub fn cluster(self, step: impl Fn()) -> Dendrogram {
        Dendrogram {
            links: linkage(self.index.pool.clone(), self.shapes.len(), self.rules.merge, step),
            sample: self,
        }
    }
}

impl Dendrogram {
    pub fn shapes(&self) -> &[Shape] {
        &self.sample.shapes
    }

    /// The link that made `node`, unless it is a shape.
    pub fn link(&self, node: usize) -> Option<Link> {
        node.checked_sub(self.shapes().len()).and_then(|at| self.links.get(at)).copied()
    }

    /// Undoes the last merges until there are `families`, or as many as there are shapes.
    pub fn cut(&mut self, families: usize) -> Result<(), TooFew> {
        let least = self.shapes().len() - self.links.len();
        if families < least {
            return Err(TooFew { wanted: families, least });
        }
        self.links.truncate(self.shapes().len().saturating_sub(families));
        Ok(())
    }

    /// Each family's top node and its shapes, in the order of their first jobs.
    pub fn trees(&self) -> Vec<(usize, Vec<usize>)> {
        let count = self.shapes().len();
        let mut root: Vec<usize> = (0..count + self.links.len()).collect();
        for (at, link) in self.links.iter().enumerate().rev() {
            root[link.left] = root[count + at];
            root[link.right] = root[count + at];
        }
        let mut trees = Vec::new();
        let mut tree_of = HashMap::new();
        for (shape, &root) in root[..count].iter().enumerate() {
            let tree = *tree_of.entry(root).or_insert_with(|| {
                trees.push((root, Vec::new()));
                trees.len() - 1
            });
            trees[tree].1.push(shape);
        }
        trees
    }

    /// The families, numbered from 1 as [`Self::trees`] orders them.
    pub fn catalog(&self) -> Catalog {
        let Sample { index, shapes, .. } = &self.sample;
        let mut catalog =
            Catalog { last_lesson: shapes.len() as u64, ..Catalog::new(self.sample.rules) };
        for (id, (_, members)) in (1..).map(FamilyId).zip(self.trees()) {
            let mut features: Vec<_> =
                members.iter().flat_map(|&shape| index.pool.features(shape)).copied().collect();
            features.sort_unstable();
            features.dedup();
            let founder = &shapes[members[0]];
            let mut family = Family::new(id, index.vector(&features), founder.first_job.clone());
            let allows = |segment: &[_]| {
                index
                    .pool
                    .graph()
                    .find(segment)
                    .is_some_and(|feature| features.binary_search(&feature).is_ok())
            };
            family.pattern = index.pattern(&index.probe(&founder.sheets), allows).into();
            family.jobs = members.iter().map(|&shape| shapes[shape].jobs).sum();
            members[1..].iter().for_each(|&shape| family.remember(shapes[shape].first_job.clone()));
            for &shape in &members {
                let (number, Shape { first_job, sheets, .. }) =
                    (LessonId(shape as u64 + 1), &shapes[shape]);
                let lesson = Lesson::of_job(number, id, first_job.clone(), sheets, catalog.rules.k);
                catalog.lessons.insert(number, lesson.into());
            }
            catalog.jobs += family.jobs;
            catalog.families.insert(id, family);
        }
        catalog
    }

    /// Rows of left, right, distance and size over all jobs, numbered as SciPy numbers them.
    pub fn rows(&self) -> Vec<[usize; 4]> {
        let jobs = self.sample.shape_of_job.len();
        let mut rows = Vec::with_capacity(jobs);
        let mut join = |(a, a_size): (usize, usize), (b, b_size): (usize, usize), distance| {
            rows.push([a.min(b), a.max(b), distance, a_size + b_size]);
            (jobs + rows.len() - 1, a_size + b_size)
        };
        // For each node, its number among the rows and how many jobs it has.
        let mut nodes: Vec<(usize, usize)> = Vec::new();
        for (job, &shape) in self.sample.shape_of_job.iter().enumerate() {
            match nodes.get_mut(shape) {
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
