use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::Timestamp;

/// Records that Kafka has lost in one way. An alert goes by the time, since after a long outage
/// Prometheus has no earlier total to compare with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Loss {
    pub total: u64,
    pub latest: Timestamp,
    /// How many of the total came without a long pause before `latest`.
    pub lately: u64,
}

impl Loss {
    /// A pause as long as the alert lasts begins a new count.
    const PAUSE: Duration = Duration::from_secs(3600);

    pub(super) fn add(loss: &mut Option<Self>, records: u64, at: Timestamp) {
        if records > 0 {
            let Self { total, latest, lately } = loss.unwrap_or_default();
            let lately = if at.since(latest) < Self::PAUSE { lately } else { 0 };
            let [total, lately] = [total, lately].map(|earlier| earlier.saturating_add(records));
            *loss = Some(Self { total, latest: at, lately });
        }
    }
}
