//! From a record's bytes to its family, for the same jobs in each format.

use std::collections::BTreeSet;
use std::fmt::Write;

use jobkin::unstable::{Learner, Schemas};
use prost_reflect::prost::encoding as protobuf;
use serde_avro_fast::ser::SerializerConfig;
use serde_json::json;

use crate::support::shop::Runs;
use crate::workload::{Workload, shop};
use crate::{median, timed};

const JOBS: usize = 20_000;
const AVRO: &str = r#"{"type": "record", "name": "Job", "fields": [
    {"name": "id", "type": "string"}, {"name": "printer", "type": "string"},
    {"name": "media", "type": {"type": "array", "items": {"type": "record", "name": "Run",
        "fields": [{"name": "name", "type": "string"}, {"name": "count", "type": "long"}]}}}]}"#;
const PROTOBUF: &str = "syntax = 'proto3';
    message Job { string id = 1; string printer = 2; repeated Run media = 3; }
    message Run { string name = 1; uint64 count = 2; }";

type Records = Vec<Vec<u8>>;

pub fn run() {
    for workload in [Workload::Shop, Workload::Runs, Workload::Names] {
        let json = Vec::from_iter(workload.records().into_iter().cycle().take(JOBS));
        // The short cut gives up at a tab.
        let with_tabs = json.iter().map(|record| record.replace('[', "[\t").into()).collect();
        let mut others = vec![("JSON without the short cut", with_tabs)];
        if let Workload::Shop = workload {
            let avro_schema = AVRO.parse().unwrap();
            others.push(("Avro", orders(|id, order| avro(id, order, &avro_schema))));
            others.extend([("Protobuf", orders(protobuf)), ("JDF", orders(jdf))]);
        }
        compare(workload, json.into_iter().map(Vec::from).collect(), others);
    }
}

fn compare(workload: Workload, json: Records, others: Vec<(&str, Records)>) {
    let schemas = Schemas::new(&[("AVRO", AVRO), ("PROTOBUF", PROTOBUF)]);
    let mut learner = Learner::new(0);
    json.iter().for_each(|record| learner.learn_record(&schemas, record));
    let mut lap = |records: &Records| {
        let family = |record: &Vec<u8>| learner.classify_record(&schemas, record).unwrap();
        timed(|| Vec::from_iter(records.iter().map(family)))
    };
    let size = |records: &Records| records.iter().map(Vec::len).sum::<usize>() / JOBS;
    let nanoseconds = median((0..11).map(|_| lap(&json).0)) * 1e9 / JOBS as f64;
    let allocations = allocation_counter::measure(|| _ = lap(&json)).count_total - 1;
    println!(
        "{workload:?}, JSON: {} bytes, {nanoseconds:.0} ns, {allocations} allocations",
        size(&json)
    );
    for (format, records) in others {
        let ratio = median((0..11).map(|_| {
            let ((seconds, families), (json_seconds, expected)) = (lap(&records), lap(&json));
            assert!(families == expected, "{format} gives other families");
            seconds / json_seconds
        }));
        println!("{workload:?}, {format}: {} bytes, {ratio:.1} times as long", size(&records));
    }
}

fn orders(write: impl Fn(&str, &(String, Runs)) -> Vec<u8>) -> Records {
    let mut shop = shop();
    (1..=JOBS).map(|number| write(&format!("j-{number}"), &shop.order())).collect()
}

fn avro(id: &str, (printer, runs): &(String, Runs), schema: &serde_avro_fast::Schema) -> Vec<u8> {
    let media = runs.iter().map(|(name, count)| json!({"name": name, "count": count}));
    let job = json!({"id": id, "printer": printer, "media": Vec::from_iter(media)});
    let frame = vec![0, 0, 0, 0, 1];
    serde_avro_fast::to_datum(&job, frame, &mut SerializerConfig::new(schema)).unwrap()
}

fn protobuf(id: &str, (printer, runs): &(String, Runs)) -> Vec<u8> {
    let mut record = vec![0, 0, 0, 0, 2, 0];
    protobuf::string::encode(1, &id.to_owned(), &mut record);
    protobuf::string::encode(2, printer, &mut record);
    for (name, count) in runs {
        let mut run = Vec::new();
        protobuf::string::encode(1, name, &mut run);
        protobuf::uint64::encode(2, count, &mut run);
        protobuf::bytes::encode(3, &run, &mut record);
    }
    record
}

/// One-sided, with a part for each run.
fn jdf(id: &str, (printer, runs): &(String, Runs)) -> Vec<u8> {
    let (mut parts, mut pages) = (String::new(), 0);
    for (name, count) in runs {
        let range = format!("{pages} ~ {}", pages + count - 1);
        let part = format!(r#"RunIndex="{range}"><MediaRef rRef="{name}"/>"#);
        write!(parts, "<DigitalPrintingParams {part}</DigitalPrintingParams>").unwrap();
        pages += count;
    }
    let media = BTreeSet::from_iter(runs.iter().map(|run| &run.0))
        .into_iter()
        .map(|name| format!(r#"<Media ID="{name}" ProductID="{name}"/>"#));
    format!(
        r#"<JDF xmlns="http://www.CIP4.org/JDFSchema_1_1" JobID="{id}" Type="DigitalPrinting">
<ResourcePool>{}<RunList ID="r" NPage="{pages}"/><Device ID="d" DeviceID="{printer}"/>
<DigitalPrintingParams ID="p" PartIDKeys="RunIndex">{parts}</DigitalPrintingParams></ResourcePool>
<ResourceLinkPool><RunListLink rRef="r" Usage="Input"/><DeviceLink rRef="d" Usage="Input"/>
<DigitalPrintingParamsLink rRef="p" Usage="Input"/></ResourceLinkPool></JDF>"#,
        String::from_iter(media)
    )
    .into()
}
