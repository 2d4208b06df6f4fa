//! The paper's batch algorithm: merge the closest compatible pair until there is none.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pool::{Merge, Pool};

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
/// keeps each vector's nearest partner in a heap. An entry whose partner has gone is too
/// optimistic and is looked up again; a closer, newer partner brings an entry of its own.
pub fn linkage(mut pool: Pool<usize>, count: usize, merge: Merge) -> Vec<Link> {
    let entry = |pool: &Pool<usize>, id: usize| {
        let partner = pool.partner(id, merge, None)?;
        Some(Reverse((partner.distance, id.min(partner.id), id.max(partner.id), id)))
    };
    let mut heap: BinaryHeap<_> = (0..count).filter_map(|id| entry(&pool, id)).collect();
    let mut links = Vec::new();
    while let Some(Reverse((distance, left, right, owner))) = heap.pop() {
        let alive = |id| !pool.features(id).is_empty();
        if alive(left) && alive(right) {
            let joined = count + links.len();
            pool.merge(joined, left);
            pool.merge(joined, right);
            links.push(Link { left, right, distance });
            heap.extend(entry(&pool, joined));
        } else if alive(owner) {
            heap.extend(entry(&pool, owner));
        }
    }
    links
}
