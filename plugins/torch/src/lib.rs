//! The exchangeable network of MCFS in libtorch: fitting on CPU and CUDA.
