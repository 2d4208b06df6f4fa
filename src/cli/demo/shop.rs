//! A made-up print shop, the same on every run. The tests and benchmarks include this file and build
//! larger shops with it, so it uses nothing else of the crate.

use std::ops::Range;

use fastrand::Rng;
use serde_json::{Value, json};

pub type Runs = Vec<(String, u64)>;

/// A run of one medium, with some number of sheets.
type Stock = (String, Range<u64>);

/// Some runs, printed some number of times. `odds` is one job in how many has them at all.
pub struct Section {
    stock: Vec<Stock>,
    times: Range<u64>,
    odds: u32,
}

pub struct Product {
    pub printer: String,
    pub sections: Vec<Section>,
}

pub struct Shop {
    products: Vec<Product>,
    /// For each product, its share of the orders and that of all before it.
    demand: Vec<f64>,
    rng: Rng,
}

fn one(medium: &str) -> Stock {
    (medium.to_owned(), 1..2)
}

fn some(medium: &str, sheets: Range<u64>) -> Stock {
    (medium.to_owned(), sheets)
}

fn once(stock: impl IntoIterator<Item = Stock>) -> Section {
    Section { stock: stock.into_iter().collect(), times: 1..2, odds: 1 }
}

pub fn book(front: &str, text: &str, plates: &str, back: &str) -> Vec<Section> {
    let plates = Section { odds: 12, ..once([some(plates, 4..16), some(text, 20..150)]) };
    vec![once([one(front), some(text, 40..300)]), plates, once([one(back)])]
}

pub fn booklet(cover: &str, text: &str) -> Vec<Section> {
    vec![once([one(cover), some(text, 2..12)])]
}

pub fn statements(letterhead: &str, text: &str, insert: Option<&str>) -> Vec<Section> {
    let statement = [one(letterhead), some(text, 3..7)].into_iter().chain(insert.map(one));
    vec![Section { times: 2..20, ..once(statement) }]
}

pub fn report(front: &str, tab: &str, text: &str, foldout: &str, back: &str) -> Vec<Section> {
    let chapters = Section { times: 1..9, ..once([one(tab), some(text, 3..40)]) };
    vec![
        once([one(front)]),
        chapters,
        Section { odds: 100, ..once([one(foldout)]) },
        once([one(back)]),
    ]
}

pub fn flyers(paper: &str) -> Vec<Section> {
    vec![once([some(paper, 100..5000)])]
}

impl Shop {
    /// A few products on a dozen media, and `more`. Each has its share of the orders, and its printer.
    pub fn small_with(more: Vec<(u8, &str, Vec<Section>)>) -> Self {
        let bound = |cover| book(cover, "book-cream-80", "photo-silk-150", cover);
        let tabbed =
            report("clear-pvc", "tab-5cut-160", "plain-80", "foldout-a3-90", "card-black-300");
        let products = [
            (23, "mono-1", statements("letterhead-90", "plain-80", None)),
            (11, "mono-1", statements("letterhead-90", "plain-80", Some("insert-yellow-80"))),
            (18, "press-1", bound("cover-gloss-250")),
            (6, "press-1", bound("cover-matte-300")),
            (20, "press-2", booklet("silk-200", "silk-115")),
            (12, "mono-2", tabbed),
            (10, "press-2", flyers("gloss-130")),
        ];
        let product = |(share, printer, sections): (u8, &str, _)| {
            (f64::from(share), Product { printer: printer.to_owned(), sections })
        };
        Self::new(products.into_iter().chain(more).map(product), 2018)
    }

    /// The small shop with two more products that take their covers from the tray of its books.
    pub fn with_shared_cover() -> Self {
        let cover = "cover-gloss-250";
        let manual = report(cover, "tab-5cut-160", "matte-100", "foldout-a3-90", "card-black-300");
        Self::small_with(vec![(9, "press-1", booklet(cover, "satin-135")), (7, "press-1", manual)])
    }

    /// Each product comes with its share of the orders.
    pub fn new(products: impl IntoIterator<Item = (f64, Product)>, seed: u64) -> Self {
        let (mut demand, products): (Vec<_>, Vec<_>) = products.into_iter().unzip();
        (1..demand.len()).for_each(|at| demand[at] += demand[at - 1]);
        Self { products, demand, rng: Rng::with_seed(seed) }
    }

    /// The next order: its printer and its sheets.
    pub fn order(&mut self) -> (String, Runs) {
        let drawn = self.rng.f64() * self.demand[self.demand.len() - 1];
        let product = &self.products[self.demand.partition_point(|&share| share < drawn)];
        let mut runs = Runs::new();
        for Section { stock, times, odds } in &product.sections {
            let times = if self.rng.u32(..odds) == 0 { self.rng.u64(times.clone()) } else { 0 };
            for (medium, sheets) in (0..times).flat_map(|_| stock) {
                runs.push((medium.clone(), self.rng.u64(sheets.clone())));
            }
        }
        (product.printer.clone(), runs)
    }

    /// So many everyday jobs, with ids from `j-1`.
    pub fn jobs(&mut self, jobs: usize) -> Vec<String> {
        (1..=jobs).map(|number| job(&format!("j-{number}"), &self.order())).collect()
    }
}

/// An order as the JSON that jobkin reads.
pub fn job(id: &str, (printer, runs): &(String, Runs)) -> String {
    let run = |(name, count): &(String, u64)| match count {
        1 => json!(name),
        _ => json!({"name": name, "count": count}),
    };
    json!({"id": id, "printer": printer, "media": Value::from_iter(runs.iter().map(run))})
        .to_string()
}
