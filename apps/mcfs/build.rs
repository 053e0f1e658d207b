//! Lists the models to embed, every `models/NAME/model.safetensors`, and lets a build with the
//! `torch` feature find libtorch.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Ok(argument) = env::var("DEP_MCFS_TORCH_LINK_ARG") {
        println!("cargo::rustc-link-arg={argument}");
    }

    println!("cargo::rerun-if-changed=models");
    let mut names = Vec::new();
    for entry in fs::read_dir("models").into_iter().flatten() {
        let entry = entry?;
        if entry.path().join("model.safetensors").is_file() {
            names.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    names.sort();

    let mut table = String::from("&[\n");
    for name in names {
        let path = format!("/models/{name}/model.safetensors");
        writeln!(
            table,
            "({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),"
        )?;
    }
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("models.rs"), table + "]")?;
    Ok(())
}
