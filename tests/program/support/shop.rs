//! A shop of a realistic size, grown from the demo's, and the faults that befall its jobs.

#[path = "../../../src/cli/demo/shop.rs"]
#[allow(dead_code, reason = "the demo uses other parts of it")]
mod demo;

pub use demo::{Runs, Shop, job};

use demo::{Product, book, booklet, flyers, report, statements};
use fastrand::Rng;

const PRODUCTS: u32 = 160;

/// 66 media: each kind's grades, in two formats.
const STOCK: [(&str, &str); 5] = [
    ("board", "coated-240 coated-350 felt-270 grey-300 ivory-250 kraft-320 pearl-285 satin-260"),
    ("text", "bond-80 bond-100 bulky-70 eco-90 laid-100 matt-120 offset-80 satin-135 wove-90"),
    ("preprint", "bank-90 clinic-90 energy-80 mobile-80 tax-100 water-90"),
    ("special", "art-170 coupon-110 map-100 mint-80 rose-80 slip-95 tracing-90"),
    ("divider", "fifths-170 sixths-170 twelfths-200"),
];

impl Shop {
    pub fn small() -> Self {
        Self::small_with(Vec::new())
    }
}

/// One of the small shop's books, printed without its back cover.
pub fn book_without_back(id: &str, pages: u64) -> String {
    let runs = vec![("cover-gloss-250".to_owned(), 1), ("book-cream-80".to_owned(), pages)];
    job(id, &("press-1".to_owned(), runs))
}

fn medium(kind: usize, format: &str, rng: &mut Rng) -> String {
    let (kind, grades) = STOCK[kind];
    format!("{format}-{kind}-{}", rng.choice(Vec::from_iter(grades.split(' '))).unwrap())
}

fn format(rng: &mut Rng) -> &'static str {
    if rng.bool() { "iso-a4" } else { "iso-b4" }
}

pub fn any_medium(rng: &mut Rng) -> String {
    medium(rng.usize(..STOCK.len()), format(rng), rng)
}

pub fn product(rng: &mut Rng) -> Product {
    let format = format(rng);
    let [front, other, text, preprint, special, tab] =
        [0, 0, 1, 2, 3, 4].map(|kind| medium(kind, format, rng));
    let back = if rng.u8(..3) == 0 { &other } else { &front };
    let sections = match rng.u8(..20) {
        0..6 => book(&front, &text, &special, back),
        6..9 => booklet(&front, &text),
        9..15 => statements(&preprint, &text, rng.bool().then_some(&special)),
        15..19 => report(&front, &tab, &text, &special, back),
        _ => flyers(&text),
    };
    Product { printer: format!("press-{}", rng.u8(1..=12)), sections }
}

/// `catalogue` picks the products, and `orders` the jobs drawn from them.
pub fn large_shop(catalogue: u64, orders: u64) -> Shop {
    let rng = &mut Rng::with_seed(catalogue);
    // A few products are most of the work.
    Shop::new((1..=PRODUCTS).map(|rank| (1.0 / f64::from(rank), product(rng))), orders)
}

/// The shop's next order of three runs or more, with one fault in it, and as it should have been.
/// Some faults leave a job that the shop prints anyway.
pub fn faulty_order(shop: &mut Shop, rng: &mut Rng) -> ((String, Runs), Runs) {
    let mut orders = std::iter::repeat_with(|| shop.order());
    let (printer, meant) = orders.find(|(_, runs)| runs.len() >= 3).unwrap();
    ((printer, spoil(meant.clone(), rng)), meant)
}

/// A job of three runs or more, with one fault.
pub fn spoil(mut runs: Runs, rng: &mut Rng) -> Runs {
    let inner = rng.usize(1..runs.len() - 1);
    let faults =
        ["no-first", "no-last", "skipped", "misordered", "double-feed", "other-tray", "stopped"];
    match rng.choice(faults).unwrap() {
        "no-first" => drop(runs.remove(0)),
        "no-last" => drop(runs.pop()),
        "skipped" => drop(runs.remove(inner)),
        "misordered" => runs.swap(inner, inner + 1),
        "double-feed" => {
            let singles = Vec::from_iter(runs.iter_mut().filter(|run| run.1 == 1));
            rng.choice(singles).unwrap().1 = 2;
        }
        "other-tray" => {
            let mut trays = std::iter::repeat_with(|| any_medium(rng));
            runs[inner].0 = trays.find(|tray| *tray != runs[inner].0).unwrap();
        }
        _ => {
            runs.truncate(inner + 1);
            runs[inner].1 = rng.u64(1..=runs[inner].1);
        }
    }
    runs
}
