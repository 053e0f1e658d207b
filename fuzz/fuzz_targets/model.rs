//! A model that loads must save, load again and evaluate without a panic.
#![no_main]

use mcfs_core::{Entry, Evaluator, Observation};
use mcfs_net::Model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check(bytes);
    // The last four bytes are a checksum, which would turn nearly every mutation away.
    if let Some((body, _)) = bytes.split_last_chunk::<4>() {
        check(&[body, &crc32fast::hash(body).to_le_bytes()].concat());
    }
});

fn check(bytes: &[u8]) {
    let Ok(model) = Model::from_bytes(bytes) else { return };
    let saved = model.to_bytes();
    assert!(Model::from_bytes(&saved).unwrap().to_bytes() == saved);

    let schema = model.schema();
    let side = vec![0.5; schema.side_features];
    let mut observation = Observation::new(schema);
    observation.push_column(0.0, &side, &side);
    observation.push_row(&vec![0.5; schema.row_features], [Entry::new(0, true, 1.0)]);
    if let Ok(prediction) = model.evaluate(&observation) {
        assert_eq!(prediction.logits.len(), 1);
    }
}
