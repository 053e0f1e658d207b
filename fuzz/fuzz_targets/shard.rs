//! A shard that decodes must hold sound samples that survive another round trip.
#![no_main]

use mcfs_core::shard;

/// The magic word and the version, which a checksum of the body follows.
const PREFIX: usize = 12;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    // The checksum would turn nearly every mutation away.
    if let Some(body) = bytes.get(PREFIX + 4..) {
        let bare =
            [&shard::encode(&[])[..PREFIX], &crc32fast::hash(body).to_le_bytes(), body].concat();
        check(&bare);
        check(&shard::PLAYED.seal(b"{}", &bare));
        // The frame of a run folder's shard, with any version and any length of header.
        let frame = [&shard::PLAYED.seal(&[], &[])[..8], bytes].concat();
        check(&[&frame[..], &crc32fast::hash(&frame).to_le_bytes()].concat());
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
