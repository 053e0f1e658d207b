//! Works out the linker argument that lets a binary find libtorch with no environment variable.
//!
//! Cargo doesn't pass linker arguments on to dependent crates. So this one is also published as
//! `DEP_MCFS_TORCH_LINK_ARG`, for their build scripts to repeat.

use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(libtorch_cuda)");
    // Unset with torch-sys's `doc-only` feature, which links nothing.
    let Some(folder) = std::env::var_os("DEP_TCH_LIBTORCH_LIB").map(PathBuf::from) else { return };
    if folder.is_relative() || folder.to_string_lossy().contains([',', ':']) {
        println!("cargo::error=LIBTORCH must be an absolute path with no comma or colon in it");
    }
    let mut argument = format!("-Wl,-rpath,{}", folder.display());
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        // Unlike a RUNPATH, an RPATH wins over another libtorch on LD_LIBRARY_PATH.
        argument += ",--disable-new-dtags";
        // Nothing names a symbol of this library: loading it is what registers the CUDA kernels.
        if folder.join("libtorch_cuda.so").exists() {
            argument += ",--push-state,--no-as-needed,-ltorch_cuda,--pop-state";
            println!("cargo::rustc-cfg=libtorch_cuda");
        }
    }
    println!("cargo::rustc-link-arg={argument}");
    println!("cargo::metadata=link_arg={argument}");
}
