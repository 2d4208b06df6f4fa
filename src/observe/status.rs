use serde::Serialize;

use crate::model::{Catalog, History};

/// Whether the model has converged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    WarmingUp,
    Learning,
    /// At most 1% of a full window of recent jobs were novel, and as few were unusual.
    Converged,
}

impl Status {
    pub fn of(catalog: &Catalog, warm_up: bool) -> Self {
        let (unusual, recent) = catalog.recent_unusual();
        match catalog.history.recent_novel(catalog.jobs) {
            _ if warm_up => Self::WarmingUp,
            _ if unusual.saturating_mul(100) > recent => Self::Learning,
            (novel, History::RECENT_JOBS)
                if novel * 100 <= History::RECENT_JOBS && catalog.history.novel_jobs > 0 =>
            {
                Self::Converged
            }
            _ => Self::Learning,
        }
    }
}
