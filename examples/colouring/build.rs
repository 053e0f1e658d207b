//! Lets the binaries find libtorch with no environment variable.

fn main() {
    if let Ok(argument) = std::env::var("DEP_MCFS_TORCH_LINK_ARG") {
        println!("cargo::rustc-link-arg={argument}");
    }
}
