//! Which fields of a record the settings read. No other is decoded, so no other can spoil a job.

use crate::job::count::{LIKE_A_COUNT, LIKE_COPIES};
use crate::job::{Form, Input, Pointer};

/// What a field is read for, where that changes how it is decoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Use {
    #[default]
    Value,
    /// An id, a printer or a site, for which any bytes will do.
    Label,
    /// A count or a time. Protobuf's implicit 0 then means that none was given.
    Amount,
    /// The medium of a piece that may be its job's last, and then need have none.
    LastMedium,
    /// A field that no setting names, and that is passed over if it cannot be read.
    Chance,
}

/// What is read of one value. A list's elements are each read as the list is.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// The setting that reads it, for an error to name.
    pub setting: &'static str,
    pub used_as: Use,
    /// At the top: whether `input.time_zone` is set.
    pub has_zone: bool,
    members: Vec<(String, Self)>,
    /// What is read of every other member, if all are.
    others: Option<&'static Self>,
    /// What is read if all of the record is a list, which may be one of jobs or of sheets.
    as_list: Option<Box<Self>>,
}

pub static ALL: Wanted = Wanted {
    setting: "input",
    used_as: Use::Value,
    has_zone: false,
    members: Vec::new(),
    others: Some(&ALL),
    as_list: None,
};

impl Wanted {
    pub fn by(input: &Input) -> Self {
        let mut root = Self { setting: "input.media", ..Self::default() };
        root.has_zone = input.time_zone.is_some();
        root.others = (input.format == Some(Form::Ipp)).then_some(&ALL);
        root.add_sheets(&input.media.keys, input);
        root.add(&input.id.keys, "input.id", Use::Label);
        root.add(&input.printer.keys, "input.printer", Use::Label);
        input.site.iter().for_each(|site| root.add(&site.keys, "input.site", Use::Label));
        root.add(&input.copies.keys, "input.copies", Use::Amount);
        let time = if input.time.is_some() { Use::Amount } else { Use::Chance };
        root.add(&input.time().keys, "input.time", time);
        if input.has_pieces() {
            root.add_sheets(&input.medium().keys, input);
            if !input.last.is_empty() {
                [&input.media, &input.medium()]
                    .iter()
                    .for_each(|own| root.mark_last_medium(&own.keys));
            }
            input.timestamp().iter().for_each(|own| root.add(&own.keys, "input.time", Use::Chance));
            root.add(&input.count().keys, "input.count", Use::Amount);
        }
        input.order.iter().for_each(|order| root.add(&order.keys, "input.order", Use::Value));
        for (conditions, setting) in [(&input.keep, "input.keep"), (&input.last, "input.last")] {
            conditions.iter().for_each(|own| root.add(&own.field.keys, setting, Use::Value));
        }
        for name in if input.has_pieces() { &LIKE_A_COUNT[..] } else { &LIKE_COPIES } {
            if root.member(name).is_none() {
                root.add(&[name.to_string()], "input.count", Use::Chance);
            }
        }
        let mut as_list = root.clone();
        as_list.add_sheets(&[], input);
        Self { as_list: Some(as_list.into()), ..root }
    }

    #[inline]
    pub fn member(&self, name: &str) -> Option<&Self> {
        self.members.iter().find(|member| member.0 == name).map(|own| &own.1).or(self.others)
    }

    #[inline]
    pub fn elements(&self) -> &Self {
        self.as_list.as_deref().unwrap_or(self)
    }

    fn mark_last_medium(&mut self, keys: &[String]) {
        let Some((key, rest)) = keys.split_first() else { return self.used_as = Use::LastMedium };
        self.members
            .iter_mut()
            .filter(|own| own.0 == *key)
            .for_each(|own| own.1.mark_last_medium(rest));
    }

    fn add_sheets(&mut self, list: &[String], input: &Input) {
        let mut add = |within: &[String], setting, used_as| {
            self.add(&[list, within].concat(), setting, used_as);
        };
        if input.attributes.is_empty() {
            add(&["name".to_owned()], "input.media", Use::Value);
        }
        for attribute in &input.attributes {
            let keys = Pointer::try_from(Pointer::or_name(attribute)).unwrap_or_default().keys;
            add(&keys, "input.attributes", Use::Value);
            add(&["media-col", attribute].map(String::from), "input.attributes", Use::Value);
        }
        for count in [input.count_member()].into_iter().chain(LIKE_A_COUNT) {
            add(&[count.to_owned()], "input.count", Use::Amount);
        }
    }

    fn add(&mut self, keys: &[String], setting: &'static str, used_as: Use) {
        let Some((key, rest)) = keys.split_first() else {
            self.others = (used_as == Use::Value).then_some(&ALL).or(self.others);
            return;
        };
        // A number may be a place in a list, or the key of a map.
        if key.parse::<usize>().is_ok() && !rest.is_empty() {
            self.add(rest, setting, used_as);
        }
        let at = self.members.iter().position(|own| own.0 == *key).unwrap_or_else(|| {
            let used_as = if rest.is_empty() { used_as } else { Use::Value };
            self.members.push((key.clone(), Self { setting, used_as, ..Self::default() }));
            self.members.len() - 1
        });
        let member = &mut self.members[at].1;
        if member.setting != setting && matches!(member.used_as, Use::Chance | Use::Amount) {
            (member.setting, member.used_as) = (setting, used_as);
        }
        member.add(rest, setting, used_as);
    }
}
