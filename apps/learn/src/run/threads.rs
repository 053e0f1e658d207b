use std::num::NonZeroUsize;

use crate::error::Result;

/// As much stack as a main thread has, since an outside domain may recurse.
pub const STACK_BYTES: usize = 8 << 20;

/// Threads for self-play and validation; `None` is one a core. Rayon's global pool is left free
/// for generators, which these threads wait for.
pub fn thread_pool(threads: Option<NonZeroUsize>) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    Ok(builder.stack_size(STACK_BYTES).build().map_err(std::io::Error::other)?)
}
