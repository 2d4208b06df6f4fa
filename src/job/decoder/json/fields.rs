//! The pointers that the settings name, and what a record has at each.

use crate::job::{Input, Pointer};

/// A set of fields, one bit for each.
pub type FieldSet = u32;

/// The fields of a job itself come first, in this order.
pub const MEDIA: usize = 0;
pub const ID: usize = 1;
pub const PRINTER: usize = 2;
pub const COPIES: usize = 3;
pub const TIME: usize = 4;
pub const SITE: usize = 5;

#[derive(Clone, Debug)]
pub struct Fields {
    pointers: Vec<Pointer>,
    /// A string's contents, or else the value's JSON. That of an absent field, or of `null`, is empty.
    pub(super) texts: Vec<String>,
    pub(super) all: FieldSet,
    /// Those that hold a count.
    pub counts: FieldSet,
    /// Whether the pointers are the default ones, and no further one leads into their values.
    pub(super) is_usual: bool,
    /// A member at the top that no pointer names, and that may hold a number of sheets or copies.
    pub doubted: Option<String>,
}

impl Fields {
    pub fn new(input: &Input) -> Self {
        let mut pointers = Vec::from_iter(input.pointers().map(Pointer::clone));
        let is_usual = input.attributes.is_empty()
            && input.pointers()[..=COPIES] == Input::default().pointers()[..=COPIES];
        pointers.push(input.site.clone().unwrap_or_default());
        let all = (1 << (SITE + usize::from(input.site.is_some()))) - 1;
        Self {
            texts: vec![String::new(); pointers.len()],
            pointers,
            all,
            counts: 1 << COPIES,
            is_usual,
            doubted: None,
        }
    }

    /// The number of a further field, which is looked for from now on.
    pub fn number(&mut self, pointer: &Pointer) -> usize {
        let known = (SITE + 1..self.pointers.len()).find(|&own| self.pointers[own] == *pointer);
        known.unwrap_or_else(|| {
            assert!(self.pointers.len() < FieldSet::BITS as usize, "the settings bound the fields");
            let is_shared = |own: usize| self.pointers[own].keys.first() == pointer.keys.first();
            self.is_usual &= ![MEDIA, ID, PRINTER, SITE].into_iter().any(is_shared);
            self.all |= 1 << self.pointers.len();
            self.pointers.push(pointer.clone());
            self.texts.push(String::new());
            self.pointers.len() - 1
        })
    }

    #[inline]
    pub fn text(&self, field: usize) -> &str {
        &self.texts[field]
    }

    #[inline]
    pub fn pointer(&self, field: usize) -> &Pointer {
        &self.pointers[field]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.texts.iter_mut().for_each(String::clear);
        self.doubted = None;
    }

    /// Those of `fields` whose keys are `wanted`.
    #[inline]
    pub(super) fn those(&self, fields: FieldSet, wanted: impl Fn(&[String]) -> bool) -> FieldSet {
        each(fields)
            .filter(|&own| wanted(&self.pointers[own].keys))
            .fold(0, |set, own| set | 1 << own)
    }
}

#[inline]
pub fn each(mut fields: FieldSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let field = (fields != 0).then(|| fields.trailing_zeros() as usize);
        fields &= fields.wrapping_sub(1);
        field
    })
}
