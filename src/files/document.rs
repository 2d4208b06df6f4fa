//! The jobs of a JSON document of any size. This finds only where each begins and ends; what is in
//! it is checked when it is made a job.

use std::io::{self, BufRead};
use std::ops::ControlFlow;

use super::lines::too_long;
use crate::job::decoder::several::has_member;

/// How deep in a wrapper, such as an API's reply, its list of jobs is looked for.
const MOST_WRAPPING: usize = 4;

pub struct Document<R> {
    text: R,
    most_bytes: usize,
    line: usize,
    value: Vec<u8>,
}

type Visit<'a> = &'a mut dyn FnMut(usize, &[u8]) -> ControlFlow<()>;

impl<R: BufRead> Document<R> {
    pub fn new(text: R, most_bytes: usize) -> Self {
        Self { text, most_bytes, line: 1, value: Vec::new() }
    }

    /// Shows `visit` each record with its line: the elements of the array that `path` leads to in
    /// each top-level value, or with no path, each top-level value that is no array.
    /// Where jobs `are_lists`, a top-level array of anything but arrays is one job.
    pub fn each(&mut self, path: &[String], are_lists: bool, visit: Visit<'_>) -> io::Result<()> {
        while are_lists && path.is_empty() && self.peek()?.is_some() && !self.holds_arrays()? {
            let line = self.line;
            if visit(line, self.take(true)?).is_break() {
                return Ok(());
            }
        }
        while self.peek()?.is_some() && self.descend(path, visit)?.is_continue() {}
        Ok(())
    }

    pub fn first_byte(mut self) -> io::Result<Option<u8>> {
        self.peek()
    }

    fn holds_arrays(&mut self) -> io::Result<bool> {
        let ahead = self.text.fill_buf()?;
        Ok(ahead.strip_prefix(b"[").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"[")))
    }

    fn descend(&mut self, path: &[String], visit: Visit<'_>) -> io::Result<ControlFlow<()>> {
        let Some((wanted, rest)) = path.split_first() else {
            let mut take = |document: &mut Self| {
                let line = document.peek().map(|_| document.line)?;
                Ok(visit(line, document.take(true)?))
            };
            return if self.peek()? == Some(b'[') { self.items(*b"[]", take) } else { take(self) };
        };
        let (line, mut is_found) = (self.line, false);
        let flow = self.items(*b"{}", |document| {
            if document.key()? != *wanted {
                return document.take(false).map(|_| ControlFlow::Continue(()));
            }
            is_found = true;
            document.descend(rest, visit)
        })?;
        if is_found {
            Ok(flow)
        } else {
            Err(io::Error::other(format!("the object in line {line} has no \"{wanted}\"")))
        }
    }

    /// The paths of the lists of jobs in the first value, unless that is a job itself. A job is an
    /// object with the member `key`.
    pub fn lists_of_jobs(&mut self, key: &str) -> io::Result<Vec<Vec<String>>> {
        let mut found = Vec::new();
        let is_job = self.search(key, &mut Vec::new(), &mut found)?.is_break();
        Ok(if is_job { Vec::new() } else { found })
    }

    fn search(
        &mut self,
        key: &str,
        path: &mut Vec<String>,
        found: &mut Vec<Vec<String>>,
    ) -> io::Result<ControlFlow<()>> {
        match self.peek()? {
            Some(b'{') if path.len() < MOST_WRAPPING => self.items(*b"{}", |document| {
                path.push(document.key()?);
                if path[..] == [key] {
                    return Ok(ControlFlow::Break(()));
                }
                document.search(key, path, found).inspect(|_| drop(path.pop()))
            }),
            Some(b'[') => {
                let mut has_jobs = false;
                let flow = self.items(*b"[]", |document| {
                    let element = document.take(!has_jobs)?;
                    has_jobs = has_jobs
                        || str::from_utf8(element).is_ok_and(|element| has_member(element, key));
                    Ok(ControlFlow::Continue(()))
                });
                found.extend(has_jobs.then(|| path.clone()));
                flow
            }
            _ => self.take(false).map(|_| ControlFlow::Continue(())),
        }
    }

    /// Has `each` take every element or member between two brackets.
    fn items(
        &mut self,
        [open, close]: [u8; 2],
        mut each: impl FnMut(&mut Self) -> io::Result<ControlFlow<()>>,
    ) -> io::Result<ControlFlow<()>> {
        self.expect(&[open])?;
        if self.peek()? == Some(close) {
            return self.expect(&[close]).map(|_| ControlFlow::Continue(()));
        }
        loop {
            let flow = each(self)?;
            if flow.is_break() || self.expect(&[b',', close])? == close {
                return Ok(flow);
            }
        }
    }

    fn key(&mut self) -> io::Result<String> {
        let key =
            serde_json::from_slice(self.take(true)?).map_err(|_| self.broken("a member's name"))?;
        self.expect(b":").map(|_| key)
    }

    fn expect(&mut self, any_of: &[u8]) -> io::Result<u8> {
        match self.peek()?.filter(|byte| any_of.contains(byte)) {
            Some(byte) => {
                self.text.consume(1);
                Ok(byte)
            }
            None => Err(self.broken(
                &Vec::from_iter(any_of.iter().map(|&byte| format!("`{}`", char::from(byte))))
                    .join(" or "),
            )),
        }
    }

    fn broken(&self, expected: &str) -> io::Error {
        io::Error::other(format!("broken JSON in line {}: expected {expected}", self.line))
    }

    /// The next byte that is no white space, Ctrl-Z or part of a byte-order mark.
    fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.text.fill_buf()?.first().copied() {
                Some(b'\n') => self.line += 1,
                Some(b' ' | b'\t' | 0 | 0x1a | 0xef | 0xbb | 0xbf) => {}
                other => return Ok(other),
            }
            self.text.consume(1);
        }
    }

    /// Takes one value, and returns it if it is to be `kept`.
    fn take(&mut self, is_kept: bool) -> io::Result<&[u8]> {
        if matches!(self.peek()?, None | Some(b',' | b':' | b']' | b'}')) {
            return Err(self.broken("a value"));
        }
        self.value.clear();
        let (first_line, mut extent) = (self.line, Extent::default());
        loop {
            let buffer = self.text.fill_buf()?;
            let end = extent.end_in(buffer);
            let piece = &buffer[..end.unwrap_or(buffer.len())];
            self.line += memchr::memchr_iter(b'\n', piece).count();
            self.value.extend_from_slice(if is_kept { piece } else { &[] });
            let (taken, is_cut_short) = (piece.len(), buffer.is_empty());
            self.text.consume(taken);
            if self.value.len() > self.most_bytes {
                return Err(too_long(first_line, self.most_bytes));
            } else if is_cut_short && (extent.depth > 0 || extent.is_in_string) {
                return Err(io::Error::other(format!(
                    "broken JSON: what begins in line {first_line} never ends"
                )));
            } else if end.is_some() || is_cut_short {
                return Ok(&self.value);
            }
        }
    }
}

/// Follows brackets and quotes to a value's end.
#[derive(Default)]
struct Extent {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Extent {
    fn end_in(&mut self, bytes: &[u8]) -> Option<usize> {
        for (at, &byte) in bytes.iter().enumerate() {
            match (byte, self.is_in_string) {
                _ if std::mem::take(&mut self.is_escaped) => continue,
                (b'\\', true) => self.is_escaped = true,
                (b'"', _) => self.is_in_string = !self.is_in_string,
                (b'[' | b'{', false) => self.depth += 1,
                (b']' | b'}' | b',' | b':' | b' ' | b'\t' | b'\n', false) if self.depth == 0 => {
                    return Some(at);
                }
                (b']' | b'}', false) => self.depth -= 1,
                _ => continue,
            }
            if self.depth == 0 && !self.is_in_string {
                return Some(at + 1);
            }
        }
        None
    }
}
