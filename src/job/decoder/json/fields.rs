//! The values at some pointers of a record, whatever else it has. That is all that a piece of a job
//! needs, and all that says whether a record is kept.

use jiter::Peek;

use super::parser::{Parser, Result, number_text};
use crate::job::{Pointer, Reject, trim};

/// A set of fields, one bit for each.
type Wanted = u32;

#[derive(Clone, Debug, Default)]
pub struct Fields {
    pointers: Vec<Pointer>,
    /// A string's contents, or else the value's JSON. That of an absent field, or of `null`, is empty.
    texts: Vec<String>,
}

impl Fields {
    /// The number of a field, which is looked for from now on.
    pub fn number(&mut self, pointer: &Pointer) -> usize {
        self.pointers.iter().position(|own| own == pointer).unwrap_or_else(|| {
            assert!(self.pointers.len() < Wanted::BITS as usize, "the settings bound the fields");
            self.pointers.push(pointer.clone());
            self.texts.push(String::new());
            self.pointers.len() - 1
        })
    }

    #[inline]
    pub fn text(&self, field: usize) -> &str {
        &self.texts[field]
    }

    pub fn pointer(&self, field: usize) -> &Pointer {
        &self.pointers[field]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.texts.iter_mut().for_each(String::clear);
    }

    #[inline]
    pub fn read(&mut self, json: &[u8], most_levels: usize) -> std::result::Result<(), Reject> {
        self.clear();
        let all = Wanted::MAX.unbounded_shr(Wanted::BITS - self.pointers.len() as u32);
        let mut search = Search { pointers: &self.pointers, texts: &mut self.texts };
        let found = search.document(json, most_levels, all, 0);
        found.map_err(|flaw| flaw.explain(json, 0, &Pointer::default(), most_levels, most_levels))
    }
}

struct Search<'a> {
    pointers: &'a [Pointer],
    texts: &'a mut [String],
}

impl Search<'_> {
    fn document(
        &mut self,
        json: &[u8],
        most_levels: usize,
        wanted: Wanted,
        depth: usize,
    ) -> Result<()> {
        let mut parser = Parser::new(json, most_levels);
        let value = parser.jiter.peek()?;
        self.value(&mut parser, value, wanted, depth)?;
        Ok(parser.jiter.finish()?)
    }

    /// The `wanted` fields are this value, which is `depth` keys down, or lie within it.
    #[inline]
    fn value(
        &mut self,
        parser: &mut Parser<'_>,
        value: Peek,
        wanted: Wanted,
        depth: usize,
    ) -> Result<()> {
        let pointers = self.pointers;
        let own = each(wanted).find(|&field| pointers[field].keys.len() == depth);
        let within = wanted & !own.map_or(0, |field| 1 << field);
        let below = |key: &str| {
            let leads_on = |field: &usize| pointers[*field].keys[depth] == key;
            each(within).filter(leads_on).fold(0, |below: Wanted, field| below | 1 << field)
        };
        match value {
            _ if wanted == 0 => parser.skip(value).map(drop),
            Peek::Object if own.is_none() => parser.members(below, |parser, wanted, value| {
                self.value(parser, value, wanted, depth + 1)
            }),
            Peek::Array if own.is_none() => {
                let mut indices = 0_usize..;
                parser.elements(|parser, value| {
                    let wanted = indices.next().map_or(0, |index| below(&index.to_string()));
                    self.value(parser, value, wanted, depth + 1)
                })
            }
            _ => {
                let levels_left = parser.levels_left;
                let text = match value {
                    Peek::String => trim(parser.jiter.known_str()?).into(),
                    Peek::Null => parser.skip(value).map(|_| "".into())?,
                    _ if value.is_num() => {
                        number_text(str::from_utf8(parser.skip(value)?).unwrap_or_default())
                    }
                    _ => String::from_utf8_lossy(parser.skip(value)?),
                };
                own.into_iter().for_each(|field| (*text).clone_into(&mut self.texts[field]));
                // A pointer enters a string that holds JSON, which counts as a level.
                if within != 0 && text.starts_with(['{', '[', '"']) {
                    let levels_left =
                        levels_left.checked_sub(1).ok_or(super::parser::Flaw::TooDeep)?;
                    self.document(text.as_bytes(), levels_left, within, depth)?;
                }
                Ok(())
            }
        }
    }
}

#[inline]
fn each(mut wanted: Wanted) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let field = (wanted != 0).then(|| wanted.trailing_zeros() as usize);
        wanted &= wanted.wrapping_sub(1);
        field
    })
}
