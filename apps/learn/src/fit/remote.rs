//! Fitting in another process, so that a program that trains need not link libtorch.
//!
//! The job goes to the fitter's standard input. Its standard output has a line for each share that
//! is done, an empty line, and the result.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use mcfs_core::{Envelope, Limit, shard};
use mcfs_net::{FitJob, FitSettings, Fitted, Fitting, Losses, Model};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::run::clock::instant;
use crate::run::envelope;

const MESSAGE: Envelope = Envelope::new(*b"MCFSFITS", 1);

/// Has the program `mcfs-train` do each fit.
#[derive(Clone, Debug)]
pub struct RemoteFitter {
    program: PathBuf,
    device: String,
    /// What the other end said of that device, in its first reply.
    described: Arc<OnceLock<(String, Option<String>)>>,
}

/// Heads the model, the checkpoint and the samples.
#[derive(Serialize, Deserialize)]
struct Request {
    settings: FitSettings,
    seed: u64,
    /// Since 1970.
    deadline: Option<Duration>,
    model_bytes: usize,
    checkpoint_bytes: usize,
}

/// Heads the model and the checkpoint, if there are any.
#[derive(Serialize, Deserialize)]
enum Reply {
    Fitted { losses: Losses, model_bytes: usize, device: Option<(String, Option<String>)> },
    NotFinite,
    Failed(String),
}

impl RemoteFitter {
    /// The argument that has `mcfs-train` [serve](Self::serve) a fit. The device follows it.
    pub const FLAG: &str = "--serve-fit";

    /// Runs `program`, to fit on `device`: `cpu`, `cuda` or `auto`.
    pub fn new(program: impl Into<PathBuf>, device: impl Into<String>) -> Self {
        Self { program: program.into(), device: device.into(), described: Arc::default() }
    }

    /// The other end: has `fitter` do the one job in `input`.
    ///
    /// # Errors
    /// If the job can't be read or the result written. The fitter's own errors go to `output`.
    pub fn serve(fitter: &dyn Fitting, mut input: impl Read, mut output: impl Write) -> Result<()> {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes)?;
        let (request, payload): (Request, _) = envelope::open(MESSAGE, &bytes)?;
        drop(bytes);
        let (model, rest) = split(&payload, request.model_bytes)?;
        let (checkpoint, samples) = split(rest, request.checkpoint_bytes)?;
        let model = Model::from_bytes(model)?;
        let samples = shard::decode(samples).map_err(Error::damaged)?;
        let mut job = FitJob::new(&model, &request.settings);
        job.checkpoint = Some(checkpoint).filter(|bytes| !bytes.is_empty());
        (job.samples, job.seed) = (&samples, request.seed);
        let limit =
            request.deadline.map(instant).into_iter().fold(Limit::default(), Limit::with_deadline);
        let mut progress = |share| drop(writeln!(output, "{share}"));
        let (reply, payload) = match fitter.fit(&job, &limit, &mut progress) {
            Ok(Some(Fitted { model, checkpoint, losses, .. })) => {
                let model = model.to_bytes();
                let (model_bytes, device) = (model.len(), fitter.device());
                (Reply::Fitted { losses, model_bytes, device }, [model, checkpoint].concat())
            }
            Ok(None) => (Reply::NotFinite, Vec::new()),
            Err(error) => (Reply::Failed(error.to_string()), Vec::new()),
        };
        writeln!(output)?;
        output.write_all(&envelope::seal(MESSAGE, &reply, &payload)?)?;
        Ok(output.flush()?)
    }

    fn ask(&self, job: &FitJob, limit: &Limit, progress: &mut dyn FnMut(f64)) -> Result<Vec<u8>> {
        let (model, checkpoint) = (job.model.to_bytes(), job.checkpoint.unwrap_or_default());
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let request = Request {
            settings: job.settings.clone(),
            seed: job.seed,
            deadline: limit
                .deadline()
                .map(|end| now + end.saturating_duration_since(Instant::now())),
            model_bytes: model.len(),
            checkpoint_bytes: checkpoint.len(),
        };
        let payload = [&model, checkpoint, &shard::encode(job.samples)].concat();
        let request = envelope::seal(MESSAGE, &request, &payload)?;
        let mut command = Command::new(&self.program);
        command.args([Self::FLAG, &self.device]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let talk = || {
            let (mut input, output) = pipes.ok_or_else(|| io::Error::other("it has no pipes"))?;
            input.write_all(&request)?;
            drop(input);
            let (mut output, mut line) = (BufReader::new(output), String::new());
            while output.read_line(&mut line)? > 1 {
                std::mem::take(&mut line).trim().parse().into_iter().for_each(&mut *progress);
                // The fitter keeps the deadline by itself.
                let is_late = limit.deadline().is_some_and(|end| Instant::now() >= end);
                if limit.check().is_err() && !is_late {
                    return Err(Error::Stopped);
                }
            }
            let mut reply = Vec::new();
            output.read_to_end(&mut reply)?;
            Ok(reply)
        };
        let reply = talk().inspect_err(|_| drop(child.kill()));
        let status = child.wait()?;
        match reply {
            Ok(_) if !status.success() => {
                Err(io::Error::other(format!("it ended with {status}")).into())
            }
            reply => reply,
        }
    }
}

impl Fitting for RemoteFitter {
    fn device(&self) -> Option<(String, Option<String>)> {
        self.described.get().cloned()
    }

    fn fit(
        &self,
        job: &FitJob<'_>,
        limit: &Limit,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Option<Fitted>, mcfs_core::Error> {
        let mut fit = || match envelope::open(MESSAGE, &self.ask(job, limit, progress)?)? {
            (Reply::Fitted { losses, model_bytes, device }, payload) => {
                if let Some(device) = device {
                    self.described.get_or_init(|| device);
                }
                let (model, checkpoint) = split(&payload, model_bytes)?;
                Ok(Some(Fitted::new(Model::from_bytes(model)?, checkpoint.to_vec(), losses)))
            }
            (Reply::NotFinite, _) => Ok(None),
            (Reply::Failed(cause), _) => Err(Error::Invalid(cause)),
        };
        fit().map_err(|error| match error {
            Error::Stopped => mcfs_core::Error::Stopped,
            error => mcfs_core::Error::plugin(format!("{}: {error}", self.program.display())),
        })
    }
}

fn split(bytes: &[u8], length: usize) -> Result<(&[u8], &[u8])> {
    bytes.split_at_checked(length).ok_or_else(|| Error::damaged("the message is cut short"))
}
