//! Shell scripts in place of Slurm's programs. They run tasks here, and keep their queue in files.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use crate::sandbox::{MCFS, Run, Sandbox};

/// A task waits for the file `go`, and for no longer than its sandbox lives.
const SBATCH: &str = r#"
echo "$@" >> submitted
job=$(wc -l < submitted)
for word; do
    case $word in --job-name=*) name=${word#*=};; --array=*) list=${word#*=};; --*) ;; *) break;; esac
    shift
done
for task in $(for range in $(echo "$list" | tr , ' '); do seq $(echo "$range" | tr - ' '); done); do
    entry=queue/$job-$task
    echo "$job $task PENDING $name" > "$entry"
    (
        until [ -e go ]; do [ -e "$entry" ] || exit; sleep 0.05; done
        [ -e "$entry" ] || exit
        SLURM_ARRAY_TASK_ID=$task sh "$@"
        rm -f "$entry"
    ) > /dev/null 2>&1 &
done
"#;
const SQUEUE: &str = r#"
[ ! -e slow ] || sleep 1
case "$*" in *%P*) cat partitions; exit;; esac
cat queue/* 2> /dev/null | sed "s/\$/ $(cat reason)/"
echo >> polls
"#;
const SCANCEL: &str = r#"shift; for job; do rm -f queue/"$job"-*; done"#;

pub struct FakeSlurm(pub Sandbox);

impl FakeSlurm {
    /// Each task runs `script`, whose arguments are those of `mcfs`, and in which `$MCFS` is that.
    pub fn running(script: &str) -> Self {
        let sandbox = Sandbox::new();
        for (name, text) in [
            ("bin/sbatch", SBATCH),
            ("bin/squeue", SQUEUE),
            ("bin/scancel", SCANCEL),
            ("bin/scontrol", "echo MaxArraySize = 1000"),
            ("task", script),
        ] {
            sandbox.write(name, format!("#!/bin/sh\n{text}\n"));
            fs::set_permissions(sandbox.path(name), fs::Permissions::from_mode(0o755)).unwrap();
        }
        fs::create_dir(sandbox.path("queue")).unwrap();
        for (name, text) in [("reason", "None"), ("partitions", "main"), ("polls", "")] {
            sandbox.write(name, text);
        }
        Self(sandbox)
    }

    pub fn new() -> Self {
        Self::running(r#"exec "$MCFS" "$@""#)
    }

    /// Lets the tasks run.
    pub fn open(self) -> Self {
        self.0.write("go", "");
        self
    }

    fn command(&self, arguments: &str) -> Command {
        let slurm = "--executor slurm --slurm poll_seconds=0.05 --slurm program=./task";
        let mut command = self.0.command(MCFS, &format!("{arguments} {slurm}"));
        let path = format!("{}:{}", self.0.path("bin").display(), std::env::var("PATH").unwrap());
        command.env("PATH", path).env("MCFS", MCFS);
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.command(arguments), "")
    }

    pub fn spawn(&self, arguments: &str) -> Child {
        self.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn queued(&self) -> usize {
        fs::read_dir(self.0.path("queue")).unwrap().count()
    }
}
