use tempfile::TempDir;

use super::{Ran, jobkin, run};

/// A folder to run commands in.
pub struct WorkDir(pub TempDir);

impl WorkDir {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn run(&self, line: &str, stdin: impl Into<Vec<u8>>) -> Ran {
        run(jobkin().args(line.split(' ')).current_dir(&self.0), stdin)
    }

    /// What `classify --json` says of each job.
    pub fn classify(&self, model: &str, jobs: impl Into<Vec<u8>>) -> Vec<serde_json::Value> {
        let lines = self.run(&format!("classify - --json --model {model}"), jobs).ok();
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn write(&self, name: &str, content: &str) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}
