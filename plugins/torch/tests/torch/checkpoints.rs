use mcfs_net::{Architecture, Model};
use mcfs_torch::{Device, FitSettings, Fitter};

use crate::planted::{SCHEMA, fit, fitter, sample, samples};

const FIXTURE: &[u8] = include_bytes!("../fixtures/checkpoint-v1.safetensors");

fn tiny() -> Fitter {
    let model = Model::new("toy", SCHEMA, Architecture::new(4, 0), 1).unwrap();
    Fitter::new(&model, Device::Cpu, &FitSettings::default()).unwrap()
}

#[test]
fn a_restored_fitter_goes_on_to_the_bit() {
    let (mut steady, mut restored, samples) = (fitter(|_| ()), fitter(|_| ()), samples(0..50));
    fit(&mut steady, &samples, 1);
    restored.restore(&steady.checkpoint()).unwrap();
    let mut forgetful = Fitter::new(&steady.model(), Device::Cpu, &FitSettings::default()).unwrap();
    for fitter in [&mut steady, &mut restored, &mut forgetful] {
        fit(fitter, &samples, 2);
    }
    assert_eq!(restored.checkpoint(), steady.checkpoint());
    assert_ne!(forgetful.model().weights(), steady.model().weights());
}

#[test]
fn the_seed_decides_the_bytes_and_the_threads_do_not() {
    // Large enough for a batch to be cut into four pieces.
    let samples: Vec<_> = (0..64).map(|seed| sample(seed, 250)).collect();
    let run = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut fitter = fitter(|settings| settings.epochs = 2.0);
        pool.install(|| fit(&mut fitter, &samples, seed));
        fitter.checkpoint()
    };
    let alone = run(1, 1);
    assert!(alone == run(2, 1) && alone == run(3, 1));
    assert!(alone != run(1, 2));
}

#[test]
fn the_first_format_still_opens() {
    let mut fitter = tiny();
    fitter.restore(FIXTURE).unwrap();
    assert_eq!(fitter.checkpoint(), FIXTURE);
    assert_ne!(fitter.model().weights(), tiny().model().weights());
    assert!(fit(&mut fitter, &samples(0..8), 1).value > 0.0);
}

#[test]
fn what_is_no_checkpoint_of_this_network_is_refused() {
    let refusal = |bytes: &[u8]| tiny().restore(bytes).unwrap_err().to_string();
    assert!(refusal(&FIXTURE[1..]).contains("damaged"));
    assert!(refusal(&tiny().model().to_bytes()).contains("\"model\""));
    assert!(refusal(&fitter(|_| ()).checkpoint()).contains("width: 16"));
    let newer = mcfs_net::backend::Format::new("checkpoint", 2).encode(&(), &[]);
    assert!(refusal(&newer).contains("newer MCFS"));
}
