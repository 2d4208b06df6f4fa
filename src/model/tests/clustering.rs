//! The batch algorithm.

use super::*;

#[test]
fn a_loaded_family_merges_with_all_it_can_once_it_grows() {
    let mut sample = Sample::new(parameters(2, Merge::Related));
    ["xab", "xac"].iter().for_each(|job| sample.add(&sheets(job), Origin::default, 9).unwrap());
    let mut dendrogram = sample.cluster(|| ());
    dendrogram.cut(2).unwrap();
    let mut model = Model::from(dendrogram.catalog());
    model.take(&sheets("xad"), Origin::default, 9, Capacity::default()).unwrap();
    assert_eq!(model.catalog().families.len(), 1);
}

#[test]
fn clustering_always_merges_a_closest_compatible_pair() {
    for seed in (0..150).filter(|seed| seed % 25 != 0) {
        let (parameters, jobs) = random_case(seed);
        let mut sample = Sample::new(parameters);
        jobs.iter().for_each(|job| sample.add(&sheets(job), Origin::default, usize::MAX).unwrap());
        let dendrogram = sample.cluster(|| ());
        let mut clusters: BTreeMap<_, _> = jobs
            .iter()
            .map(|job| (Vector::of_word(parameters.k, &word(job)), 1))
            .enumerate()
            .collect();
        let closest = |clusters: &BTreeMap<usize, (Vector<Medium>, usize)>| {
            let pairs = clusters
                .iter()
                .flat_map(|(id, (a, _))| clusters.range(id + 1..).map(move |(_, (b, _))| (a, b)));
            pairs
                .filter(|(a, b)| may_merge(a, b, parameters.merge))
                .map(|(a, b)| a.distance(b))
                .min()
        };
        for (row, [left, right, distance, size]) in dendrogram.rows().into_iter().enumerate() {
            assert_eq!(Some(distance), closest(&clusters), "seed {seed}");
            let [(a, a_size), (b, b_size)] = [left, right].map(|id| clusters.remove(&id).unwrap());
            assert_eq!((a.distance(&b), a_size + b_size), (distance, size), "seed {seed}");
            clusters.insert(jobs.len() + row, (a.join(&b), size));
        }
        assert_eq!(closest(&clusters), None, "seed {seed}");
        assert_eq!(dendrogram.catalog().families.len(), clusters.len(), "seed {seed}");
        assert!(is_exact(&dendrogram.catalog(), &jobs), "seed {seed}");
    }
}
