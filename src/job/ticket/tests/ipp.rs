use serde_json::{Value, json};

use super::{assert_refused, assert_warned, read, read_with};
use crate::files::Hints;
use crate::files::tests::read_file;

const MAX: u32 = i32::MAX as u32;

/// Ten pages on both sides of `plain`, unless `more` says otherwise.
fn job(more: Value) -> String {
    let mut job = json!({"group-tag": "job-attributes-tag", "job-pages": 10, "sides": "two-sided-long-edge", "media": "plain"});
    job.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    job.to_string()
}

fn range(lower: u32, upper: u32) -> Value {
    json!({"lower": lower, "upper": upper})
}

#[test]
fn each_attribute_shapes_the_sheets() {
    let cover = |kind: &str| json!({"cover-type": kind, "media": "card"});
    let tab = |after: u32| json!({"insert-after-page-number": after, "media": "tab"});
    let separators = |kind: &str| json!({"separator-sheets-type": kind, "media": "pink"});
    let cases = [
        (
            json!({"job-id": 7, "job-printer-uri": "ipp://host/printers/press", "copies": 3}),
            "7@press: plain*5 x3",
        ),
        (json!({"job-pages": 2_000_000_000, "number-up": 2}), "plain*500000000"),
        (json!({"job-pages": 0, "job-impressions": 6, "number-up": 4}), "plain*3"),
        (
            json!({"cover-front": cover("print-front"), "cover-back": cover("print-none")}),
            "card plain*5 card",
        ),
        (
            json!({"cover-front": cover("print-both"), "insert-sheet": [tab(MAX), tab(1), tab(5), tab(11)]}),
            "card tab plain*2 tab plain*3 tab",
        ),
        (json!({"page-ranges": [range(2, 2), range(9, 99)], "force-front-side": 10}), "plain*2"),
        (
            json!({"overrides": {"pages": [range(1, 1), range(MAX - 1, MAX)], "media": "silk"}}),
            "silk plain*4 silk",
        ),
        (
            json!({"imposition-template": "booklet", "overrides": {"pages": range(1, 2), "media": "silk"}}),
            "silk plain*2",
        ),
        (json!({"copies": 2, "separator-sheets": separators("end-sheet")}), "plain*5 pink x2"),
        (
            json!({"copies": 2, "separator-sheets": separators("slip-sheets")}),
            "plain*5 pink plain*5",
        ),
        (
            json!({"copies": 4, "sheet-collate": "uncollated", "cover-back": cover("print-both")}),
            "plain*16 card*4",
        ),
        (json!({"copies": 2, "job-sheets": ["none", "standard"]}), "plain*11"),
        (
            json!({"media-col": {"media-size": {"x-dimension": 29700, "y-dimension": 20990}, "media-weight-metric": 80}}),
            "210x297/80g*5",
        ),
    ];
    for (more, sheets) in cases {
        assert_eq!(read(job(more)), sheets);
    }
}

#[test]
fn what_no_rule_covers_is_refused_by_name() {
    let on = |lower, medium: &str| json!({"pages": range(lower, 5), "media": medium});
    let cases = [
        ("job-pages", json!(null)),
        ("sides", json!("three-sided")),
        ("copies", json!(0)),
        ("number-up", json!(1.5)),
        ("number-of-documents", json!(2)),
        ("page-ranges", json!([range(4, 6), range(1, 2)])),
        ("overrides", json!([on(1, "silk"), on(5, "card")])),
        ("insert-sheet", json!({"insert-after-page-number": 1})),
        ("cover-front", json!({"cover-type": "print-all"})),
        ("imposition-template", json!("signature")),
        ("Duplex", json!("None")),
        ("booklet", json!("shuffle-only")),
        ("finishings", json!([4, 6])),
        ("finishings-col", json!({"imposition-template": "booklet"})),
        ("proof-print", json!({"proof-print-copies": 1})),
        ("copies-actual", json!(2)),
    ];
    for (name, value) in cases {
        assert_refused(&read(job(json!({name: value}))), name);
    }
    let vendors = job(json!({"EFSlipsheet": "True"}));
    assert_warned(&read(&vendors), "plain*5", "--harmless EFSlipsheet");
    assert_refused(&read_with(json!({"strict": true}), None, vendors), "--harmless EFSlipsheet");
    let from = |tray| json!({"media-type": "card", "media-source": tray});
    let trays = json!({"media": null, "media-col": from("1"), "overrides": {"pages": range(1, 2), "media-col": from("2")}});
    assert_warned(&read(job(trays)), "card*5", "tray");
    let slips =
        json!({"copies": MAX, "separator-sheets": {"separator-sheets-type": "slip-sheets"}});
    assert_refused(&read(job(slips)), "copies");
}

#[test]
fn settings_and_the_header_settle_what_a_ticket_leaves_open() {
    let uncounted = job(json!({"job-pages": null}));
    assert_eq!(read_with(json!({}), Some("4"), &uncounted), "plain*2");
    let serialised_twice = json!(uncounted).to_string().replace("\\\"", "\\u0022");
    assert_eq!(read_with(json!({}), Some("4"), serialised_twice), "plain*2");
    assert_eq!(read_with(json!({}), Some("4"), job(json!({}))), "plain*5");
    assert_refused(&read_with(json!({}), Some("many"), &uncounted), "header job-pages");
    assert_eq!(
        read_with(
            json!({"format": "ipp"}),
            None,
            r#"{"job-pages": 2, "time-at-completed", "page-ranges": [1,], "job-name"}"#
        ),
        "default"
    );
    let reply = format!(r#"[{{"group-tag": "operation-attributes-tag"}}, {}]"#, job(json!({})));
    assert_eq!(read_file("reply.json", reply, Hints::default()), Ok(vec!["plain*5".to_owned()]));
    let paper = job(
        json!({"media-col": {"media-key": "k-7", "media-color": "blue", "media-weight-metric": 90}}),
    );
    assert_eq!(read(&paper), "k-7*5");
    assert_eq!(read_with(json!({"name_by": "color,weight"}), None, &paper), "blue/90g*5");
    let own = r#"{"group-tag": "job-attributes-tag", "media": [{"media-type": "card"}]}"#;
    assert_eq!(read_with(json!({"attributes": "media-type"}), None, own), "card");
}

#[test]
fn a_binary_request_is_read_whole_or_not_at_all() {
    let value = |tag: u8, name: &str, value: &[u8]| {
        [&[tag, 0, name.len() as u8], name.as_bytes(), &[0, value.len() as u8], value].concat()
    };
    let message = [
        b"\x02\0\0\x02\0\0\0\x01\x01".to_vec(),
        value(0x47, "attributes-charset", b"utf-8"),
        value(0x45, "printer-uri", b"ipp://host/printers/press"),
        value(0x36, "job-name", b"\0\x02en\0\x04menu"),
        value(0x21, "job-pages", &[0, 0, 0, 4]),
        vec![2],
        value(0x34, "overrides", b""),
        value(0x4a, "", b"pages"),
        value(0x33, "", &[0, 0, 0, 1, 0, 0, 0, 1]),
        value(0x33, "", &[0, 0, 0, 4, 0, 0, 0, 4]),
        value(0x4a, "", b"media"),
        value(0x44, "", b"card"),
        value(0x37, "", b""),
        vec![3],
    ]
    .concat();
    assert_eq!(read([&message[..], b"%PDF\xff"].concat()), "menu@press: card default*2 card");
    (32..message.len()).for_each(|length| assert_refused(&read(&message[..length]), "cut short"));
}

#[test]
fn the_options_of_cups_count() {
    let cups = |mut more: Value| {
        more["job-printer-uri"] = "ipp://host/printers/press".into();
        read(job(more))
    };
    let cases = [
        (json!({"sides": null, "Duplex": "DuplexTumble", "ColorModel": "Gray"}), "plain*5"),
        (json!({"media": null, "PageSize": "A3", "MediaType": "Heavy"}), "A3/Heavy*5"),
        (
            json!({"media": "iso_a4_210x297mm", "PageSize": "A4", "InputSlot": "Tray2"}),
            "iso_a4_210x297mm*5",
        ),
        (
            json!({"media-col": {"media-type": "card", "media-hole-count": 3}}),
            "plain/card/media-hole-count=3*5",
        ),
        (json!({"booklet": true, "number-up": 2}), "plain*3"),
        (
            json!({"copies": 2, "Collate": "False", "cover-back": {"cover-type": "print-both", "media": "card"}}),
            "plain*8 card*2",
        ),
        (json!({"sides": null, "page-set": "odd", "page-ranges": range(2, 8)}), "plain*3"),
        (json!({"sides": null, "page-set": "even", "number-up": 2}), "plain*2"),
        (json!({"sides": null, "page-ranges": range(2, 4), "number-up": 2}), "plain*3"),
    ];
    for (more, sheets) in cases {
        assert_eq!(cups(more), sheets);
    }
    assert_eq!(
        read(job(json!({"sides": null, "page-ranges": range(2, 4), "number-up": 2}))),
        "plain*2"
    );
    assert_eq!(
        read_with(json!({"harmless": "EF*"}), None, job(json!({"EFColor": "Rich"}))),
        "plain*5"
    );
    for paper in [json!({"media": "iso_a4_210x297mm"}), json!({"media": null, "PageSize": "A4"})] {
        assert_eq!(read_with(json!({"name_by": "size"}), None, job(paper)), "210x297*5");
    }
}

#[test]
fn a_finished_job_is_held_against_the_sheets_that_it_used() {
    let finished = |pages: Value, used: u32| {
        let cover = json!({"cover-type": "print-both", "media": "card"});
        job(
            json!({"job-state": 9, "job-pages": pages, "copies": 2, "cover-back": cover, "job-media-sheets-completed": used}),
        )
    };
    assert_eq!(read(finished(json!(10), 10)), "plain*4 card x2");
    assert_eq!(read(finished(json!(null), 10)), "plain*4 card x2");
    assert_refused(&read(finished(json!(null), 11)), "job-pages");
    assert_refused(
        &read(finished(json!(10), 20)),
        "gives 10 sheets, but job-media-sheets-completed is 20",
    );
    let unchecked = json!({"harmless": "job-media-sheets-completed"});
    assert_eq!(read_with(unchecked, None, finished(json!(10), 20)), "plain*4 card x2");
    for stopped in [
        json!({"job-state": 7}),
        json!({"job-state": "aborted"}),
        json!({"job-state-reasons": "job-canceled-by-user"}),
    ] {
        assert_eq!(read_file("job.json", job(stopped), Hints::default()), Ok(vec![]));
    }
}

#[test]
fn a_cups_job_is_read_only_as_far_as_its_counters_can_be_trusted() {
    let completed = |sides: u32, sheets: u32, more: Value| {
        let mut job = json!({
            "group-tag": "job-attributes-tag", "job-id": 1, "job-state": 9, "copies": 1, "job-printer-uri": "ipp://h/printers/p",
            "job-impressions-completed": sides, "job-media-sheets-completed": sheets,
        });
        job.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        read(job.to_string())
    };
    let cases = [
        (12, 12, json!({"number-of-documents": 2}), "1@p: default*12"),
        (6, 6, json!({"Duplex": "DuplexNoTumble"}), "1@p: default*3"),
        (
            19,
            19,
            json!({"copies": 3, "job-sheets": "standard", "number-of-documents": 2}),
            "1@p: default*19",
        ),
        (
            9,
            4,
            json!({"sides": "two-sided-long-edge", "job-sheets": ["standard", "standard"], "number-of-documents": 3}),
            "1@p: default*5",
        ),
        (
            6,
            6,
            json!({"job-printer-uri": "ipp://h/classes/c", "job-printer-uri-actual": "ipp://h/printers/q"}),
            "1@q: default*6",
        ),
        (4, 4, json!({"document-format": "application/vnd.cups-raw"}), "1@p: default*4"),
        (
            1,
            1,
            json!({"document-format": "application/vnd.cups-raw", "job-pages": 4}),
            "1@p: default*4",
        ),
    ];
    for (sides, sheets, more, job) in cases {
        assert_eq!(completed(sides, sheets, more), job);
    }
    assert_refused(
        &completed(3, 3, json!({"copies": 3, "document-format": "application/vnd.cups-raw"})),
        "raw job",
    );
    assert_refused(
        &completed(6, 3, json!({"number-of-documents": 2, "sides": "two-sided-long-edge"})),
        "number-of-documents",
    );
    assert_warned(
        &completed(6, 6, json!({"printer-uri": "ipp://h/printers/q"})),
        "1@p: default*6",
        "moved",
    );
}
