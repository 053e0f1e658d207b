//! A scratch folder to run programs in, and what they print.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use mcfs_net::{Architecture, Model};
use tempfile::TempDir;

pub const MCFS: &str = env!("CARGO_BIN_EXE_mcfs-under-test");
pub const SAT: i32 = 10;
pub const UNSAT: i32 = 20;

/// Turns a program that hangs into a test that fails.
const PATIENCE: Duration = Duration::from_mins(3);

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    /// With `easy.cnf`, unsatisfiable and some hundred nodes large, and `sat.cnf`.
    pub fn with_formulas() -> Self {
        let sandbox = Self::new();
        sandbox.generate("easy.cnf", "sgen --vars 37");
        sandbox.write("sat.cnf", "p cnf 3 2\n1 2 0\n-1 3 0\n");
        sandbox
    }

    /// Adds `endless.cnf`, whose tree nobody will see the end of.
    pub fn and_endless(self) -> Self {
        self.generate("endless.cnf", "r3sat --vars 1500");
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The sorted names in a folder, hidden ones too.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let paths = files_in(&self.path(folder));
        paths.iter().map(|path| path.file_name().unwrap().to_str().unwrap().to_owned()).collect()
    }

    pub fn generate(&self, name: &str, arguments: &str) {
        self.write(name, self.run(&format!("gen {arguments}")).exits(0).stdout);
    }

    /// Saves an untrained model.
    pub fn model(&self, name: &str, domain: &str, cut_off: f64) {
        let domains = mcfs::Domains::builtin();
        #[cfg(feature = "milp")]
        let domains = domains.with(mcfs_milp::Milp::default());
        let task = domains.named(domain);
        let schema = task.unwrap().schema().unwrap();
        let mut model = Model::new(domain, schema, Architecture::default(), 1).unwrap();
        model.set_cut_off(cut_off);
        model.save(&self.path(name)).unwrap();
    }

    /// Runs `mcfs` with `arguments`, split as a shell would.
    pub fn run(&self, arguments: &str) -> Run {
        self.pipe(arguments, "")
    }

    pub fn pipe(&self, arguments: &str, input: impl Into<Vec<u8>>) -> Run {
        Run::of(self.command(MCFS, arguments), input)
    }

    pub fn tool(&self, program: &str, arguments: &str) -> Run {
        Run::of(self.command(program, arguments), "")
    }

    /// Runs a shell script in which `$MCFS` is the program.
    pub fn shell(&self, script: &str) -> Run {
        let mut command = self.command("sh", "-c");
        command.arg(script).env("MCFS", MCFS);
        Run::of(command, "")
    }

    /// Starts `mcfs` with pipes for all three streams.
    pub fn spawn(&self, arguments: &str) -> Child {
        let mut command = self.command(MCFS, arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().unwrap()
    }

    pub fn command(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|e| panic!("{}: {e}", folder.display()));
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    assert!(!files.is_empty(), "{} is empty", folder.display());
    files
}

#[derive(Debug)]
pub struct Run {
    command: String,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: Command, input: impl Into<Vec<u8>>) -> Self {
        let line = format!("{command:?}");
        let output =
            assert_cmd::Command::from(command).write_stdin(input).timeout(PATIENCE).output();
        Self::new(output.as_ref().unwrap_or_else(|error| panic!("{line}: {error}")), &line)
    }

    pub fn wait_for(child: Child) -> Self {
        Self::new(&child.wait_with_output().unwrap(), "")
    }

    fn new(output: &Output, command: &str) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        assert!(!stderr.contains("panicked"), "{command}: {stderr}");
        Self { command: command.to_owned(), code: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}\n{}\n{}", self.command, self.stdout, self.stderr);
        self
    }

    /// Checks standard error for `words`.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no `{words}` in {self:#?}");
        self
    }

    /// Checks for exit code 1, a message with `words`, and no answer.
    #[track_caller]
    pub fn fails(self, words: &str) -> Self {
        assert_eq!(self.stdout, "", "{self:#?}");
        self.exits(1).says(words)
    }

    /// The rest of the one line that starts with `key`.
    #[track_caller]
    pub fn field(&self, key: &str) -> &str {
        let rests =
            self.stdout.lines().filter_map(|line| line.strip_prefix(key)?.strip_prefix(' '));
        let rests: Vec<_> = rests.collect();
        assert_eq!(rests.len(), 1, "lines that start with `{key}` in {self:#?}");
        rests[0]
    }

    #[track_caller]
    pub fn number(&self, key: &str) -> u64 {
        self.field(key).parse().unwrap()
    }

    #[track_caller]
    pub fn nodes(&self) -> u64 {
        self.number("c nodes")
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }

    /// The literals of the `v` lines, without the closing 0.
    #[track_caller]
    pub fn assignment(&self) -> Vec<i32> {
        let lines = self.stdout.lines().filter_map(|line| line.strip_prefix("v "));
        let mut literals: Vec<i32> =
            lines.flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect();
        assert_eq!(literals.pop(), Some(0), "{self:#?}");
        literals
    }
}

/// Checks that `output` still has every field of the committed `fixture`, with the same type.
#[track_caller]
pub fn assert_keeps_format(output: &serde_json::Value, fixture: &str) {
    use serde_json::Value::{self, Array, Object};

    fn keeps(new: &Value, old: &Value) -> bool {
        match (new, old) {
            (Object(new), Object(old)) => {
                old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
            }
            (Array(new), Array(old)) => {
                new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
            }
            _ => std::mem::discriminant(new) == std::mem::discriminant(old),
        }
    }
    let fixture: Value = serde_json::from_str(fixture).unwrap();
    assert_eq!(output["version"], fixture["version"]);
    assert!(keeps(output, &fixture), "{output:#}");
}
