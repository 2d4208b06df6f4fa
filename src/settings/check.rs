//! What a setting's type does not already rule out.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::{Http, Settings};
use crate::job::{Beside, SiteName};

impl Settings {
    pub(super) fn check(&self) -> Result<()> {
        self.input.check().map_err(anyhow::Error::msg)?;
        if self.input.site_from == Some(Beside::Topic) {
            let names = self.topics.of_jobs().try_for_each(SiteName::check);
            names.context("setting input.site_from = \"topic\"")?;
        }
        for (key, time) in [
            ("snapshot.interval", self.snapshot.interval()),
            ("shutdown.timeout", self.shutdown.timeout),
        ] {
            ensure!(
                (Duration::from_millis(100)..=Duration::from_secs(7 * 86_400)).contains(&time),
                "setting {key}: must be from 100ms to 7 days"
            );
        }
        for (key, limit) in serde_json::to_value(self.limits)?.as_object().into_iter().flatten() {
            ensure!(limit != 0, "setting limits.{key}: must be at least 1");
        }
        ensure!(
            self.model.announce_after_jobs > 0,
            "setting model.announce_after_jobs: must be at least 1"
        );
        ensure!(self.limits.json_depth <= 120, "setting limits.json_depth: must be at most 120");
        ensure!(
            self.limits.record_jobs <= 4096,
            "setting limits.record_jobs: must be at most 4096, for a tally to fit its record"
        );
        ensure!(
            self.limits.open_jobs <= 50_000,
            "setting limits.open_jobs: must be at most 50,000, for a tally to fit its record"
        );
        let is_url = |url: &String| url.starts_with("http://") || url.starts_with("https://");
        ensure!(
            self.http.public_url.as_ref().is_none_or(is_url),
            "setting http.public_url: must begin with http:// or https://"
        );
        let Http { rulings, user_header, trusted_proxies, .. } = &self.http;
        ensure!(
            !rulings || user_header.is_some() && !trusted_proxies.is_empty(),
            "setting http.rulings: needs http.user_header and http.trusted_proxies, which say who is logged in"
        );
        ensure!(
            user_header.as_ref().is_none_or(|name| name.parse::<axum::http::HeaderName>().is_ok()),
            "setting http.user_header: must be the name of a header, such as X-Forwarded-User"
        );
        ensure!(
            trusted_proxies.iter().all(|network| network.prefix_len() > 0),
            "setting http.trusted_proxies: with every address in it, anybody could rule under any name"
        );
        let is_level = |directive: &str| {
            directive
                .rsplit('=')
                .next()
                .is_some_and(|level| level.parse::<tracing::level_filters::LevelFilter>().is_ok())
        };
        ensure!(
            self.log.level.split(',').all(is_level),
            "setting log.level: expected error, warn, info, debug or trace"
        );
        Ok(())
    }
}
