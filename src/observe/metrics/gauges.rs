//! Gauges that are made for one scrape.

use std::cell::RefCell;
use std::collections::BTreeMap;

use prometheus::proto::{Gauge, LabelPair, Metric, MetricFamily, MetricType};

use crate::job::SiteName;
use crate::model::Timestamp;
use crate::util::text::{clip, printable};

const MOST_LABEL_CHARACTERS: usize = 120;
const MOST_SENTENCE_CHARACTERS: usize = 300;

/// A metric's help text, and its values by their labels.
type Series = (String, BTreeMap<BTreeMap<&'static str, String>, f64>);

#[derive(Default)]
pub struct Gauges {
    by_name: RefCell<BTreeMap<&'static str, Series>>,
    /// Unless it is the unnamed one, it is a further label of the series that are added.
    pub site: SiteName,
}

impl Gauges {
    pub fn one(&self, name: &'static str, help: &str, value: f64) {
        self.many(name, help, [], [([], value)])
    }

    /// A gauge that a named site has only while it is not 0, since sites are many.
    pub fn if_any(&self, name: &'static str, help: &str, value: f64) {
        if value != 0.0 || self.site.is_unnamed() {
            self.one(name, help, value);
        }
    }

    pub fn many<const N: usize>(
        &self,
        name: &'static str,
        help: &str,
        labels: [&'static str; N],
        series: impl IntoIterator<Item = ([String; N], f64)>,
    ) {
        let mut by_name = self.by_name.borrow_mut();
        let (_, all) = by_name.entry(name).or_insert_with(|| (help.to_owned(), BTreeMap::new()));
        for (values, value) in series {
            let site = (!self.site.is_unnamed()).then(|| ("site", self.site.to_string()));
            all.insert(labels.into_iter().zip(values).chain(site).collect(), value);
        }
    }

    pub fn gather(self) -> Vec<MetricFamily> {
        let family = |(name, (help, series)): (&str, Series)| {
            let mut family = MetricFamily::default();
            family.set_name(name.to_owned());
            family.set_help(help);
            family.set_field_type(MetricType::GAUGE);
            family.set_metric(series.into_iter().map(metric).collect());
            family
        };
        let all = self.by_name.into_inner().into_iter();
        all.filter(|(_, (_, series))| !series.is_empty()).map(family).collect()
    }
}

fn metric((labels, value): (BTreeMap<&str, String>, f64)) -> Metric {
    let pair = |(name, value): (&str, String)| {
        let mut pair = LabelPair::default();
        pair.set_name(name.to_owned());
        pair.set_value(value);
        pair
    };
    let (mut metric, mut gauge) = (Metric::default(), Gauge::default());
    gauge.set_value(value);
    metric.set_label(labels.into_iter().map(pair).collect());
    metric.set_gauge(gauge);
    metric
}

/// Users' text as a label.
pub fn label(text: &str) -> String {
    clip(&printable(text), MOST_LABEL_CHARACTERS).into_owned()
}

/// A repair or a note as a label.
pub fn sentence(text: Option<impl ToString>) -> String {
    let text = text.map(|text| text.to_string()).unwrap_or_default();
    clip(&printable(&text), MOST_SENTENCE_CHARACTERS).into_owned()
}

/// A series that vanished would not end its alert, which outlasts a restart. A zero does.
pub fn time_unless(is_ruled: bool, time: Timestamp) -> f64 {
    if is_ruled { 0.0 } else { time.seconds() }
}
