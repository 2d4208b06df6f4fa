//! The part of the fold that names families and sets aliases, with an event for each change.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Event, State};
use crate::model::{
    Alias, Change, ChangeKind, Example, Family, FamilyId, Medium, Origin, Sheets, Timestamp,
};

/// The name of each family that has one.
pub(super) type Names = BTreeMap<FamilyId, Arc<str>>;

impl State {
    pub(super) fn names(&self) -> Names {
        let families = self.model.catalog().families.values();
        families.filter_map(|family| Some((family.id, family.name()?.clone()))).collect()
    }

    pub(super) fn rename(&mut self, family: FamilyId, name: &str, at: Timestamp) {
        let before = self.model.catalog().family(family).and_then(Family::name).cloned();
        self.model.rename(family, name);
        let renamed =
            self.model.catalog().family(family).filter(|own| own.name() != before.as_ref());
        if renamed.is_some() && self.ledger.version.announces_names() {
            self.ledger.announce(about_family(ChangeKind::FamilyNamed, renamed, at));
        }
    }

    /// Gives an event for each family whose name differs from the one that it had `before`.
    pub(super) fn announce_names(&mut self, before: &Names, at: Timestamp) {
        if !self.ledger.version.announces_names() {
            return;
        }
        let families = self.model.catalog().families.values();
        for family in families.filter(|family| family.name() != before.get(&family.id)) {
            self.ledger.announce(about_family(ChangeKind::FamilyNamed, Some(family), at));
        }
    }

    /// Returns whether the aliases have taken it.
    pub(super) fn set_alias(
        &mut self,
        name: Medium,
        medium: Option<&Medium>,
        at: Timestamp,
    ) -> bool {
        let before = self.model.catalog().aliases.get(&name).cloned();
        let is_taken = self.model.aliases_mut().set(&name, medium);
        let catalog = self.model.catalog();
        let medium = catalog.aliases.get(&name).cloned();
        if medium != before && catalog.format.announces_names() {
            let meant = medium.as_ref().or(before.as_ref());
            let family = meant.and_then(|meant| catalog.first_family_on(meant));
            let alias = Some(Alias { name, medium });
            self.ledger
                .announce(Event { alias, ..about_family(ChangeKind::AliasChanged, family, at) });
        }
        is_taken
    }
}

/// Consumers rely on a family and a job in every event, so these have the founding job.
fn about_family(kind: ChangeKind, family: Option<&Family>, at: Timestamp) -> Event {
    let change = match family {
        Some(family) => Change::of(kind, family),
        None => Change::of_forgotten(kind, FamilyId(0), ""),
    };
    let no_job = || Example::new(&Sheets::default(), Origin::default(), String::new()).into();
    let job = family.and_then(|family| family.examples.first().cloned()).unwrap_or_else(no_job);
    Event::of_known(job, change, at)
}
