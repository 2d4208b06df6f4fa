//! Gauges that are made for one scrape.

use prometheus::proto::MetricFamily;
use prometheus::{GaugeVec, Opts, Registry, Result};

use super::process::register;
use crate::model::Timestamp;
use crate::util::text::{clip, printable};

const MOST_LABEL_CHARACTERS: usize = 120;
const MOST_SENTENCE_CHARACTERS: usize = 300;

#[derive(Default)]
pub struct Gauges(Registry);

impl Gauges {
    pub fn one(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.many(name, help, [], [([], value)])
    }

    pub fn many<const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([String; N], f64)>,
    ) -> Result<()> {
        let gauges = register(&self.0, GaugeVec::new(Opts::new(name, help), &labels))?;
        series.into_iter().for_each(|(values, value)| gauges.with_label_values(&values).set(value));
        Ok(())
    }

    pub fn gather(self) -> Vec<MetricFamily> {
        self.0.gather()
    }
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
