//! Records as printers send them: among other messages, with labels beside the value, or in pieces.

use super::json::{COPIES, Fields, ID, MEDIA, PRINTER, SITE, TIME};
use super::tickets::{self, form_of};
use super::{Decoder, several};
use crate::job::condition::Test;
use crate::job::count::{doubted_count, parse_count};
use crate::job::encoding::without_mark;
use crate::job::gather::{Order, Piece};
use crate::job::reject::NOT_ONE;
use crate::job::time;
use crate::job::{
    Condition, Form, Input, OWN_FORM_HEADER, PAGES_HEADER, Reason, Reject, SiteName, trim,
};
use crate::model::Timestamp;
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

/// The fields that the settings name besides a job's own, by their numbers.
#[derive(Clone, Debug, Default)]
pub struct Telemetry {
    keep: Test,
    last: Test,
    piece: Option<PieceFields>,
}

#[derive(Clone, Copy, Debug)]
struct PieceFields {
    /// Where the media are otherwise, unless `input.media` is set.
    medium: usize,
    count: usize,
    order: Option<usize>,
    /// Where its time may be, unless `input.time` is set.
    timestamp: Option<usize>,
}

impl Telemetry {
    pub fn new(input: &Input, fields: &mut Fields) -> Self {
        let keep = Test::new(kept(input), |field| fields.number(field));
        let last = Test::new(&input.last, |field| fields.number(field));
        let piece = input.has_pieces().then(|| PieceFields {
            medium: fields.number(&input.medium()),
            count: fields.number(&input.count()),
            order: input.order.as_ref().map(|order| fields.number(order)),
            timestamp: input.timestamp().map(|timestamp| fields.number(&timestamp)),
        });
        fields.counts |= piece.map_or(0, |own| 1 << own.count);
        Self { keep, last, piece }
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
        let (has_keep, piece) = (!self.telemetry.keep.is_empty(), self.telemetry.piece);
        let pages = || wrapping.header(PAGES_HEADER);
        // Reading a job in JSON finds the fields of `keep` too.
        let is_json = || {
            matches!(record, [b'{', .., b'}']) && form_of(record, self.input.format) == Form::Json
        };
        let mut read = None;
        if has_keep && piece.is_none() && is_json() {
            read = Some(self.decode_with(record, &pages).map(drop));
        }
        if has_keep || piece.is_some() {
            if !matches!(read, Some(Ok(()))) {
                self.find_fields(record)?;
            }
            if !self.telemetry.keep.holds(|field| self.fields.text(field)) {
                return Ok(Reading::Skipped);
            }
        }
        if let Some(fields) = piece {
            return self.piece(fields, wrapping).map(Reading::Piece);
        }
        match read.unwrap_or_else(|| self.decode_with(record, &pages).map(drop)) {
            Ok(()) => self.label(wrapping).map(|()| Reading::Whole),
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
                self.fields.clear();
                // The fields before a flaw are found all the same.
                let _ = self.find_fields(record);
                self.fields.text(SITE).clone_into(&mut self.job.site);
                let _ = self.label(wrapping);
                self.job.site.parse().unwrap_or_default()
            }
            None => SiteName::default(),
        };
        if named.is_unnamed() { self.default_site.clone() } else { named }
    }

    fn find_fields(&mut self, record: &[u8]) -> Result<(), Reject> {
        self.limits.check_record(record.len())?;
        if self.telemetry.piece.is_none()
            && let Some(attributes) = tickets::attributes(record, &self.input)?
        {
            return self.json_reader(0).read_fields(&attributes);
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
        self.json_reader(0).read_fields(text)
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
        let (fields, last) = (&self.fields, &self.telemetry.last);
        self.job.clear();
        self.job.id.push_str(fields.text(ID));
        self.job.printer.push_str(fields.text(PRINTER));
        self.job.site.push_str(fields.text(SITE));
        let is_last = !last.is_empty() && last.holds(|field| fields.text(field));
        let media = if fields.text(MEDIA).is_empty() { own.medium } else { MEDIA };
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
        let fields = &self.fields;
        let bad = |field, why: &str| {
            Reject::new(Reason::BadField, format_args!("{}: {why}", fields.pointer(field)))
        };
        let number = |field| match fields.text(field) {
            "" => Ok(None),
            text => parse_count(text)
                .map(Some)
                .ok_or_else(|| bad(field, "a count is a whole number, not negative")),
        };
        self.job.time = time::read(fields.text(TIME), &self.input).map_err(|why| bad(TIME, why))?;
        let unzoned = |field| time::in_any_zone(fields.text(field), &self.input).ok();
        let other = || {
            [TIME]
                .into_iter()
                .chain(own.timestamp)
                .filter(|&own| !fields.text(own).is_empty())
                .find_map(unzoned)
        };
        piece.printed =
            self.job.time.map(Timestamp::millis).or_else(|| Some(other()?.0.as_millisecond()));
        piece.copies = number(COPIES)?;
        if let Some(field) = own.order {
            let order = Order::parse(fields.text(field), &self.input, &mut self.job.warnings)
                .map_err(|why| bad(field, why))?;
            piece.order = match order {
                None if media.is_some() => {
                    return Err(bad(field, "the piece has no place in its job (input.order)"));
                }
                order => order,
            };
        }
        let Some(media) = media else { return Ok(()) };
        let (text, count) = (fields.text(media).trim_start_matches(IMPLICIT), number(own.count)?);
        match fields.doubted.as_deref().filter(|_| count.is_none() && self.input.count.is_none()) {
            Some(name @ ("quantity" | "qty")) => {
                return Err(Reject::new(Reason::BadField, doubted_count(name)));
            }
            Some(name) => self.job.warnings.add(doubted_count(name)),
            None => {}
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
