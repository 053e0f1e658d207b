//! A run folder as `mcfs_learn` lays it out.

use std::fs;
use std::path::{Path, PathBuf};

use mcfs_core::{Sample, shard};
use mcfs_net::Model;

pub struct Folder(pub PathBuf);

impl Folder {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn model(&self, round: u32) -> PathBuf {
        self.file(&format!("models/{round:04}.safetensors"))
    }

    pub fn load_model(&self, round: u32) -> Result<Model, mcfs_net::Error> {
        Model::load(&self.model(round))
    }

    pub fn shard(&self, round: u32, index: u32) -> PathBuf {
        self.file(&format!("shards/{round:04}/{index:06}.shard"))
    }

    pub fn samples(&self, round: u32, index: u32) -> Vec<Sample> {
        shard::decode(&fs::read(self.shard(round, index)).unwrap()).unwrap()
    }

    pub fn shard_indices(&self, round: u32) -> Vec<u32> {
        let entries = fs::read_dir(self.file(&format!("shards/{round:04}"))).into_iter().flatten();
        let index = |name: &str| name.strip_suffix(".shard")?.parse().ok();
        let mut indices: Vec<u32> =
            entries.filter_map(|entry| index(entry.ok()?.file_name().to_str()?)).collect();
        indices.sort_unstable();
        indices
    }
}
