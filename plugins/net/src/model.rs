use std::fmt;
use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use mcfs_core::{
    Evaluator, Observation, Prediction, Reach, Schema, Settings, derive_seed, write_atomically,
};
use serde::{Deserialize, Serialize};

use crate::container::{Array, Format};
use crate::cpu::Network;
use crate::layout::{Shape, Weights};
use crate::settings::require;
use crate::{Architecture, Error};

/// The content is a [`Description`], and each matrix of [`Weights`] is a tensor, inputs by outputs. Version 2 adds the
/// settings, version 3 their method and scope, and version 4 the guard and the reuse.
const FORMAT: Format = Format::new("model", 4);
/// Above the largest architecture with the most features.
const MAX_FILE_BYTES: u64 = 128 << 20;
const MAX_FEATURES: usize = 1024;
const MAX_DOMAIN_BYTES: usize = 256;
const MAX_PROVENANCE_BYTES: usize = 64 << 10;
const INITIAL_CUT_OFF: f64 = 100.0;

/// A network with its weights, the settings of the subsolver below it, and what it was trained for. Clones share the weights.
///
/// As an [`Evaluator`] it runs on the calling thread, and allocates nothing but the prediction.
#[derive(Clone)]
pub struct Model {
    description: Description,
    weights: Arc<[f32]>,
    network: Arc<Network>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Description {
    domain: String,
    schema: Schema,
    architecture: Architecture,
    cut_off: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    guarded: Option<bool>,
    #[serde(default)]
    reuse: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shortlist: Option<NonZeroUsize>,
    /// Version 1 has none.
    #[serde(default = "Settings::original")]
    settings: Settings,
    provenance: String,
}

impl Description {
    fn check(&self) -> Result<(), Error> {
        require(self.domain.len() <= MAX_DOMAIN_BYTES, "domain", "at most 256 bytes long")?;
        require(self.schema.side_features <= MAX_FEATURES, "side_features", "at most 1024")?;
        require(self.schema.row_features <= MAX_FEATURES, "row_features", "at most 1024")?;
        require(self.cut_off >= 0.0, "cut_off", "0 or more")?;
        self.architecture.check()
    }

    fn shapes(&self) -> Vec<Shape> {
        Weights::shapes(self.schema, self.architecture)
    }
}

impl Model {
    /// The cut-off that a file has if its network is never to be called. JSON has no infinity.
    pub const NO_CALLS: f64 = 1e300;

    /// An untrained model, whose policy follows the hints. Equal arguments give equal models.
    ///
    /// # Errors
    /// If the architecture or the number of features is out of range.
    pub fn new(
        domain: &str,
        schema: Schema,
        architecture: Architecture,
        seed: u64,
    ) -> Result<Self, Error> {
        let (domain, provenance) = (domain.to_owned(), String::new());
        let description = Description {
            domain,
            schema,
            architecture,
            cut_off: INITIAL_CUT_OFF,
            guarded: None,
            reuse: 0,
            shortlist: None,
            settings: Settings::default(),
            provenance,
        };
        description.check()?;
        let mut weights = Vec::new();
        for shape in description.shapes() {
            let reach = (3.0 * shape.variance).sqrt();
            for _ in 0..shape.size() {
                let unit = derive_seed(seed, weights.len() as u64) as f32 / u64::MAX as f32;
                weights.push(shape.mean + reach * (2.0 * unit - 1.0));
            }
        }
        Ok(Self::assemble(description, weights))
    }

    fn assemble(description: Description, weights: Vec<f32>) -> Self {
        let network = Network::new(description.schema, description.architecture, &weights);
        Self { description, weights: weights.into(), network: Arc::new(network) }
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. It allocates in proportion to `bytes`,
    /// whatever they claim.
    ///
    /// # Errors
    /// If the bytes are damaged, no model, or of a newer format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (description, mut arrays) = FORMAT.decode::<Description>(bytes)?;
        description.check().map_err(|error| FORMAT.damaged(error))?;
        let mut weights = Vec::new();
        for shape in description.shapes() {
            weights.extend(FORMAT.take(&mut arrays, &shape.name, [shape.inputs, shape.outputs])?);
        }
        if !arrays.is_empty() {
            return Err(FORMAT.damaged("it has more tensors than its architecture"));
        }
        Ok(Self::assemble(description, weights))
    }

    /// The model as a safetensors file. Equal models give equal bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut weights = self.weights.iter().copied();
        let array = |shape: Shape| Array {
            shape: [shape.inputs, shape.outputs],
            values: weights.by_ref().take(shape.size()).collect(),
            name: shape.name,
        };
        let arrays: Vec<_> = self.description.shapes().into_iter().map(array).collect();
        FORMAT.encode(&self.description, &arrays)
    }

    /// Reads a model file.
    ///
    /// # Errors
    /// [`Error::File`], around the file system's error or that of [`from_bytes`](Self::from_bytes).
    pub fn load(path: &Path) -> Result<Self, Error> {
        let read = || {
            let mut bytes = Vec::new();
            if File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)? as u64
                == MAX_FILE_BYTES
            {
                return Err(FORMAT.damaged("it is 128 MiB or larger"));
            }
            Self::from_bytes(&bytes)
        };
        read().map_err(|error| Error::File { path: path.into(), error: Box::new(error) })
    }

    /// Writes a model file atomically.
    ///
    /// # Errors
    /// [`Error::File`], around the file system's error.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        write_atomically(path, &self.to_bytes())
            .map_err(|error| Error::File { path: path.into(), error: Box::new(error.into()) })
    }

    /// Checks that the model was made for this domain and these features.
    ///
    /// # Errors
    /// [`Error::Mismatch`], saying what differs.
    pub fn check_fits(&self, domain: &str, schema: Schema) -> Result<(), Error> {
        let own = self.schema();
        let reason = if self.domain() != domain {
            format!(
                "the model is for the domain `{}`, not `{domain}`",
                self.domain().escape_debug()
            )
        } else if own.version != schema.version {
            format!(
                "the model has feature version {}, but `{domain}` has version {}: train it again",
                own.version, schema.version
            )
        } else if own != schema {
            format!(
                "the model takes {} side and {} row features, but `{domain}` has {} and {}",
                own.side_features, own.row_features, schema.side_features, schema.row_features
            )
        } else {
            return Ok(());
        };
        Err(Error::Mismatch(reason))
    }

    /// The name of the domain that it was made for.
    pub fn domain(&self) -> &str {
        &self.description.domain
    }

    /// The features that it takes.
    pub fn schema(&self) -> Schema {
        self.description.schema
    }

    /// Its size.
    pub fn architecture(&self) -> Architecture {
        self.description.architecture
    }

    /// The predicted cost of a subtree below which calling the network no longer pays.
    pub fn cut_off(&self) -> f64 {
        self.description.cut_off
    }

    /// Sets the cut-off, to the nearest finite number that is not negative.
    pub fn set_cut_off(&mut self, cut_off: f64) {
        self.description.cut_off = if cut_off > 0.0 { cut_off.min(f64::MAX) } else { 0.0 };
    }

    /// How far down its network decides.
    pub fn reach(&self) -> Reach {
        let Description { cut_off, guarded, settings, .. } = &self.description;
        // Up to version 3, only the cut-off over the original settings was chosen with no guard.
        let is_guarded = guarded.unwrap_or(!settings.original || !settings.values.is_empty());
        match *cut_off {
            Self::NO_CALLS.. => Reach::Never,
            cost if is_guarded => Reach::Guarded(cost),
            cost => Reach::CutOff(cost),
        }
    }

    /// Says whether its calls are [guarded](Reach::Guarded).
    pub fn set_guarded(&mut self, is_guarded: bool) {
        self.description.guarded = Some(is_guarded);
    }

    /// For how many levels the [scores](mcfs_core::Scores) of its last call on a path go on deciding.
    pub fn reuse(&self) -> u32 {
        self.description.reuse
    }

    /// Sets that number.
    pub fn set_reuse(&mut self, levels: u32) {
        self.description.reuse = levels;
    }

    /// Sets the length of its [shortlist](Evaluator::shortlist), which must be that of its training.
    pub fn set_shortlist(&mut self, length: usize) {
        self.description.shortlist = NonZeroUsize::new(length);
    }

    /// The settings of the subsolver that it was trained over, and is to run over.
    pub fn settings(&self) -> &Settings {
        &self.description.settings
    }

    /// Sets them. Values that are not finite are left out, since no file could hold them.
    pub fn set_settings(&mut self, mut settings: Settings) {
        settings.values.retain(|_, value| value.is_finite());
        self.description.settings = settings;
    }

    /// The config and the seed that made it, as its trainer recorded them.
    pub fn provenance(&self) -> &str {
        &self.description.provenance
    }

    /// Records how the model was made. The first 64 KiB are kept.
    pub fn set_provenance(&mut self, mut provenance: String) {
        provenance.truncate(provenance.floor_char_boundary(MAX_PROVENANCE_BYTES));
        self.description.provenance = provenance;
    }

    /// All the matrices, one after another, in the order of
    /// [`Weights::shapes`](crate::backend::Weights::shapes).
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// This model with other [`weights`](Self::weights), or `None` unless they are as many, and
    /// all finite.
    pub fn with_weights(&self, weights: Vec<f32>) -> Option<Self> {
        let fit = weights.len() == self.weights.len() && weights.iter().all(|x| x.is_finite());
        fit.then(|| Self::assemble(self.description.clone(), weights))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Model").field(&self.description).finish_non_exhaustive()
    }
}

impl Evaluator for Model {
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, mcfs_core::Error> {
        self.network.evaluate(observation)
    }

    fn shortlist(&self) -> usize {
        self.description.shortlist.map_or(0, NonZeroUsize::get)
    }

    fn work(&self, observation: &Observation) -> mcfs_core::Work {
        self.architecture().work(observation)
    }
}
