use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{assert_refused, assert_warned, read, read_with};
use crate::files::Hints;
use crate::files::tests::read_file;

const MANUAL: &str = include_str!("../../../../tests/fixtures/tickets/manual.jdf");
const COVER: &str = "Gloss/210x297/250g";

/// The manual with `old` replaced, and its papers' names cut short.
fn changed(changes: &[(&str, &str)]) -> String {
    changed_with(json!({}), changes)
}

fn changed_with(input: Value, changes: &[(&str, &str)]) -> String {
    let change = |ticket: String, (old, new): &(&str, &str)| {
        assert!(ticket.contains(old), "{old}");
        ticket.replace(old, new)
    };
    read_with(input, None, changes.iter().fold(MANUAL.to_owned(), change))
        .replace(COVER, "cover")
        .replace("m-17@press-2: ", "")
}

const FRONT: &str = r#"<InsertSheet SheetType="FillSheet" SheetUsage="FillForceFront"/>"#;
const TAB: &str = r#"<Layout><Media ProductID="tab"/></Layout></InsertSheet>"#;

#[test]
fn a_ticket_reads_the_same_however_its_xml_is_written() {
    let expected = format!("m-17@press-2: {COVER} crème-90*10 {COVER} x25");
    let declaring = |encoding| MANUAL.replace("UTF-8", encoding);
    let prefixed = MANUAL.replace("</", "\0").replace('<', "<j:").replace('\0', "</j:");
    let variants: [Vec<u8>; 5] = [
        MANUAL.into(),
        format!("\u{feff}{MANUAL}").into(),
        encoding_rs::WINDOWS_1252.encode(&declaring("ISO-8859-1")).0.into(),
        format!("\u{feff}{}", declaring("UTF-16"))
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect(),
        prefixed.replace("<j:?", "<?").replace("xmlns=", "xmlns:j=").into(),
    ];
    variants.iter().for_each(|variant| assert_eq!(read(variant), expected));
}

#[test]
fn each_resource_shapes_the_sheets() {
    let (layout, printing) = (r#"Sides="TwoSidedFlipY">"#, r#"Collate="Sheet">"#);
    let cases = [
        (r#"NPage="22""#, r#"Pages="0~5 9""#.to_owned(), "cover crème-90*3 cover x25"),
        (
            r#"NPage="22"/>"#,
            r#"><RunList NPage="2.0"/><RunList Pages="0"/></RunList>"#.to_owned(),
            "cover crème-90 cover x25",
        ),
        (
            layout,
            format!(r#"NumberUp="2 2" StepRepeat="1 2 1" {layout}"#),
            "cover crème-90*5 cover x25",
        ),
        (
            layout,
            format!(r#"NumberUp="2 1" PageDistributionScheme="Saddle" {layout}"#),
            "cover crème-90*5 x25",
        ),
        (
            layout,
            format!(
                r#"{layout}<LayoutPreparationParams RunIndex="4~6"><InsertSheet SheetUsage="Header">{TAB}</LayoutPreparationParams>"#
            ),
            "cover crème-90*2 tab crème-90*9 cover x25",
        ),
        (
            layout,
            format!(r#"{layout}<InsertSheet SheetUsage="Trailer">{TAB}"#),
            "cover crème-90*10 cover tab x25",
        ),
        (
            layout,
            format!(r#"{layout}<InsertSheet SheetUsage="Header" NoOp="true">{TAB}"#),
            "cover crème-90*10 cover x25",
        ),
        (
            r#"NPage="22"/>"#,
            format!(r#"NPage="22" Pages="0~3 4~-1">{FRONT}</RunList>"#),
            "cover crème-90*11 cover x25",
        ),
        (
            r#"NPage="22"/>"#,
            format!(
                r#"NPage="22"><RunList Pages="0~-1"/><RunList NPage="6">{FRONT}</RunList></RunList>"#
            ),
            "cover crème-90*11 cover x25",
        ),
        (
            printing,
            format!(
                r#"{printing}<Disjointing><InsertSheet SheetUsage="Header">{TAB}</Disjointing>"#
            ),
            "tab cover crème-90*10 cover x25",
        ),
        (
            printing,
            format!(
                r#"Collate="None"><Disjointing><InsertSheet SheetType="JobSheet" SheetUsage="Header">{TAB}</Disjointing>"#
            ),
            "tab cover*25 crème-90*250 cover*25",
        ),
        (
            printing,
            format!(
                r#"{printing}<Disjointing><InsertSheet SheetUsage="Header"><GeneralID IDUsage="oce:CopySeparationAmount" IDValue="24"/>{TAB}</Disjointing>"#
            ),
            &*format!(
                "tab cover {}crème-90*10 cover tab cover crème-90*10 cover",
                "crème-90*10 cover*2 ".repeat(23)
            ),
        ),
        (
            r#"ProductID="crème-90"/>"#,
            r#"ProductID="plain"><Media RunIndex="3~4" ProductID="blue"/></Media>"#.to_owned(),
            "cover plain blue plain*8 cover x25",
        ),
    ];
    for (old, new, sheets) in cases {
        assert_eq!(changed(&[(old, &new)]), sheets, "{new}");
    }
}

#[test]
fn what_no_rule_covers_is_refused_by_name() {
    let deep = format!("{}{}<ResourcePool>", "<a x='/>'>".repeat(100_000), "</a>".repeat(100_000));
    let cases = [
        (r#"NPage="22""#, r#"Pages="0 ~ -1""#, "NPage"),
        (r#"NPage="22""#, r#"NPage="22" DocCopies="2""#, "DocCopies"),
        (r#"RunIndex="0 -1""#, r#"RunTags="Cover""#, "RunTags"),
        (r#"RunIndex="0 -1""#, r#"RunIndex="0 ~""#, "RunIndex"),
        (r#"<MediaRef rRef="cover""#, r#"<MediaRef rRef="gone""#, "rRef"),
        (r#"<MediaRef rRef="text"/>"#, "", "several Media"),
        ("TwoSidedFlipY", "Duplex", "Sides"),
        ("PartIDKeys", r#"PageOrder="Booklet" PartIDKeys"#, "PageOrder"),
        (r#"Amount="25""#, r#"Amount="2.5""#, "Amount"),
        (" DigitalPrinting\"", "\"", "DigitalPrinting"),
        ("<JDF ", "<!DOCTYPE JDF [<!ENTITY x SYSTEM 'manual.jdf'>]><JDF ", "DOCTYPE"),
        ("<ResourcePool>", &deep, "nested"),
    ];
    for (old, new, name) in cases {
        assert_refused(&changed(&[(old, new)]), name);
    }
}

const WHOLE: &str = "cover crème-90*10 cover x25";

/// The manual with one more resource, which has the ID `more` and is linked.
fn linking(input: Value, resource: &str, changes: &[(&str, &str)]) -> String {
    let kind = resource[1..].split(' ').next().unwrap();
    let pooled = format!("{resource}</ResourcePool>");
    let link =
        format!(r#"<{kind}Link xmlns:v="urn:v" rRef="more" Usage="Input"/></ResourceLinkPool>"#);
    changed_with(
        input,
        &[&[("</ResourcePool>", &*pooled), ("</ResourceLinkPool>", &link)], changes].concat(),
    )
}

#[test]
fn what_is_not_known_to_be_harmless_is_named_until_a_site_says_that_it_is() {
    let (printing, vendor) = (r#"Collate="Sheet">"#, r#"xmlns:v="urn:v""#);
    let cases = [
        (printing, format!(r#"{vendor} v:Tabs="5" {printing}"#), "v:Tabs"),
        (printing, format!("{printing}<v:Slips {vendor}/>"), "v:Slips"),
        (printing, format!(r#"{printing}<GeneralID IDUsage="v:Every" IDValue="2"/>"#), "v:Every"),
        (printing, format!(r#"{printing}<Comment Name="v:Covers">Both</Comment>"#), "v:Covers"),
        (printing, format!(r#"DirectProofAmount="1" {printing}"#), "DirectProofAmount"),
        (r#"RunIndex="0 -1""#, r#"RunIndex="0 -1" StackDepth="9""#.to_owned(), "StackDepth"),
        (" DigitalPrinting\"", " DigitalPrinting Inserting\"".to_owned(), "Inserting"),
    ];
    for (old, new, name) in cases {
        let (outcome, advice) = (changed(&[(old, &new)]), format!("--harmless {name} "));
        match name {
            "DirectProofAmount" | "Inserting" => assert_refused(&outcome, &advice),
            _ => assert_warned(&outcome, WHOLE, &advice),
        }
        assert_eq!(changed_with(json!({"harmless": name}), &[(old, &new)]), WHOLE);
    }
    let resources = [
        (r#"<StrippingParams ID="more"/>"#, "StrippingParams"),
        (r#"<v:Planner xmlns:v="urn:v" ID="more"/>"#, "v:*"),
        (r#"<Layout ID="more"><Signature/></Layout>"#, "Signature"),
        (r#"<Component ID="more"><Media ProductID="leaflet"/></Component>"#, "Component"),
        (
            r#"<FoldingParams ID="more"><FoldingParams RunIndex="2~3"/></FoldingParams>"#,
            "FoldingParams",
        ),
    ];
    for (resource, name) in resources {
        let outcome = linking(json!({}), resource, &[]);
        match name {
            "StrippingParams" | "Signature" => assert_refused(&outcome, name),
            _ => assert_warned(&outcome, WHOLE, name.trim_end_matches('*')),
        }
        assert_eq!(linking(json!({"harmless": name}), resource, &[]), WHOLE);
    }
    let read = |resource| linking(json!({}), resource, &[]);
    assert_eq!(read(r#"<StrippingParams ID="more" NoOp="true"/>"#), WHOLE);
    assert_eq!(
        read(r#"<FoldingParams ID="more"><FoldingParams RunIndex="1~2"/></FoldingParams>"#),
        WHOLE
    );
    let stapled =
        r#"<StitchingParams ID="more"><StitchingParams RunIndex="2~3"/></StitchingParams>"#;
    assert_eq!(read(stapled), "cover crème-90*11 cover x25");
}

#[test]
fn papers_that_differ_never_share_a_name() {
    let text = r#"ProductID="crème-90""#;
    let with = |input, paper: &str| changed_with(input, &[(text, paper)]);
    assert_eq!(
        with(json!({}), r#"Weight="80" PrePrinted="false" Thickness="90""#),
        "cover 80g*10 cover x25"
    );
    assert_eq!(
        with(json!({}), r#"Weight="80" PrePrinted="true""#),
        "cover 80g/PrePrinted=true*10 cover x25"
    );
    assert_eq!(
        with(json!({}), r#"ProductID="head" PrePrinted="true" Scent="x""#),
        "cover head*10 cover x25"
    );
    assert_warned(&with(json!({}), r#"Weight="80" Scent="x""#), "cover 80g*10 cover x25", "Scent");
    let twin = r#"DescriptiveName="Gloss" Dimension="595.3 841.9" Weight="250" HoleType="R2m-DIN""#;
    assert_refused(&with(json!({}), twin), "differ in HoleType; pass --name-by details");
    assert_eq!(
        with(json!({"name_by": "details"}), twin),
        "cover cover/HoleType=R2m-DIN*10 cover x25"
    );
}

#[test]
fn a_ticket_that_names_its_paper_gives_default_only_with_a_warning() {
    let unlinked = [
        (r#"<MediaRef rRef="text"/>"#, ""),
        (r#"<MediaLink rRef="text" Usage="Input"/>"#, ""),
        (r#"<MediaLink rRef="cover" Usage="Input"/>"#, ""),
    ];
    assert_warned(&changed(&unlinked), "cover default*10 cover x25", "does not link it");
    let stock = r#"<Component ID="more" ComponentType="Sheet"><MediaRef rRef="text"/></Component>"#;
    assert_eq!(
        linking(
            json!({}),
            stock,
            &[
                (
                    r#"<MediaRef rRef="text"/>
    </Digital"#,
                    "</Digital"
                ),
                unlinked[1],
                unlinked[2]
            ]
        ),
        WHOLE
    );
}

#[test]
fn a_returned_ticket_is_held_against_the_sheets_that_it_used() {
    let returned = |pages: &str, covers: u32, texts: u32| {
        let [cover, text] = [("cover", covers), ("text", texts)]
            .map(|(id, used)| format!(r#"Link rRef="{id}" ActualAmount="{used}""#));
        changed(&[
            ("Waiting", "Completed"),
            (r#"NPage="22""#, pages),
            (r#"Link rRef="cover""#, &cover),
            (r#"Link rRef="text""#, &text),
        ])
    };
    assert_eq!(returned(r#"NPage="22""#, 50, 250), WHOLE);
    assert_eq!(returned("", 50, 250), WHOLE);
    assert_refused(&returned(r#"NPage="22""#, 25, 275), "ActualAmount is");
    assert_refused(&returned("", 50, 251), "NPage");
    assert_refused(&changed(&[("Waiting", "Aborted")]), "cancelled or aborted");
}

#[test]
fn tickets_are_found_in_a_signal_and_in_a_package() {
    let bare = MANUAL
        .split_once("?>")
        .unwrap()
        .1
        .replace(r#"<DeviceLink rRef="device" Usage="Input"/>"#, "");
    let jobs = |text: String| {
        let jobs = read_file("message", text, Hints::default()).unwrap();
        Vec::from_iter(jobs.iter().map(|job| job.split(':').next().unwrap().to_owned()))
    };
    let entry = |(id, status)| {
        format!(r#"<m:QueueEntry Status="{status}">{}</m:QueueEntry>"#, bare.replace("m-17", id))
    };
    let entries = [("a", "Completed"), ("b", "Aborted"), ("c", "Completed")].map(entry).concat();
    let signal = format!(
        r#"<m:JMF xmlns:m="http://www.CIP4.org/JDFSchema_1_1" SenderID="press-1"><m:Signal>{entries}</m:Signal></m:JMF>"#
    );
    assert_eq!(jobs(signal), ["a@press-1", "c@press-1"]);

    let package = |command: &str| {
        let ticket = BASE64_STANDARD.encode(&bare);
        format!(
            "Content-Type: multipart/related;\r\n boundary=\"=_a\"\r\n\r\n--=_a\r\nContent-Type: application/vnd.cip4-jmf+xml\r\n\r\n\
             <JMF SenderID=\"sender\">{command}</JMF>\r\n--=_a\r\nContent-Type: application/vnd.cip4-jdf+xml\r\n\
             Content-Transfer-Encoding: base64\r\n\r\n{ticket}\r\n--=_a\r\nContent-Type: application/pdf\r\n\r\n%PDF\0\r\n--=_a--\r\n"
        )
    };
    let returning = |how| {
        format!(
            r#"<Command Type="ReturnQueueEntry"><ReturnQueueEntryParams {how}="node"/></Command>"#
        )
    };
    assert_eq!(jobs(package(r#"<Command Type="SubmitQueueEntry"/>"#)), ["m-17@"]);
    assert_eq!(jobs(package(&returning("Completed"))), ["m-17@sender"]);
    assert_eq!(jobs(package(&returning("Aborted"))), [""; 0]);
    assert!(read(package("")).starts_with("m-17@sender: Gloss"));
    assert_eq!(
        jobs(format!("\u{feff}{}", package("").split_once("\r\n\r\n").unwrap().1)),
        ["m-17@sender"]
    );
}

#[test]
fn an_open_range_of_pages_picks_from_those_that_are_given() {
    let ticket = MANUAL.replace(r#"NPage="22""#, r#"Pages="4 ~ -1""#);
    assert_eq!(read_with(json!({}), Some("26"), ticket), read(MANUAL));
}
