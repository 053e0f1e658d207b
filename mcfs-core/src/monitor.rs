//! Where a library's news goes, since it prints nothing itself.

/// Observes a solve, a comparison or a training run. Any thread may call it, and by default it does nothing.
///
/// ```
/// struct Warnings;
///
/// impl mcfs_core::Monitor for Warnings {
///     fn warn(&self, warning: &str) {
///         eprintln!("warning: {warning}");
///     }
/// }
/// ```
pub trait Monitor: Send + Sync {
    /// A result, as one line for people.
    fn say(&self, _line: &str) {}

    /// Something that the user should know. The same warning may come more than once.
    fn warn(&self, _warning: &str) {}

    /// A part of the work has failed, such as writing a file, and the rest goes on. By default it is a warning.
    fn fail(&self, error: &crate::Error) {
        self.warn(&error.to_string());
    }

    /// The work has gone on to a phase of this name.
    fn phase(&self, _name: &str) {}

    /// This share of the whole is done, after `seconds`.
    fn advance(&self, _share: f64, _seconds: f64) {}
}

/// The monitor that ignores everything.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Monitor for Silent {}
