//! Lets a build with the `torch` feature find libtorch.

fn main() {
    if let Ok(argument) = std::env::var("DEP_MCFS_TORCH_LINK_ARG") {
        println!("cargo::rustc-link-arg={argument}");
    }
}
