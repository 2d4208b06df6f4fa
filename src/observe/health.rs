//! Alive means that every loop is turning. Ready means that none is held up.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::Serialize;

use crate::model::Timestamp;
use crate::store::now;
use crate::util::text::word_for;

/// A loop that is silent for this long is stalled. No one call to Kafka takes as long.
const MOST_SILENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Loop {
    Startup,
    Follower,
    Worker,
    Publisher,
    /// These two keep the words that released metric labels have for them.
    #[serde(rename = "keeper")]
    Snapshotter,
    #[serde(rename = "lookout")]
    LagMonitor,
}

#[derive(Clone, Copy)]
pub struct Outage {
    pub since: Timestamp,
    /// Otherwise only events or snapshots wait.
    pub stops_jobs: bool,
}

#[derive(Default)]
pub struct Health {
    beats: Mutex<BTreeMap<Loop, Instant>>,
    obstacles: Mutex<BTreeMap<Loop, (String, Timestamp)>>,
    has_joined: AtomicBool,
    is_stopping: AtomicBool,
}

impl Health {
    pub fn beat(&self, name: Loop) {
        self.beats.lock().insert(name, Instant::now());
    }

    pub fn retire(&self, name: Loop) {
        self.beats.lock().remove(&name);
        self.clear(name);
    }

    /// Notes what holds a loop up, and returns whether it was free until now.
    pub fn obstruct(&self, name: Loop, obstacle: String) -> bool {
        let mut obstacles = self.obstacles.lock();
        let since = obstacles.get(&name).map_or_else(now, |earlier| earlier.1);
        obstacles.insert(name, (obstacle, since)).is_none()
    }

    /// Notes that a loop is free, and returns whether it was held up until now.
    pub fn clear(&self, name: Loop) -> bool {
        self.obstacles.lock().remove(&name).is_some()
    }

    pub fn set_joined(&self) {
        self.has_joined.store(true, Relaxed);
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(Relaxed)
    }

    /// The loops that have stopped turning.
    pub fn stalled(&self, now: Instant) -> Vec<String> {
        let beats = self.beats.lock();
        let silent =
            beats.iter().filter(|&(_, &beat)| now.saturating_duration_since(beat) > MOST_SILENCE);
        silent.map(|(name, _)| format!("the {} has stopped turning", word_for(name))).collect()
    }

    /// What its being held up means for the people who rely on it.
    pub fn outage(&self) -> Option<Outage> {
        let obstacles = self.obstacles.lock();
        let since = obstacles.values().map(|obstacle| obstacle.1).min()?;
        let only_outputs =
            obstacles.keys().all(|name| matches!(name, Loop::Publisher | Loop::Snapshotter));
        Some(Outage { since, stops_jobs: !only_outputs })
    }

    /// Why the instance is not ready.
    pub fn obstacles(&self) -> Vec<String> {
        let mut obstacles = self.reported_obstacles();
        if self.is_stopping() {
            obstacles.push("stopping".to_owned());
        } else if obstacles.is_empty() && !self.has_joined.load(Relaxed) {
            obstacles.push("starting: loading the model and joining the consumer group".to_owned());
        }
        obstacles
    }

    /// What a stop is waiting for, as the end of a sentence.
    pub fn why_not_stopped(&self) -> String {
        let step = match self.beats.lock().contains_key(&Loop::Worker) {
            true => "the last jobs were being counted in the journal",
            false => "the last snapshot was being written",
        };
        // One call to Kafka may take as long as the whole stop, and reports nothing until it fails.
        match self.reported_obstacles().as_slice() {
            [] => format!("while {step}; no call to Kafka had failed yet"),
            obstacles => format!("while {step} ({})", obstacles.join("; ")),
        }
    }

    fn reported_obstacles(&self) -> Vec<String> {
        let obstacles = self.obstacles.lock();
        obstacles.iter().map(|(name, (why, _))| format!("{}: {why}", word_for(name))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silent_loop_is_stalled_until_it_retires() {
        let health = Health::default();
        health.beat(Loop::Worker);
        let later = Instant::now() + 2 * MOST_SILENCE;
        assert!(health.stalled(Instant::now()).is_empty());
        assert_eq!(health.stalled(later), ["the worker has stopped turning"]);
        health.retire(Loop::Worker);
        assert!(health.stalled(later).is_empty());
    }

    #[test]
    fn a_stop_names_its_step_whether_or_not_a_call_has_failed() {
        let health = Health::default();
        health.beat(Loop::Worker);
        health.stop();
        assert_eq!(
            health.why_not_stopped(),
            "while the last jobs were being counted in the journal; no call to Kafka had failed yet"
        );
        health.retire(Loop::Worker);
        health.obstruct(Loop::Snapshotter, "no broker answers".to_owned());
        assert_eq!(
            health.why_not_stopped(),
            "while the last snapshot was being written (keeper: no broker answers)"
        );
    }
}
