//! Workbooks as people keep them.

use super::{read_file, zipped};
use crate::files::Hints;

/// Each tab is rows of cells, with `|` between them. `=` is a formula with no value, and `#` an error. A last
/// row such as `C2:C3` says which cells are merged.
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
        let (merged, rows): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.contains(':'));
        let merged =
            String::from_iter(merged.iter().map(|own| format!(r#"<mergeCell ref="{own}"/>"#)));
        let rows = String::from_iter((1..).zip(rows).map(row));
        parts.push((
            format!("xl/worksheets/{tab}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"),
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
    let all = read(workbook.clone());
    assert!(all.starts_with("7@: Silk, 90 g*1000 tab; warning: a worksheet without jobs"), "{all}");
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
    let none = r#"<table:table-cell table:number-columns-repeated="0"><text:p>x</text:p></table:table-cell>"#;
    assert!(ods(&row(u32::MAX, &[none]), "").contains("out of place"));
    let spaces = row(1, &[&cell(&r#"<text:s text:c="99"/>"#.repeat(500_000))]);
    let peak =
        allocation_counter::measure(|| assert!(ods(&spaces, "").contains("2 MiB"))).bytes_max;
    assert!(peak < 60 << 20, "{peak}");
    let spanned = r#"<table:table-cell table:number-rows-spanned="2" office:value="5"/>"#;
    let time = r#"<table:table-cell office:time-value="PT14H05M09S"><text:p>05:09</text:p></table:table-cell>"#;
    let linked = r#"</table:table><table:table table:name="'file:///old.ods'#Jobs">"#;
    let merged = [
        row(1, &[&cell("job"), &cell("count"), &cell("medium")]),
        row(1, &[&cell("7"), spanned, &cell("blue")]),
        row(1, &[&cell("7"), "<table:covered-table-cell/>", time]),
    ];
    assert_eq!(
        ods(&[merged.concat(), linked.into(), table.clone()].concat(), ""),
        "7@: blue*5 14:05:09*5"
    );
    assert!(ods(&table, "<manifest:encryption-data/>").contains("password"));
}

#[test]
fn a_merged_cell_stands_in_each_of_its_rows() {
    let rows = ["printer|job|medium|count", "p|1|blue|5", "|1|pink", "|2|tab", "A2:A4", "D2:D3"];
    assert_eq!(read(xlsx(&[&rows])), "1@p: blue*5 pink*5; 2@p: tab");
}

#[test]
fn a_tab_with_other_columns_gets_a_warning() {
    let jobs: &[&str] = &["job|medium", "1|tab"];
    assert_eq!(read(xlsx(&[jobs, &["job|medium", "2|card"]])), "1@: tab; 2@: card");
    assert!(read(xlsx(&[jobs, &["id|medium|weight", "1|card|250"]])).contains("--worksheet"));
}
