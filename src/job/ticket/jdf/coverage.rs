//! Finds what a node has that may change its sheets, besides what the planning reads.

use std::sync::LazyLock;

use hashbrown::{HashMap, HashSet};

use super::resources::{
    Element, Resources, children, is, is_off, is_own, name, spelled, spelled_attribute,
};
use super::scopes::OTHER_KEYS;
use crate::job::Reject;
use crate::job::ticket::Context;
use crate::job::ticket::known::Known;

/// What any resource, or any part of one, may have.
const COMMON: &str = "ID Class Status Locked PartIDKeys PartUsage DescriptiveName Agent* Author Comment CommentURL
    SettingsPolicy BestEffortExceptions MustHonorExceptions OperatorInterventionExceptions Pipe* rRefs Spawn*
    UpdateID ProductID Catalog* SourceResource Contact NoOp=false|0 xsi:* xml:*";

/// The elements that steer printing, with the attributes and children that are read, or that change no sheet.
const STEERING: [(&str, &str); 9] = [
    ("RunList", "RunList NPage Pages Run RunIndex RunTag RunTags RunPage InsertSheet LayoutElement Directory FirstPage
        LogicalPage PageNames DocNames SetNames Sorted ComponentGranularity PageListIndex PageList ByteMap EndOfDocument EndOfSet
        EndOfBundleItem InterpretedPDLData Disposition IsPage=true|1 NDoc=1 NSet=1 Docs=0 Sets=0 PageCopies=1|1.0 DocCopies=1|1.0
        SetCopies=1|1.0 SkipPage=0|0.0"),
    ("LayoutElement", "FileSpec ElementType IsBlank IsTrapped HasBleeds SeparationSpec Source* ClipPath IgnorePDL*
        Template=false IsPrintable=true PageList PageListIndex ColorPool ElementColorParams ScreeningParams"),
    ("LayoutPreparationParams", "LayoutPreparationParams Sides NumberUp StepRepeat PageDistributionScheme PageOrder Media
        InsertSheet Rotate BindingEdge FinishingOrder PresentationDirection FoldCatalog* SurfaceContentsBox Gutter* ImplicitGutter*
        HorizontalCreep VerticalCreep CreepValue FitPolicy ImageShift PageCell JobField DeviceMark FrontMarkList BackMarkList"),
    ("DigitalPrintingParams", "DigitalPrintingParams Sides Collate Media Disjointing InsertSheet OutputBin StackAmount
        PageDelivery ManualFeed NonPrintableMargin* PrintQuality PrintingType SheetLay Ink ApprovalParams DirectProofAmount=0"),
    ("Disjointing", "InsertSheet OffsetAmount OffsetDirection Overfold Underfold IdentificationField Number"),
    ("InsertSheet", "SheetType=FillSheet|InsertSheet|JobSheet|SeparatorSheet SheetUsage SheetFormat IsWaste
        IncludeInBundleItem MarkList Layout Media oce:CopySeparationAmount"),
    // That of an `InsertSheet`. A node's own is an imposition, unless it is empty.
    ("Layout", "Media Name SurfaceContentsBox"),
    ("the node's Layout", "Name"),
    ("a link", "rRef rSubRef Usage ProcessUsage CombinedProcess* Amount ActualAmount MinAmount MaxAmount AmountPool Part Lot
        Orientation Transformation MinStatus MinLateStatus DraftOK RemotePipe*"),
];

/// Processes, whose parameters are called after them, that work on the sheets as they come.
const FINISHING: &str = "Stitching HoleMaking Folding Trimming Cutting Creasing Perforating SpinePreparation SpineTaping
    CoverApplication Gluing CoilBinding PlasticCombBinding RingBinding WireCombBinding StripBinding ChannelBinding ThreadSewing
    Laminating Varnishing Embossing Stacking Gathering Collecting Bundling Wrapping Shrinking Strapping BoxPacking Labeling";
/// Processes and resources that have no say in the sheets, or that are read elsewhere.
const NEUTRAL: &str = "Combined LayoutPreparation Imposition DigitalPrinting Interpreting Rendering ColorSpaceConversion
    ColorCorrection Screening Trapping Separation ContoneCalibration Preflight PDLCreation PSToPDFConversion ImageReplacement
    ImageCompression ElementColor Font Approval Verification QualityControl Delivery DigitalDelivery ManualLabor
    ColorantControl ColorPool Color Ink FontPolicy TransferCurvePool TransferFunctionControl TrappingDetails InterpretedPDLData
    CustomerInfo NodeInfo Contact Employee Person Company Device UsageCounter Preview ApprovalSuccess MiscConsumable Tool
    Media Component";

/// What is known to change the sheets. Canon's older presses take their covers from a comment.
const CHANGING: &str =
    "Stripping* BinderySignature Assembly Inserting* Feeding* Signature Sheet Layout InsertSheet
    Disjointing oce:Covers";

static ELEMENTS: LazyLock<HashMap<&str, Known>> = LazyLock::new(|| {
    let known = |(element, own): (&'static str, &'static str)| {
        let mut lists = vec![COMMON, own];
        if element.ends_with("Params") {
            // The planning refuses, in its own words, the parts that it cannot place.
            lists.extend(OTHER_KEYS.into_iter().chain(["RunIndex"]));
        }
        (element, Known::new(&lists))
    };
    STEERING.into_iter().map(known).collect()
});

pub fn is_finishing(resource: Element<'_>) -> bool {
    static KNOWN: LazyLock<Known> = LazyLock::new(|| Known::new(&[FINISHING]));
    name(resource).strip_suffix("Params").is_some_and(|process| KNOWN.has(process))
}

pub fn check(resources: &Resources<'_>, context: &Context<'_>) -> Result<(), Reject> {
    static PROCESSES: LazyLock<Known> = LazyLock::new(|| Known::new(&[FINISHING, NEUTRAL]));
    let mut coverage = Coverage { resources, context, seen: HashSet::new() };
    let mut switched_off = Vec::new();
    for &(link, resource) in &resources.inputs {
        let kind = spelled(resource);
        let process = kind.strip_suffix("Params").unwrap_or(&kind);
        match &*kind {
            "Layout" => coverage.element(resource, "the node's Layout")?,
            kind if ELEMENTS.contains_key(kind) => coverage.element(resource, kind)?,
            _ if is_off(resource) || context.input.is_harmless(&kind) => {
                switched_off.push(process.to_owned())
            }
            _ if !PROCESSES.has(process) => coverage.unlisted(&kind, "", "the node's inputs")?,
            _ if resource.descendants().any(|own| is(own, "InsertSheet") && !is_off(own)) => {
                context.refuse(&kind, "an InsertSheet", "the node's inputs")?;
            }
            _ => {}
        }
        if ELEMENTS.contains_key(&*kind) || kind == "Media" {
            coverage.element(link, "a link")?;
        }
    }
    resources
        .links("Component", "Output")
        .into_iter()
        .try_for_each(|link| coverage.element(link, "a link"))?;
    for process in resources.node.attribute("Types").unwrap_or_default().split_whitespace() {
        if !PROCESSES.has(process) && !switched_off.iter().any(|own| own == process) {
            coverage.unlisted(process, "", "the node's Types")?;
        }
    }
    match children(resources.node, "Comment")
        .find(|own| own.attribute("Name") == Some("oce:Covers"))
    {
        Some(covers) => {
            coverage.unlisted("oce:Covers", covers.text().unwrap_or_default(), "the node")
        }
        None => Ok(()),
    }
}

struct Coverage<'a> {
    resources: &'a Resources<'a>,
    context: &'a Context<'a>,
    seen: HashSet<roxmltree::NodeId>,
}

impl<'a> Coverage<'a> {
    fn element(&mut self, root: Element<'a>, kind: &str) -> Result<(), Reject> {
        // References may chain far deeper than the XML nests, so this does not recurse.
        let mut ahead = vec![(root, ELEMENTS.get_key_value(kind))];
        while let Some((element, listed)) = ahead.pop() {
            let Some((kind, known)) = listed.filter(|_| self.seen.insert(element.id())) else {
                continue;
            };
            let check = |name: &str, value: &str| match known.allows(name, value) {
                true => Ok(()),
                // Its value is one that changes the sheets.
                false if known.has(name) => self.context.refuse(name, value, kind),
                false => self.unlisted(name, value, kind),
            };
            element
                .attributes()
                .try_for_each(|own| check(&spelled_attribute(element, &own), own.value()))?;
            for child in element.children().filter(|child| child.is_element() && !is_off(*child)) {
                let whole = spelled(child);
                let own = whole.strip_suffix("Ref").filter(|_| is_own(child)).unwrap_or(&whole);
                // Vendors put their settings into these two as well.
                match (own, child.attribute("Name").filter(|name| name.contains(':'))) {
                    ("GeneralID", _) => {
                        let [usage, value] = ["IDUsage", "IDValue"].map(|own| child.attribute(own));
                        check(usage.unwrap_or("GeneralID"), value.unwrap_or_default())?;
                    }
                    ("Comment", Some(name)) => check(name, child.text().unwrap_or_default())?,
                    _ => check(own, "")?,
                }
                if let Some(listed) = ELEMENTS.get_key_value(own).filter(|_| known.has(own)) {
                    let target =
                        if own == whole { child } else { self.resources.follow(child, own)? };
                    ahead.extend((!is_off(target)).then_some((target, Some(listed))));
                }
            }
        }
        Ok(())
    }

    fn unlisted(&self, name: &str, value: &str, within: &str) -> Result<(), Reject> {
        static CHANGES: LazyLock<Known> = LazyLock::new(|| Known::new(&[CHANGING]));
        if CHANGES.has(name) {
            return self.context.refuse(name, value, within);
        }
        self.context.pass_over(name, within);
        Ok(())
    }
}
