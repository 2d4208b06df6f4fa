//! The program as its users meet it. The `#[ignore]`d tests are slow, or need real services; `.ci/run` has them.

mod support;

mod commands;
mod consumers;
mod convergence;
mod earlier_inputs;
mod embedded;
mod families;
mod habits;
mod incidents;
mod inputs;
mod lasting;
mod mix;
mod news;
mod paging;
mod pieces_in_files;
mod rulings;

mod alerts;
mod browser;
mod cost;
mod faults;
mod kafka;
mod misreading;
mod moving;
#[cfg(feature = "tls")]
mod oauth;
mod outcomes;
mod public_data;
mod registry;
mod security;
mod sending;
mod silence;
mod sites;
mod starting;
mod telemetry;
mod telling;
mod tickets;
mod topics;
mod upgrade;
