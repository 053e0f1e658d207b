//! A folder in which a search survives its process.
//!
//! `state` is replaced atomically. `proof` only grows, and counts as far as `state` says. A cluster's
//! tasks read `formula.icnf`, and each keeps a folder like this one below `tasks`.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use mcfs_cnf::Formula;
use mcfs_core::{Envelope, Error, Settings, derive_seed, write_atomically};
use serde::{Deserialize, Serialize};

use crate::conquer::{Job, Ledger};
use crate::method::Method;
use crate::proof::{Outlet, ProofFormat, lock};

const ENVELOPE: Envelope = Envelope::new(*b"MCFSSOLV", 1);
const STATE: &str = "state";
const PROOF: &str = "proof";
const LOCK: &str = ".lock";

/// A search that has begun.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub method: Method,
    pub settings: Settings,
    pub ledger: Ledger,
    /// The jobs that were given to each task, in place of the ledger's open ones.
    pub tasks: Vec<Vec<Job>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stored {
    pub fingerprint: u64,
    /// `None` while the method is being chosen.
    pub plan: Option<Plan>,
    pub proof: Option<Written>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Written {
    pub format: ProofFormat,
    bytes: u64,
    checksum: u32,
}

/// Tells apart inputs that differ in any literal, or in their order.
pub(crate) fn fingerprint(formula: &Formula) -> u64 {
    let clause = |hash, clause: &[mcfs_cnf::Lit]| {
        let start = derive_seed(hash, clause.len() as u64);
        clause.iter().fold(start, |hash, literal| derive_seed(hash, literal.index() as u64))
    };
    formula.clauses().fold(0, clause)
}

pub(crate) fn fault(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("{}: {cause}", path.display()))
}

impl Stored {
    /// `None` if the folder has no state.
    pub fn read(folder: &Path) -> Result<Option<Self>, Error> {
        let path = folder.join(STATE);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(|error| fault(&path, error))?,
        };
        let (header, _) = ENVELOPE.open(&bytes).map_err(|error| fault(&path, error))?;
        serde_json::from_slice(header)
            .map_err(|error| fault(&path, format!("the file is damaged: {error}")))
    }

    /// Copies the part of the folder's proof that counts, and checks it.
    pub fn copy_proof(&self, folder: &Path, sink: &mut dyn Write) -> Result<(), Error> {
        let Some(written) = self.proof.filter(|written| written.bytes > 0) else { return Ok(()) };
        let path = folder.join(PROOF);
        let mut file = File::open(&path).map_err(|error| fault(&path, error))?.take(written.bytes);
        let (mut buffer, mut hasher) = (vec![0; 1 << 16], crc32fast::Hasher::new());
        while let length @ 1.. = file.read(&mut buffer).map_err(|error| fault(&path, error))? {
            hasher.update(&buffer[..length]);
            sink.write_all(&buffer[..length]).map_err(Error::plugin)?;
        }
        let is_whole = file.limit() == 0 && hasher.finalize() == written.checksum;
        if is_whole { Ok(()) } else { Err(fault(&path, "the file is damaged")) }
    }
}

/// An open folder, which no other process can open.
pub(crate) struct Checkpoint {
    pub folder: PathBuf,
    fingerprint: u64,
    proof: Option<Arc<Mutex<(File, Written)>>>,
    _lock: File,
}

impl Checkpoint {
    /// Opens or makes the folder of a search that writes its proof in `format`, if it writes one.
    pub fn open(
        folder: &Path,
        fingerprint: u64,
        format: Option<ProofFormat>,
    ) -> Result<(Self, Option<Plan>), Error> {
        let held = claim(folder)?;
        let stored = Stored::read(folder)?;
        if stored.as_ref().is_some_and(|stored| stored.fingerprint != fingerprint) {
            return Err(fault(folder, "this checkpoint is of another formula"));
        }
        let stored = stored.filter(|stored| stored.plan.is_some());
        let fresh = format.map(|format| Written { format, bytes: 0, checksum: 0 });
        let written = stored.as_ref().map_or(fresh, |stored| stored.proof);
        if let Some(cause) = mismatch(written, format) {
            return Err(fault(folder, cause));
        }
        stored.iter().try_for_each(|stored| stored.copy_proof(folder, &mut io::sink()))?;
        let mut own = Self { folder: folder.to_owned(), fingerprint, proof: None, _lock: held };
        if stored.is_none() {
            own.save(None)?;
        }
        let path = folder.join(PROOF);
        let proof = written.map(|written| reopen(&path, written)).transpose();
        own.proof = proof.map_err(|error| fault(&path, error))?;
        Ok((own, stored.and_then(|stored| stored.plan)))
    }

    /// A search that began with a proof goes on with it, even if nobody asks for it now.
    pub fn outlet(&self) -> Option<Outlet> {
        let (proof, path) = (Arc::clone(self.proof.as_ref()?), self.folder.join(PROOF));
        let format = lock(&proof).1.format;
        Some(Outlet::new(format, move |steps| {
            let (file, written) = &mut *lock(&proof);
            file.write_all(steps).map_err(|error| io::Error::other(fault(&path, error)))?;
            let mut hasher = crc32fast::Hasher::new_with_initial(written.checksum);
            hasher.update(steps);
            written.bytes += steps.len() as u64;
            written.checksum = hasher.finalize();
            Ok(())
        }))
    }

    pub fn save(&self, plan: Option<Plan>) -> Result<(), Error> {
        let synced = |proof: &Arc<Mutex<(File, Written)>>| {
            let (file, written) = {
                let own = lock(proof);
                (own.0.try_clone(), own.1)
            };
            file?.sync_data().map(|()| written)
        };
        let proof = self.proof.as_ref().map(synced).transpose();
        let proof = proof.map_err(|error| fault(&self.folder.join(PROOF), error))?;
        let stored = Stored { fingerprint: self.fingerprint, plan, proof };
        let header = serde_json::to_vec(&stored).map_err(Error::plugin)?;
        let path = self.folder.join(STATE);
        write_atomically(&path, &ENVELOPE.seal(&header, &[])).map_err(|error| fault(&path, error))
    }
}

/// Why a search that has `written` can't give a proof in `format`.
fn mismatch(written: Option<Written>, format: Option<ProofFormat>) -> Option<&'static str> {
    match (written.map(|written| written.format), format?) {
        (None, _) => Some("this search began without a proof, so it can't give one"),
        (Some(ProofFormat::Text), ProofFormat::Binary) => Some("this search's proof is text"),
        (Some(ProofFormat::Binary), ProofFormat::Text) => Some("this search's proof is binary"),
        _ => None,
    }
}

fn reopen(path: &Path, written: Written) -> io::Result<Arc<Mutex<(File, Written)>>> {
    let mut file = File::options().create(true).write(true).truncate(false).open(path)?;
    file.set_len(written.bytes)?;
    file.seek(io::SeekFrom::End(0))?;
    Ok(Arc::new(Mutex::new((file, written))))
}

/// Locks a folder that is new, empty or a checkpoint.
fn claim(folder: &Path) -> Result<File, Error> {
    let unusable =
        |error: io::Error| fault(folder, format!("can't keep a checkpoint here: {error}"));
    fs::create_dir_all(folder).map_err(unusable)?;
    let is_visible = |entry: fs::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
    if !folder.join(STATE).exists()
        && fs::read_dir(folder).map_err(unusable)?.flatten().any(is_visible)
    {
        return Err(fault(folder, "the folder is not empty, and has no checkpoint's `state`"));
    }
    let file =
        File::options().create(true).append(true).open(folder.join(LOCK)).map_err(unusable)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(fault(folder, "another process is using this checkpoint"))
        }
        // Some cluster file systems have no such locks.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(file),
    }
}
