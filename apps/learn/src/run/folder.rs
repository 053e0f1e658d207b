//! Where things are in a run folder.

use std::path::{Path, PathBuf};

use mcfs_net::Model;

use crate::error::{Error, Result};

/// Names a shard within a run. Rounds count from 1, indices from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShardId {
    pub round: u32,
    pub index: u32,
}

/// A run folder.
#[derive(Clone)]
pub struct Folder(PathBuf);

impl Folder {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn manifest(&self) -> PathBuf {
        self.0.join("run.json")
    }

    pub fn config(&self) -> PathBuf {
        self.0.join("config.toml")
    }

    pub fn tuning(&self) -> PathBuf {
        self.0.join("tuning.json")
    }

    pub fn checkpoint(&self) -> PathBuf {
        self.0.join("checkpoint.bin")
    }

    pub fn best_model(&self) -> PathBuf {
        self.0.join("model.safetensors")
    }

    pub fn metrics(&self) -> PathBuf {
        self.0.join("metrics.jsonl")
    }

    pub fn report(&self) -> PathBuf {
        self.0.join("report.html")
    }

    pub fn clock(&self) -> PathBuf {
        self.0.join("seconds.txt")
    }

    pub fn models(&self) -> PathBuf {
        self.0.join("models")
    }

    pub fn shards(&self) -> PathBuf {
        self.0.join("shards")
    }

    pub fn slurm(&self) -> PathBuf {
        self.0.join("slurm")
    }

    pub fn slurm_script(&self) -> PathBuf {
        self.slurm().join("collect.sh")
    }

    /// The run that this one replaces, until this one has ended.
    pub fn replaced(&self) -> Self {
        Self(self.0.join("replaced-run"))
    }

    /// The model after `round`, which plays the next one. Round 0 is the start.
    pub fn model(&self, round: u32) -> PathBuf {
        self.models().join(format!("{round:04}.safetensors"))
    }

    pub fn load_model(&self, round: u32) -> Result<Model> {
        Ok(Model::load(&self.model(round))?)
    }

    pub fn round(&self, round: u32) -> PathBuf {
        self.shards().join(format!("{round:04}"))
    }

    pub fn shard(&self, id: ShardId) -> PathBuf {
        self.round(id.round).join(format!("{:06}.shard", id.index))
    }

    /// The indices of the shards that `round` has so far, in order.
    pub fn shard_indices(&self, round: u32) -> Vec<u32> {
        let entries = std::fs::read_dir(self.round(round)).into_iter().flatten().flatten();
        let index = |entry: std::fs::DirEntry| {
            entry.file_name().to_str()?.strip_suffix(".shard")?.parse().ok()
        };
        let mut indices: Vec<u32> = entries.filter_map(index).collect();
        indices.sort_unstable();
        indices
    }

    /// The size of those shards.
    pub fn round_bytes(&self, round: u32) -> u64 {
        let size =
            |index| self.shard(ShardId { round, index }).metadata().map_or(0, |file| file.len());
        self.shard_indices(round).into_iter().map(size).sum()
    }

    /// Writes a file atomically, and the folders above it.
    pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
        let folders = path.parent().map_or(Ok(()), std::fs::create_dir_all);
        folders
            .and_then(|()| mcfs_core::write_atomically(path, contents))
            .map_err(|cause| Error::Folder(format!("can't write {}: {cause}", path.display())))
    }
}
