//! The expander, against one that goes page by page and sheet by sheet.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::job::ticket::Plan;
use crate::job::ticket::layers::{ALL, Layers};
use crate::job::ticket::plan::{Around, Insert};
use crate::model::Medium;

fn at<T: Clone>(layers: &Layers<T>, page: u64) -> Option<T> {
    layers.0.iter().find(|(pages, _)| pages.contains(&page)).map(|layer| layer.1.clone())
}

fn body(plan: &Plan) -> Vec<Medium> {
    let pages = Vec::from_iter(plan.pages.iter().cloned().flatten());
    if plan.is_booklet {
        return (0..pages.len().div_ceil(4))
            .flat_map(|sheet| at(&plan.media, pages[2 * sheet]))
            .collect();
    }
    let (mut sheets, mut room, mut before) = (Vec::new(), 0, None);
    for page in 0..40 {
        for insert in
            plan.inserts.iter().filter(|insert| insert.before_page == page && insert.count > 0)
        {
            sheets.extend((0..insert.count).map(|_| insert.medium.clone()));
            room = 0;
        }
        if pages.contains(&page) {
            let [sides, cells] =
                [&plan.sides, &plan.cells].map(|layers| at(layers, page).unwrap_or(1));
            let look = Some((at(&plan.media, page), sides, cells));
            if room == 0 || look != before || plan.fronts.contains(&page) {
                sheets.extend(at(&plan.media, page));
                room = sides * cells;
            }
            (room, before) = (room - 1, look);
        }
    }
    sheets
}

fn whole_job(plan: &Plan) -> Vec<Medium> {
    let wrap = |around: &Around, inner: &[Medium]| [&around.before, inner, &around.after].concat();
    let (copy, copies) = (wrap(&plan.covers, &body(plan)), plan.copies as usize);
    let sets = if plan.is_uncollated {
        copy.into_iter().map(|sheet| vec![sheet; copies]).collect()
    } else {
        vec![copy; copies]
    };
    let sets = Vec::from_iter(sets.iter().map(|set| wrap(&plan.separators, set)));
    wrap(&plan.job_sheets, &sets.join(plan.slip.as_slice()))
}

fn medium() -> impl Strategy<Value = Medium> {
    "[abc]".prop_map(Medium::from)
}

fn layers<T: Clone + PartialEq + std::fmt::Debug>(
    value: impl Strategy<Value = T>,
) -> impl Strategy<Value = Layers<T>> {
    vec((0..30_u64, 0..12_u64, value), 0..4).prop_map(|given| {
        let mut layers = Layers::default();
        given.iter().for_each(|(start, length, value)| {
            layers.add(std::slice::from_ref(&(*start..start + length)), value)
        });
        layers
    })
}

fn around() -> impl Strategy<Value = Around> {
    (vec(medium(), 0..2), vec(medium(), 0..2)).prop_map(|(before, after)| Around { before, after })
}

prop_compose! {
    fn plans()(
        cuts in prop::collection::btree_set(0..30_u64, 2..7),
        (mut media, sides, cells) in (layers(medium()), layers(1..3_u64), layers(1..5_u64)),
        fronts in prop::collection::btree_set(0..30_u64, 0..3),
        inserts in vec((0..35_u64, medium(), 0..3_u64), 0..4),
        (covers, separators, job_sheets) in (around(), around(), around()),
        slip in prop::option::of(medium()),
        (is_booklet, is_uncollated) in (prop::bool::weighted(0.2), any::<bool>()),
        copies in 1..4_u64,
    ) -> Plan {
        media.add(&[ALL], &"body".into());
        let pages = Vec::from_iter(cuts).chunks_exact(2).map(|ends| ends[0]..ends[1]).collect();
        let inserts = inserts.into_iter().map(|(before_page, medium, count)| Insert { before_page, medium, count }).collect();
        Plan {
 copies_in_a_set: None, pages, media, sides, cells, fronts, inserts, covers, is_booklet, copies, is_uncollated, separators, slip, job_sheets }
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(3000))]

    #[test]
    fn runs_are_the_sheets_that_pages_fill_one_by_one(plan in plans()) {
        let (runs, copies) = plan.expand().unwrap();
        let copy = Vec::from_iter(runs.into_iter().flat_map(|(medium, count)| vec![medium; count as usize]));
        prop_assert_eq!(vec![copy; copies as usize].concat(), whole_job(&plan));
    }

    #[test]
    fn a_conflict_is_a_page_with_two_values(layers in layers(0..2_u8)) {
        let differs = |page| layers.0.iter().any(|layer| layer.0.contains(&page) && Some(layer.1) != at(&layers, page));
        prop_assert_eq!(layers.conflict(), (0..50).find(|&page| differs(page)));
    }
}
