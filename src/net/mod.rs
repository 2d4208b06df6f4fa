//! What the clients of Kafka and of the schema registry share: secrets, and HTTPS.

pub mod https;
pub mod secret;
#[cfg(feature = "tls")]
mod tls;

/// Refuses `what` in a build that was made without OpenSSL.
pub fn require_tls(what: &str) -> Result<(), String> {
    if cfg!(feature = "tls") {
        return Ok(());
    }
    Err(format!(
        "{what} needs OpenSSL, which this build lacks: build jobkin without --no-default-features"
    ))
}
