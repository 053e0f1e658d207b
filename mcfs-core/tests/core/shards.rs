use mcfs_core::rand::RngExt;
use mcfs_core::{ActionValue, Entry, Observation, Sample, Schema, seeded, shard};

use crate::assert_fails;

const FIXTURE: &[u8] = include_bytes!("../fixtures/version-1.shard");

fn sample() -> Sample {
    let mut observation = Observation::new(Schema::new(1, 1, 1));
    observation.push_column(0.0, &[0.5], &[0.25]);
    observation.push_column(-1.0, &[1.0], &[2.0]);
    observation.push_row(&[4.0], [Entry::new(0, false, 1.0), Entry::new(1, true, -1.0)]);
    Sample::new(observation, 3, vec![ActionValue::new(1, 2, 32.0)], Some(5.0))
}

#[test]
fn version_1_is_read() {
    assert_eq!(shard::decode(FIXTURE).unwrap(), [sample()]);
}

#[test]
fn version_2_keeps_the_size_of_a_state_that_is_shown_in_part() {
    let bytes = include_bytes!("../fixtures/version-2.shard");
    let samples = shard::decode(bytes).unwrap();
    assert_eq!(
        (samples[0].observation.whole_size(), &samples[0].trials),
        ([9, 10], &sample().trials)
    );
}

#[test]
fn version_3_keeps_the_later_trials() {
    let bytes = include_bytes!("../fixtures/version-3.shard");
    let samples = shard::decode(bytes).unwrap();
    assert!(!samples[0].later.is_empty());
}

#[test]
fn version_4_keeps_the_draws() {
    let bytes = include_bytes!("../fixtures/version-4.shard");
    let samples = shard::decode(bytes).unwrap();
    assert!(samples[0].draw.is_some());
    assert_eq!(shard::encode(&samples), shard::PLAYED.open(bytes).unwrap().1);
}

#[test]
fn every_cut_and_every_flipped_bit_is_noticed() {
    for index in 0..FIXTURE.len() {
        assert!(shard::decode(&FIXTURE[..index]).is_err());
        for bit in 0..8 {
            let mut bytes = FIXTURE.to_vec();
            bytes[index] ^= 1 << bit;
            assert!(shard::decode(&bytes).is_err());
        }
    }
}

#[test]
fn a_newer_version_and_a_foreign_file_are_named() {
    let mut bytes = FIXTURE.to_vec();
    bytes[8] = 5;
    assert_fails(shard::decode(&bytes), "has version 5, but this program reads version 4");
    assert_fails(shard::decode(b"p cnf 1 1\n1 0\n"), "not a shard");
}

#[test]
fn nonsense_under_a_right_checksum_is_refused() {
    let trial = |column, visits, cost| {
        vec![ActionValue::new(0, 1, 1.0), ActionValue::new(column, visits, cost)]
    };
    for (trials, log2_cost, message) in [
        (trial(2, 1, 1.0), 1.0, "beyond the last column"),
        (trial(0, 1, 1.0), 1.0, "is there twice"),
        (trial(1, 0, 1.0), 1.0, "has no visits"),
        (trial(1, 1, f32::NAN), 1.0, "negative or infinite"),
        (Vec::new(), f32::INFINITY, "sample 1 of the shard is not valid: its cost"),
    ] {
        let odd = Sample::new(sample().observation, 0, trials, Some(log2_cost));
        assert_fails(shard::decode(&shard::encode(&[sample(), odd])), message);
    }

    let (mut rng, mut refused) = (seeded(0), 0);
    for _ in 0..5000 {
        let mut body = FIXTURE[16..].to_vec();
        let index = rng.random_range(0..body.len());
        body[index] = rng.random();
        let bytes = [&FIXTURE[..12], &crc32fast::hash(&body).to_le_bytes(), &body].concat();
        match shard::decode(&bytes) {
            Ok(samples) => assert!(samples.iter().all(|sample| sample.observation.check().is_ok())),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 500);
}

#[test]
fn a_run_folders_shard_decodes_in_its_frame() {
    let bare = include_bytes!("../fixtures/version-1.shard");
    let mut framed = shard::PLAYED.seal(b"{}", bare);
    assert_eq!(shard::decode(&framed).unwrap(), shard::decode(bare).unwrap());
    framed[20] ^= 1;
    assert!(matches!(shard::decode(&framed), Err(shard::Error::Damaged)));
    let later = mcfs_core::Envelope::new(*b"MCFSPLAY", 2).seal(b"{}", bare);
    assert!(matches!(shard::decode(&later), Err(shard::Error::Version(2))));
}
