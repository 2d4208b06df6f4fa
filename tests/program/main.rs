//! The program as its users meet it. The `#[ignore]`d tests need real services; `.ci/run` has them.

mod support;

mod commands;
mod embedded;
mod habits;
mod incidents;
mod inputs;
mod paging;
mod rulings;

mod alerts;
mod browser;
mod faults;
mod kafka;
#[cfg(feature = "tls")]
mod oauth;
mod outcomes;
mod public_data;
mod registry;
mod security;
mod silence;
mod starting;
mod telling;
mod tickets;
mod upgrade;
