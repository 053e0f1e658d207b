//! A shard that decodes must hold sound samples that survive another round trip.
#![no_main]

use mcfs_core::shard;

/// The magic word and the version, which a checksum of the body follows.
const PREFIX: usize = 12;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    // The checksum would turn nearly every mutation away.
    if let Some(body) = bytes.get(PREFIX + 4..) {
        check(
            &[&shard::encode(&[])[..PREFIX], &crc32fast::hash(body).to_le_bytes(), body].concat(),
        );
    }
});

fn check(bytes: &[u8]) {
    let Ok(samples) = shard::decode(bytes) else { return };
    for sample in &samples {
        sample.observation.check().unwrap();
        let columns = sample.observation.columns();
        assert!(sample.trials.iter().all(|trial| (trial.column as usize) < columns));
    }
    assert!(shard::decode(&shard::encode(&samples)).unwrap() == samples);
}
