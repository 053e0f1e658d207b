//! The policy that a checkpoint's search goes on with, unless the user names another.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result};
use mcfs_eval::models;
use serde::{Deserialize, Serialize};

use crate::options::Branching;
use crate::output;

const POLICY: &str = "policy.json";
/// A copy, since a later training may replace the user's file.
const MODEL: &str = "policy.safetensors";

#[derive(PartialEq, Serialize, Deserialize)]
struct StoredPolicy {
    has_model: bool,
    policy: Option<String>,
    depth: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reuse: Option<u32>,
}

impl Branching {
    /// The files that keep these options in a checkpoint.
    pub fn attachments(&self) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let mut files = Vec::new();
        if let Some(name) = &self.model {
            files.push((MODEL, models::load(name)?.to_bytes()));
        }
        if !self.is_absent() {
            let (policy, depth) = (self.policy.clone(), self.depth);
            let stored =
                StoredPolicy { has_model: self.model.is_some(), policy, depth, reuse: self.reuse };
            files.push((POLICY, serde_json::to_vec(&stored)?));
        }
        Ok(files)
    }

    /// Takes the policy of the checkpoint in `folder`, if that has one and the user has named none.
    pub fn resume(&mut self, folder: &Path) -> Result<()> {
        let path = folder.join(POLICY);
        let name = || path.display().to_string();
        let stored: StoredPolicy = match std::fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).with_context(name)?,
            Err(error)
                if [ErrorKind::NotFound, ErrorKind::NotADirectory].contains(&error.kind()) =>
            {
                return Ok(());
            }
            Err(error) => return Err(error).with_context(name),
        };
        if self.model.is_none() && self.policy.is_none() {
            self.model = stored.has_model.then(|| folder.join(MODEL).display().to_string());
            self.policy = stored.policy;
            self.depth = self.depth.or(stored.depth);
            self.reuse = stored.reuse;
            return Ok(());
        }
        let is_stored = |(name, own): &(&str, Vec<u8>)| {
            std::fs::read(folder.join(name)).is_ok_and(|old| old == *own)
        };
        if !self.attachments()?.iter().all(is_stored) {
            output::warn(
                "this search had another policy so far, and goes on with the one that is given",
            );
        }
        Ok(())
    }
}
