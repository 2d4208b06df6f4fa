//! The paper's batch algorithm: merge the closest compatible pair until there is none.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pool::{Merge, Neighbour, Pool};

/// One merge. With n vectors numbered from 0, link i makes the vector n + i.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub left: usize,
    pub right: usize,
    pub distance: usize,
}

/// Links the vectors `0..count` of `pool`. Of equally close pairs, the lowest numbers go first.
///
/// The paper's nearest-neighbour chain need not end when a nearest pair is incompatible, so this
/// keeps each vector's nearest later partner in a heap, as in Müllner's generic algorithm. An entry
/// whose partner has gone is too optimistic, and is looked up again when its turn comes.
///
/// `step` is called once for each vector's first search and once for each link: under 2 × `count` times.
pub fn linkage(mut pool: Pool<usize>, count: usize, merge: Merge, step: impl Fn()) -> Vec<Link> {
    let nearest_later =
        |pool: &Pool<usize>, id| pool.partners(id, merge, |other| other > id).into_iter().min();
    let entry = |id, partner: Neighbour<usize>| Reverse((partner.distance, id, partner.id));
    let mut nearest =
        Vec::from_iter((0..count).map(|id| nearest_later(&pool, id)).inspect(|_| step()));
    let mut heap: BinaryHeap<_> =
        (0..count).filter_map(|id| Some(entry(id, nearest[id]?))).collect();
    let mut links = Vec::new();
    while let Some(Reverse((distance, left, right))) = heap.pop() {
        if nearest[left] != Some(Neighbour { distance, id: right }) {
            continue;
        }
        if pool.features(right).is_empty() {
            nearest[left] = nearest_later(&pool, left);
            heap.extend(nearest[left].map(|partner| entry(left, partner)));
            continue;
        }
        let joined = nearest.len();
        pool.merge(joined, left);
        pool.merge(joined, right);
        links.push(Link { left, right, distance });
        step();
        (nearest[left], nearest[right]) = (None, None);
        nearest.push(None);
        for earlier in pool.partners(joined, merge, |other| other < joined) {
            let partner = Neighbour { id: joined, ..earlier };
            if nearest[earlier.id].is_none_or(|old| partner < old) {
                nearest[earlier.id] = Some(partner);
                heap.push(entry(earlier.id, partner));
            }
        }
    }
    links
}
