//! Finds the attributes of a job that may change its sheets, besides those that the planning reads.

use std::sync::LazyLock;

use super::attributes::Attributes;
use super::options::MEDIUM;
use crate::job::Reject;
use crate::job::ticket::Context;
use crate::job::ticket::known::Known;

/// What the planning reads of a job.
const READ: &str = "job-pages page-ranges page-set number-of-documents overrides cover-front cover-back insert-sheet
    force-front-side imposition-template=none|booklet booklet copies sheet-collate collate Collate multiple-document-handling
    separator-sheets job-sheets job-sheets-col job-accounting-sheets job-error-sheet finishings finishings-col";
const LAYOUT: &str = "sides Duplex number-up";
/// What says who printed what, and when, and how it went.
const DESCRIPTION: &str = "group-tag attributes-* job-id job-uri job-uuid job-name job-more-info job-originating-* job-printer-*
    printer-* job-state* job-detailed-status-messages job-document-access-errors job-errors-count job-warnings-count time-at-*
    date-time-at-* job-k-octets* job-impressions* job-media-sheets* job-pages-completed* job-pages-col job-media-progress
    job-processing-time job-charge-info job-message-* job-account-* job-accounting-user-id job-billing job-recipient-name
    job-phone-number job-priority job-hold-until* job-delay-output-until* job-retain-until* job-cancel-after job-password*
    job-release-action job-preserved job-sheet-message job-collation-type job-mandatory-attributes job-attribute-fidelity
    job-resource-ids job-pages-per-set job-storage number-of-intervening-jobs output-device* original-requesting-user-name
    requesting-user-* impressions-completed-current-copy sheet-completed-* document-format* document-name* document-charset*
    document-natural-language* document-message* document-metadata compression* ipp-attribute-fidelity notify-* client-info
    auth-info current-page-order page-order-received errors-count warnings-count";
/// What places, colours or delivers the print.
const LOOKS: &str = "orientation-requested landscape mirror position page-delivery output-bin output-mode outputorder
    print-color-mode print-quality print-scaling print-content-optimize print-rendering-intent print-darkness print-speed
    printer-resolution presentation-direction-number-up number-up-layout page-border page-label page-top page-bottom page-left
    page-right fit-to-page fitplot prettyprint wrap cpi lpi columns ppi gamma brightness hue saturation emit-jcl raw
    x-image-* y-image-* x-side* y-side* feed-orientation media-input-tray-check pdfAutoRotate ColorModel Resolution OutputBin
    OutputMode OutputOrder PrintQuality cupsPrintQuality StapleLocation Jog ManualFeed EconoMode TonerSaveMode";

/// What is known to change the sheets.
const CHANGING: &str =
    "proof-print pages-per-subset job-copies job-cover-* cover-sheet-info document-overrides
    page-overrides document-copies";

/// The collections within a job, each with the lists of what it may have.
const COLLECTIONS: [(&str, &[&str]); 9] = [
    ("overrides", &["pages document-numbers", LAYOUT, MEDIUM, LOOKS]),
    ("cover-front", &["cover-type", MEDIUM]),
    ("cover-back", &["cover-type", MEDIUM]),
    ("insert-sheet", &["insert-after-page-number insert-count", MEDIUM]),
    ("separator-sheets", &["separator-sheets-type", MEDIUM]),
    ("job-sheets-col", &["job-sheets", MEDIUM]),
    ("job-accounting-sheets", &["job-accounting-sheets-type=none job-accounting-output-bin", MEDIUM]),
    ("job-error-sheet", &["job-error-sheet-type job-error-sheet-when=on-error", MEDIUM]),
    ("finishings-col", &["imposition-template=none finishing-template media-size* media-sheets-supported baling binding coating
        folding laminating punching stitching trimming"]),
];

static NEUTRAL: LazyLock<Known> = LazyLock::new(|| Known::new(&[DESCRIPTION, LOOKS]));

pub fn check(job: Attributes<'_>, context: &Context<'_>) -> Result<(), Reject> {
    static JOB: LazyLock<Known> =
        LazyLock::new(|| Known::new(&[READ, LAYOUT, MEDIUM, DESCRIPTION, LOOKS]));
    static INNER: LazyLock<[(&str, Known); 9]> =
        LazyLock::new(|| COLLECTIONS.map(|(name, lists)| (name, Known::new(lists))));
    check_members(job, &JOB, "the job", context)?;
    for (name, known) in INNER.iter().filter(|(name, _)| !context.input.is_harmless(name)) {
        job.collections(name)?
            .into_iter()
            .try_for_each(|own| check_members(own, known, name, context))?;
    }
    // This one finishing adds a sheet.
    let finishings = job.text("finishings");
    match finishings.unwrap_or_default().split(',').any(|own| ["6", "cover"].contains(&own)) {
        true => context.refuse("finishings", "cover", "the job"),
        false => Ok(()),
    }
}

fn check_members(
    members: Attributes<'_>,
    known: &Known,
    within: &str,
    context: &Context<'_>,
) -> Result<(), Reject> {
    static CHANGES: LazyLock<Known> = LazyLock::new(|| Known::new(&[CHANGING]));
    for name in members.0.keys().filter(|name| members.has(name)) {
        let value = members.text(name).unwrap_or_default();
        // `copies-actual` and the like say what became of an attribute.
        let asked = name.strip_suffix("-actual");
        if asked
            .is_some_and(|asked| members.text(asked).as_ref() == Some(&value) || NEUTRAL.has(asked))
        {
            continue;
        }
        match known.allows(name, &value) {
            true => {}
            false if known.has(asked.unwrap_or(name)) || CHANGES.has(name) => {
                context.refuse(name, &value, within)?
            }
            false => context.pass_over(name, within),
        }
    }
    Ok(())
}
