//! A MIME package, which has a ticket beside the documents, and perhaps the JMF that sends or returns it.

use mailparse::parse_mail;

use super::{jdf, refusal};
use crate::job::Reject;
use crate::job::encoding::without_mark;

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
    let broken = |error| refusal(format_args!("broken MIME package: {error}"));
    let package = without_mark(package);
    let headed = bare_boundary(package).map(|boundary| {
        [b"Content-Type: multipart/related; boundary=\"", boundary, b"\"\r\n\r\n", package].concat()
    });
    let package = headed.as_deref().unwrap_or(package);
    let (mut tickets, mut message) = (Vec::new(), None);
    for part in parse_mail(package).map_err(broken)?.parts().filter(|part| part.subparts.is_empty())
    {
        let kind = &part.ctype.mimetype;
        let is_said_to_be = kind.contains("jdf") || kind.contains("jmf");
        if !is_said_to_be
            && !["/xml", "text/plain", "octet-stream"].iter().any(|end| kind.ends_with(end))
        {
            continue;
        }
        match jdf::root(&part.get_body_raw().map_err(broken)?) {
            Ok((name, text)) if name == "JMF" && message.is_none() => message = Some(text),
            Ok((name, text)) if ["JDF", "JMF", "XJDF"].contains(&&*name) => tickets.push(text),
            Err(reject) if is_said_to_be => return Err(reject),
            _ => {}
        }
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
