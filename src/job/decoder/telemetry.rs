//! Records as printers send them: among other messages, with labels beside the value, or in pieces.

use super::count::{doubted_count, parse_count};
use super::json::Fields;
use super::{Decoder, several, time};
use crate::job::condition::Test;
use crate::job::encoding::without_mark;
use crate::job::gather::{Order, Piece};
use crate::job::reject::NOT_ONE;
use crate::job::ticket::{self, PAGES_HEADER};
use crate::job::{Condition, Input, OWN_FORM_HEADER, Reason, Reject, SiteName, trim};
use crate::util::text::is_unprintable;

/// Stands before a piece's medium that is only Protobuf's zero, and so may never have been set.
pub const IMPLICIT: char = '\u{fffe}';

/// What a record is. A job, or what a piece has of one, is in [`Decoder::job`].
pub enum Reading {
    Whole,
    Piece(Piece),
    /// `input.keep` leaves it out, or its job was cancelled.
    Skipped,
}

/// What stands beside a record's value.
pub trait Wrapping {
    fn key(&self) -> Option<&[u8]>;
    /// Each header's name and value.
    fn headers(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)>;

    /// The value of the last header of this name.
    fn header(&self, name: &str) -> Option<&[u8]> {
        self.headers().filter(|header| header.0 == name.as_bytes()).last()?.1
    }
}

/// A line of a file has nothing beside it.
impl Wrapping for () {
    fn key(&self) -> Option<&[u8]> {
        None
    }

    fn headers(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        std::iter::empty()
    }
}

/// The fields that the settings name, by their numbers.
#[derive(Clone, Debug, Default)]
pub struct Telemetry {
    fields: Fields,
    keep: Test,
    last: Test,
    site: Option<usize>,
    piece: Option<PieceFields>,
}

#[derive(Clone, Copy, Debug)]
struct PieceFields {
    id: usize,
    printer: usize,
    media: usize,
    /// Where the media are otherwise, unless `input.media` is set.
    medium: usize,
    count: usize,
    /// Fields that may hold the count under another name.
    doubted_counts: [Option<usize>; 2],
    copies: usize,
    time: usize,
    order: Option<usize>,
}

impl Telemetry {
    pub fn new(input: &Input) -> Self {
        let mut fields = Fields::default();
        let keep = Test::new(kept(input), |field| fields.number(field));
        let last = Test::new(&input.last, |field| fields.number(field));
        let piece = input.has_pieces().then(|| {
            let [media, id, printer, copies, time] = input.pointers().map(|own| fields.number(own));
            let medium = fields.number(&input.medium());
            let counts = Vec::from_iter(input.counts().map(|count| fields.number(&count)));
            let (count, doubted_counts) = (counts[0], [1, 2].map(|at| counts.get(at).copied()));
            let order = input.order.as_ref().map(|order| fields.number(order));
            PieceFields { id, printer, media, medium, count, doubted_counts, copies, time, order }
        });
        let site = input.site.as_ref().map(|site| fields.number(site));
        Self { fields, keep, last, site, piece }
    }
}

/// The conditions of `input.keep`, widened so that they do not leave out the record that ends a job.
pub fn kept(input: &Input) -> impl Iterator<Item = &Condition> {
    let is_tested = |last: &&Condition| input.keep.iter().any(|keep| keep.field == last.field);
    input.keep.iter().chain(input.last.iter().filter(is_tested))
}

impl Decoder {
    /// Reads a record by all of the settings. One that is refused may be [`Self::several`].
    #[inline]
    pub fn take(&mut self, record: &[u8], wrapping: &impl Wrapping) -> Result<Reading, Reject> {
        if let Some(own) =
            self.own_form.as_mut().filter(|_| wrapping.header(OWN_FORM_HEADER).is_some())
        {
            own.decode(record)?;
            own.label(wrapping)?;
            std::mem::swap(&mut own.job, &mut self.job);
            return self.settle_site().map(|()| Reading::Whole);
        }
        let Telemetry { keep, piece, .. } = &self.telemetry;
        let piece = *piece;
        if !keep.is_empty() || piece.is_some() {
            self.find_fields(record)?;
            let Telemetry { keep, fields, .. } = &self.telemetry;
            if !keep.holds(|field| fields.text(field)) {
                return Ok(Reading::Skipped);
            }
        }
        if let Some(fields) = piece {
            return self.piece(fields, wrapping).map(Reading::Piece);
        }
        match self.decode_with(record, &|| wrapping.header(PAGES_HEADER)) {
            Ok(_) => self.label(wrapping).map(|()| Reading::Whole),
            Err(reject) if reject.is_skip => Ok(Reading::Skipped),
            Err(reject) => Err(reject),
        }
    }

    /// The site of a record that was refused, as far as it can be read.
    #[cold]
    pub fn site_of_refused(&mut self, record: &[u8], wrapping: &impl Wrapping) -> SiteName {
        let is_own_form = wrapping.header(OWN_FORM_HEADER).is_some();
        let named = match self.own_form.as_mut().filter(|_| is_own_form) {
            Some(own) => own.site_of_refused(record, wrapping),
            None if self.input.has_sites() => {
                self.telemetry.fields.clear();
                // The fields before a flaw are found all the same.
                let _ = self.find_fields(record);
                let Telemetry { fields, site, .. } = &self.telemetry;
                site.map_or("", |site| fields.text(site)).clone_into(&mut self.job.site);
                let _ = self.label(wrapping);
                self.job.site.parse().unwrap_or_default()
            }
            None => SiteName::default(),
        };
        if named.is_unnamed() { self.default_site.clone() } else { named }
    }

    fn find_fields(&mut self, record: &[u8]) -> Result<(), Reject> {
        self.limits.check_record(record.len())?;
        let (fields, depth) = (&mut self.telemetry.fields, self.limits.json_depth);
        let may_be_ticket =
            self.telemetry.piece.is_none() && ticket::may_be(record, self.input.format);
        if let Some(attributes) =
            may_be_ticket.then(|| ticket::attributes(record, &self.input)).flatten()
        {
            return fields.read(&attributes?, depth);
        }
        let text = without_mark(record).trim_ascii_start();
        let text = match text {
            [b'{', .., b'}'] => text,
            [b'{' | b'[' | b'"', ..] => {
                trim(str::from_utf8(text).map_err(Reject::not_utf8)?).as_bytes()
            }
            _ => b"null",
        };
        if text.starts_with(b"[")
            && str::from_utf8(text).is_ok_and(|list| several::holds_jobs(list, &self.input))
        {
            return Err(Reject::new(Reason::BadField, NOT_ONE));
        }
        fields.read(text, depth)
    }

    /// Takes the id, the printer and the site from beside the value, where the settings say so.
    #[inline]
    fn label(&mut self, wrapping: &impl Wrapping) -> Result<(), Reject> {
        let Input { id_from, printer_from, site_from, .. } = &self.input;
        for (from, label, name) in [
            (site_from, &mut self.job.site, "site"),
            (id_from, &mut self.job.id, "id"),
            (printer_from, &mut self.job.printer, "printer"),
        ] {
            let Some(bytes) = from.as_ref().and_then(|from| from.of(wrapping)) else { continue };
            let text =
                str::from_utf8(bytes).ok().filter(|text| !text.trim().contains(is_unprintable));
            let why = format_args!("input.{name}_from names bytes that are no text");
            let text = trim(text.ok_or_else(|| Reject::new(Reason::BadField, why))?);
            // A serializer for JSON writes a key with its quotes.
            let bare = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
            bare.unwrap_or(text).clone_into(label);
        }
        self.settle_site()
    }

    /// A piece that names its job is taken even if it is bad, since it spoils that job.
    fn piece(&mut self, own: PieceFields, wrapping: &impl Wrapping) -> Result<Piece, Reject> {
        let Telemetry { fields, last, site, .. } = &self.telemetry;
        self.job.clear();
        self.job.id.push_str(fields.text(own.id));
        self.job.printer.push_str(fields.text(own.printer));
        self.job.site.push_str(site.map_or("", |site| fields.text(site)));
        let is_last = !last.is_empty() && last.holds(|field| fields.text(field));
        let media = if fields.text(own.media).is_empty() { own.medium } else { own.media };
        let is_in_doubt = is_last && fields.text(media).starts_with(IMPLICIT);
        let name = fields.pointer(media).keys.last().filter(|_| is_in_doubt);
        let doubt =
            name.filter(|name| !self.input.is_harmless(name)).map(|name| doubted_medium(name));
        let has_media = !fields.text(media).is_empty() && !is_in_doubt;
        let has_no_place = own.order.is_some_and(|order| matches!(fields.text(order), "" | "0"));
        self.label(wrapping)?;
        if self.job.id.is_empty() {
            let why = format_args!(
                "a piece must name its job, at {} (input.id); input.keep leaves other records out",
                self.input.id
            );
            return Err(Reject::new(Reason::BadField, why));
        }
        let mut piece = Piece { is_last, ..Piece::default() };
        if has_media || is_last {
            piece.problem =
                self.fill_piece(own, has_media.then_some(media), &mut piece).err().or(doubt);
            return Ok(piece);
        }
        let why = format_args!(
            "a piece has no media at {} (input.media); input.keep leaves other records out",
            self.input.media
        );
        let reject = Reject::new(Reason::NoMedia, why);
        // Where sheets are numbered, one that is not can be no sheet that the job then lacks.
        if has_no_place { Err(reject) } else { Ok(Piece { problem: Some(reject), ..piece }) }
    }

    fn fill_piece(
        &mut self,
        own: PieceFields,
        media: Option<usize>,
        piece: &mut Piece,
    ) -> Result<(), Reject> {
        let fields = &self.telemetry.fields;
        let bad = |field, why: &str| {
            Reject::new(Reason::BadField, format_args!("{}: {why}", fields.pointer(field)))
        };
        let number = |field| match fields.text(field) {
            "" => Ok(None),
            text => parse_count(text)
                .map(Some)
                .ok_or_else(|| bad(field, "a count is a whole number, not negative")),
        };
        self.job.time =
            time::read(fields.text(own.time), &self.input).map_err(|why| bad(own.time, why))?;
        piece.copies = number(own.copies)?;
        if let Some(field) = own.order {
            let order =
                Order::parse(fields.text(field), &self.input).map_err(|why| bad(field, why))?;
            piece.order = match order {
                None if media.is_some() => {
                    return Err(bad(field, "the piece has no place in its job (input.order)"));
                }
                order => order,
            };
        }
        let Some(media) = media else { return Ok(()) };
        let (text, count) = (fields.text(media).trim_start_matches(IMPLICIT), number(own.count)?);
        let is_doubt = |&field: &usize| count.is_none() && !matches!(fields.text(field), "" | "1");
        if let Some(field) = own.doubted_counts.into_iter().flatten().find(is_doubt) {
            return Err(doubted_count(&fields.pointer(field).keys[0]));
        }
        if !text.starts_with(['[', '{']) && self.input.split.is_none() {
            return self.names.push(text, count.unwrap_or(1), &mut self.job.sheets);
        }
        // A sheet that is the whole record has its count within it.
        let count = count.filter(|_| !self.input.media.keys.is_empty());
        let twice = bad(own.count, "the piece has this count, and also a list of sheets");
        let list = if text.starts_with('{') { format!("[{text}]") } else { text.to_owned() };
        self.read_cell(&list)?;
        match (count, &Vec::from_iter(self.job.sheets.runs())[..]) {
            (None, _) => Ok(()),
            (Some(count), _) if count == self.job.sheets.total() => Ok(()),
            (Some(count), [(name, 1)]) => {
                let name = name.to_string();
                self.job.sheets.clear();
                self.names.push(&name, count, &mut self.job.sheets)
            }
            _ => Err(twice),
        }
    }
}

#[cold]
fn doubted_medium(field: &str) -> Reject {
    let why = format_args!(
        "the last piece's {field} is Protobuf's zero, so it may be a sheet or none; make the field optional, or if a last piece never has a sheet, put {field} into input.harmless"
    );
    Reject::new(Reason::BadField, why)
}
