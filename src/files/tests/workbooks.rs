//! Workbooks as people keep them.

use super::{read_file, zipped};
use crate::files::Hints;

/// Each tab is rows of cells, with `|` between them. `=` is a formula with no value, and `#` an error.
fn xlsx(tabs: &[&[&str]]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut sheets, mut relations, mut parts) = (String::new(), String::new(), Vec::new());
    for (tab, rows) in tabs.iter().enumerate() {
        sheets += &format!(r#"<sheet name="Tab{tab}" sheetId="{tab}" r:id="r{tab}"/>"#);
        relations += &format!(
            r#"<Relationship Id="r{tab}" Type="{RELATION}/worksheet" Target="worksheets/{tab}.xml"/>"#
        );
        let row = |(number, row): (usize, &&str)| {
            let cell = |(column, text): (char, &str)| match text {
                "" => String::new(),
                "=" => format!(r#"<c r="{column}{number}"><f>A1</f><v/></c>"#),
                "=0" => format!(r#"<c r="{column}{number}"><f>A1</f><v>0</v></c>"#),
                "=''" => format!(r#"<c r="{column}{number}" t="str"><f>""</f><v></v></c>"#),
                "#" => format!(r#"<c r="{column}{number}" t="e"><v>#REF!</v></c>"#),
                _ if text.parse::<f64>().is_ok() => {
                    format!(r#"<c r="{column}{number}"><v>{text}</v></c>"#)
                }
                _ => format!(r#"<c r="{column}{number}" t="inlineStr"><is><t>{text}</t></is></c>"#),
            };
            format!(
                r#"<row r="{number}">{}</row>"#,
                String::from_iter(('A'..).zip(row.split('|')).map(cell))
            )
        };
        let rows = String::from_iter((1..).zip(*rows).map(row));
        parts.push((
            format!("xl/worksheets/{tab}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let root = format!(
        r#"<Relationships><Relationship Id="r" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
    );
    parts.extend([
        ("_rels/.rels".to_owned(), root),
        (
            "xl/workbook.xml".to_owned(),
            format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{sheets}</sheets><calcPr fullCalcOnLoad="1"/></workbook>"#),
        ),
        (
            "xl/_rels/workbook.xml.rels".to_owned(),
            format!("<Relationships>{relations}</Relationships>"),
        ),
    ]);
    zipped(&Vec::from_iter(parts.iter().map(|(name, text)| (name.as_str(), text.as_str()))))
}

fn read(workbook: Vec<u8>) -> String {
    read_file("a", workbook, Hints::default()).map_or_else(|error| error, |jobs| jobs.join("; "))
}

#[test]
fn what_stands_around_a_table_does_not_keep_it_from_being_read() {
    let jobs: &[&str] = &[
        "",
        "Job\nID|Medium|Count|Price||Notes",
        "7|Silk, 90 g|1000|#||see May",
        "7|tab|=''|=||||x",
        "|||||and June",
    ];
    let workbook = xlsx(&[&["Paper|Price", "Silk|3"], jobs, &["medium|count", "Silk|9"]]);
    assert_eq!(read(workbook.clone()), "7@: Silk, 90 g*1000 tab");
    let only = |name: &str| {
        read_file("a", workbook.clone(), Hints { worksheet: Some(name.into()), ..Hints::default() })
            .unwrap_err()
    };
    assert!(only("June").contains("none of Tab0, Tab1, Tab2"));
    assert!(only("Tab0").contains("no header names"));
}

#[test]
fn a_cell_that_is_read_must_have_a_value() {
    let cases = [
        ("1|tab|=", "line 3: column 3 holds a formula with no stored value"),
        ("1|tab|=0", "line 3: column 3 holds a formula with no stored value"),
        ("1|#|2", "line 3: column 2 holds the error #REF!"),
        ("#|tab|2", "line 3: column 1 holds the error"),
        ("1|tab|2|text", "line 3: the row has 4 cells"),
    ];
    for (row, error) in cases {
        let outcome = read(xlsx(&[&["job|medium|sheet\ncount", "1|Silk\n90|1", row]]));
        assert!(outcome.contains(error), "{outcome}");
    }
}

#[test]
fn open_document_is_read_row_by_row() {
    let ods = |rows: &str, manifest: &str| {
        let content = format!(
            r#"<office:document-content><office:spreadsheet><table:table table:name="May">{rows}</table:table></office:spreadsheet></office:document-content>"#
        );
        read(zipped(&[("content.xml", &content), ("META-INF/manifest.xml", manifest)]))
    };
    let row = |times: u32, cells: &[&str]| {
        format!(
            r#"<table:table-row table:number-rows-repeated="{times}">{}</table:table-row>"#,
            cells.concat()
        )
    };
    let cell = |text: &str| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
    let silk = "<table:table-cell><office:annotation><text:p>new</text:p></office:annotation><text:p>B&amp;W<text:s/><text:span>90</text:span></text:p></table:table-cell>";
    let count =
        r#"<table:table-cell office:value="1200"><text:p>1.200,00 x</text:p></table:table-cell>"#;
    let gap = r#"<table:table-cell table:number-columns-repeated="16000"/>"#;
    let table = [
        row(1, &[&cell("job"), &cell("medium"), &cell("count")]),
        row(2, &[&cell("7"), silk, count, gap]),
        row(1_000_000, &[gap]),
        row(1, &[gap, &cell("stray")]),
    ]
    .concat();
    let peak =
        allocation_counter::measure(|| assert_eq!(ods(&table, ""), "7@: B&W 90*2400")).bytes_max;
    assert!(peak < 20 << 20, "{peak}");
    let formula =
        row(1, &[&cell("8"), &cell("tab"), r#"<table:table-cell table:formula="of:=1"/>"#]);
    assert!(ods(&(table.clone() + &formula), "").contains("formula"));
    assert!(ods(&table, "<manifest:encryption-data/>").contains("password"));
}
