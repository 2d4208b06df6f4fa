//! A MIME package, which has a ticket beside the documents, and perhaps the JMF that sends or returns it.

use mailparse::body::Body;
use mailparse::{MailParseError, ParsedContentType, parse_content_type, parse_headers};
use memchr::memmem;

use super::root;
use crate::job::Reject;
use crate::job::encoding::without_mark;
use crate::job::ticket::refusal;
use crate::job::work::Work;

const MOST_HEADER_BYTES: usize = 1 << 16;
/// The steps of one part, whose text is tried as XML.
const PART_STEPS: usize = 2000;
const MOST_DEPTH: usize = 8;

/// Whether a record begins with the headers of a message in several parts, or with its first part.
#[inline]
pub fn is_package(record: &[u8]) -> bool {
    let record = without_mark(record);
    let head = &record[..record.len().min(1024)];
    let is_in_name = |byte: &&u8| byte.is_ascii_alphabetic() || **byte == b'-';
    bare_boundary(head).is_some()
        || memchr::memchr(b':', &head[..head.len().min(32)]).is_some_and(|colon| {
            head.iter().take_while(is_in_name).count() == colon
                && head.windows(10).any(|word| word.eq_ignore_ascii_case(b"multipart/"))
        })
}

/// The boundary that a package begins with, if it was saved without the headers of its HTTP request.
#[inline]
fn bare_boundary(package: &[u8]) -> Option<&[u8]> {
    let mut lines = package.strip_prefix(b"--")?.splitn(2, |&byte| byte == b'\n');
    let (boundary, rest) = (lines.next()?, lines.next()?);
    rest.get(..8)?.eq_ignore_ascii_case(b"content-").then(|| boundary.trim_ascii_end())
}

/// One document with the package's tickets. They stand within its JMF, if it has one.
pub fn to_xml(package: &[u8]) -> Result<Vec<u8>, Reject> {
    let package = without_mark(package);
    let (mut tickets, mut message) = (Vec::new(), None);
    let mut visit = |kind: &str, body: Body<'_>| {
        let is_said_to_be = kind.contains("jdf") || kind.contains("jmf");
        if !is_said_to_be
            && !["/xml", "text/plain", "octet-stream"].iter().any(|end| kind.ends_with(end))
        {
            return Ok(());
        }
        let found = match body {
            Body::Base64(body) | Body::QuotedPrintable(body) => {
                root(&body.get_decoded().map_err(broken)?)
            }
            Body::SevenBit(body) | Body::EightBit(body) => root(body.get_raw()),
            Body::Binary(body) => root(body.get_raw()),
        };
        match found {
            Ok((name, text)) if name == "JMF" && message.is_none() => message = Some(text),
            Ok((name, text)) if ["JDF", "JMF", "XJDF"].contains(&&*name) => tickets.push(text),
            Err(reject) if is_said_to_be => return Err(reject),
            _ => {}
        }
        Ok(())
    };
    let mut parts = Parts { work: Work::for_opening(package), visit: &mut visit };
    match bare_boundary(package) {
        Some(boundary) => parts.each(package, boundary, 0)?,
        None => parts.one(package, 0)?,
    }
    let message = match (message, tickets.len()) {
        (None, 0) => return Err(refusal("the MIME package holds no JDF ticket")),
        (None, 1) => return Ok(tickets.concat().into()),
        (message, _) => {
            message.filter(|text| !text.ends_with("/>")).unwrap_or("<JMF></JMF>".to_owned())
        }
    };
    let (start, end) = message.split_at(message.rfind('<').unwrap_or_default());
    Ok([start, &tickets.concat(), end].concat().into())
}

/// Walks the parts one at a time. The crate would hold them all, and takes quadratic time over the
/// encoded words of a header.
struct Parts<'a> {
    work: Work,
    visit: &'a mut dyn FnMut(&str, Body<'_>) -> Result<(), Reject>,
}

impl Parts<'_> {
    fn one(&mut self, part: &[u8], depth: usize) -> Result<(), Reject> {
        self.work.spend(PART_STEPS)?;
        let (headers, length) =
            parse_headers(&part[..part.len().min(MOST_HEADER_BYTES)]).map_err(broken)?;
        if length >= MOST_HEADER_BYTES || depth > MOST_DEPTH {
            return Err(refusal("a MIME part has over 64 KiB of headers, or lies too deep"));
        }
        let header = |name: &str| {
            let own = headers.iter().find(|own| own.get_key_ref().eq_ignore_ascii_case(name))?;
            let lines = String::from_utf8_lossy(own.get_value_raw());
            Some(Vec::from_iter(lines.lines().map(str::trim)).join(" "))
        };
        let kind = header("content-type")
            .map_or_else(ParsedContentType::default, |own| parse_content_type(&own));
        let (body, encoding) = (&part[length..], header("content-transfer-encoding"));
        match kind.params.get("boundary").filter(|_| kind.mimetype.starts_with("multipart/")) {
            Some(boundary) => self.each(body, boundary.as_bytes(), depth),
            None => {
                let encoding = encoding.map(|own| own.to_lowercase());
                (self.visit)(&kind.mimetype, Body::new(body, &kind, &encoding))
            }
        }
    }

    fn each(&mut self, body: &[u8], boundary: &[u8], depth: usize) -> Result<(), Reject> {
        let mark = [b"--", boundary].concat();
        let starts = memmem::find_iter(body, &mark).filter(|&at| at == 0 || body[at - 1] == b'\n');
        let mut starts = starts.peekable();
        while let Some(start) = starts.next() {
            let part = &body[start + mark.len()..starts.peek().copied().unwrap_or(body.len())];
            let Some(line_end) = memchr::memchr(b'\n', part).filter(|_| !part.starts_with(b"--"))
            else {
                break;
            };
            // The last line end belongs to the next boundary.
            let part = &part[line_end + 1..];
            let bare = part.strip_suffix(b"\r\n").or(part.strip_suffix(b"\n"));
            self.one(bare.unwrap_or(part), depth + 1)?;
        }
        Ok(())
    }
}

fn broken(error: MailParseError) -> Reject {
    refusal(format_args!("broken MIME package: {error}"))
}
