//! Holding jobs against the habits, and summing up what they add to them.

mod norms;
mod observed;
mod observer;
mod rarity;
mod review;
mod sample;
mod seen;
mod sightings;
mod work;

pub use norms::{Anomaly, Norms};
pub(super) use observed::json_bytes;
pub use observed::{Observed, Scrutiny};
pub use observer::Observer;
pub use review::Suspect;
pub use sightings::Sightings;
