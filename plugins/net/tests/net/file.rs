use approx::assert_abs_diff_eq;
use mcfs_core::{Evaluator, Schema};
use mcfs_net::{Architecture, Error, Model};

use crate::evaluation::{in_order, matrix};
use crate::{SCHEMA, noisy_model};

const FIXTURE: &[u8] = include_bytes!("../fixtures/model-v1.safetensors");

/// The fixture after `edit`, with a checksum that matches again.
fn resealed(edit: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = FIXTURE[..FIXTURE.len() - 4].to_vec();
    edit(&mut bytes);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn with_header_text(old: &str, new: &str) -> Vec<u8> {
    resealed(|bytes| {
        let start = bytes.windows(old.len()).position(|text| text == old.as_bytes()).unwrap();
        bytes.splice(start..start + old.len(), new.bytes());
        let length = u64::from_le_bytes(*bytes.first_chunk().unwrap()) as usize;
        bytes[..8].copy_from_slice(&((length + new.len() - old.len()) as u64).to_le_bytes());
    })
}

fn refusal(bytes: &[u8]) -> String {
    Model::from_bytes(bytes).unwrap_err().to_string()
}

#[test]
fn the_second_format_holds_the_subsolvers_settings() {
    let bytes = include_bytes!("../fixtures/model-v2.safetensors");
    let model = Model::from_bytes(bytes).unwrap();
    assert_eq!(model.settings().shape.as_deref(), Some("sparse"));
    assert_abs_diff_eq!(model.settings().values["weighs_late"], 1.0);
    let again = Model::from_bytes(&model.to_bytes()).unwrap();
    assert_eq!((again.settings(), again.weights()), (model.settings(), model.weights()));
}

#[test]
fn the_third_format_holds_the_method_and_its_scope() {
    let bytes = include_bytes!("../fixtures/model-v3.safetensors");
    let model = Model::from_bytes(bytes).unwrap();
    assert_eq!(model.settings().method.as_deref(), Some("lookahead"));
    assert_eq!(model.settings().scope.as_ref().unwrap().ranges.len(), 5);
    let again = Model::from_bytes(&model.to_bytes()).unwrap();
    assert_eq!(
        (again.settings(), again.reach(), again.reuse()),
        (model.settings(), model.reach(), 0)
    );
}

#[test]
fn the_fourth_format_holds_the_guard_and_the_reuse() {
    let bytes = include_bytes!("../fixtures/model-v4.safetensors");
    let mut model = Model::from_bytes(bytes).unwrap();
    assert!(matches!(model.reach(), mcfs_core::Reach::Guarded(_)));
    assert_eq!(model.to_bytes(), bytes);
    model.set_guarded(false);
    model.set_reuse(3);
    let again = Model::from_bytes(&model.to_bytes()).unwrap();
    assert_eq!((again.reach(), again.reuse()), (mcfs_core::Reach::CutOff(model.cut_off()), 3));
}

#[test]
fn the_first_format_keeps_its_meaning() {
    let model = Model::from_bytes(FIXTURE).unwrap();
    assert_eq!((model.domain(), model.schema()), ("toy", SCHEMA));
    assert_eq!((model.architecture(), model.cut_off()), (Architecture::new(4, 1), 250.0));
    assert_eq!(model.provenance(), "seed = 1");
    assert!(model.settings().original);
    let again = Model::from_bytes(&model.to_bytes()).unwrap();
    assert_eq!((again.weights(), again.settings()), (model.weights(), model.settings()));
    // Recorded when the format was made: old files must go on giving these.
    let prediction = model.evaluate(&matrix(&in_order(3), &in_order(9))).unwrap();
    let logits = [-1.05203, -3.86468, -5.74821];
    assert_abs_diff_eq!(prediction.logits[..], logits[..], epsilon = 1e-4);
    assert_abs_diff_eq!(prediction.log2_cost, 6.73153, epsilon = 1e-4);
}

#[test]
fn a_saved_model_loads_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.safetensors");
    let mut model = noisy_model(24, 2);
    for cut_off in [0.1 + 0.2, f64::INFINITY, f64::NAN, -1.0] {
        model.set_cut_off(cut_off);
        model.set_provenance("\"é\u{1}\n".repeat(100_000));
        model.save(&path).unwrap();
        let loaded = Model::load(&path).unwrap();
        assert_eq!(loaded.weights(), model.weights());
        assert_eq!((loaded.cut_off(), loaded.provenance()), (model.cut_off(), model.provenance()));
    }
}

#[test]
fn the_seed_decides_the_bytes() {
    let bytes = |seed| Model::new("toy", SCHEMA, Architecture::default(), seed).unwrap().to_bytes();
    assert_eq!(bytes(1), bytes(1));
    assert_ne!(bytes(1), bytes(2));
}

#[test]
fn any_damage_is_noticed() {
    for place in 0..FIXTURE.len() {
        let mut bytes = FIXTURE.to_vec();
        bytes[place] ^= 1 << (place % 8);
        assert!(matches!(Model::from_bytes(&bytes), Err(Error::Damaged { .. })));
        assert!(matches!(Model::from_bytes(&FIXTURE[..place]), Err(Error::Damaged { .. })));
    }
}

#[test]
fn errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.safetensors");
    assert!(Model::load(&path).unwrap_err().to_string().contains("mine.safetensors: "));
    std::fs::write(&path, "p cnf 1 1").unwrap();
    assert!(Model::load(&path).unwrap_err().to_string().contains("mine.safetensors: damaged"));
}

#[test]
fn a_newer_format_is_refused() {
    let bytes = with_header_text(r#"\"version\":1"#, r#"\"version\":5"#);
    assert!(matches!(Model::from_bytes(&bytes), Err(Error::Newer { found: 5, known: 4, .. })));
}

#[test]
fn a_header_is_not_believed() {
    for (old, new, cause) in [
        (r#"width\":4"#, r#"width\":4000000000"#, "`width` must be"),
        (r#"width\":4"#, r#"width\":512"#, "no tensor `embed.value`"),
        (r#"layers\":1"#, r#"layers\":4000000000"#, "`layers` must be"),
        (r#"layers\":1"#, r#"layers\":0"#, "more tensors"),
        (r#"side_features\":2"#, r#"side_features\":18446744073709551615"#, "`side_features`"),
        (r#"\"model\""#, r#"\"checkpoint\""#, "checkpoint"),
        ("\"mcfs\"", "\"other\"", "no description"),
        ("F32", "I32", "32-bit floats"),
        ("seed", &" ".repeat(1 << 20), "over 1 MiB"),
    ] {
        let message = refusal(&with_header_text(old, new));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn weights_that_are_not_finite_are_refused() {
    let bytes = resealed(|bytes| {
        bytes.truncate(bytes.len() - 4);
        bytes.extend(f32::INFINITY.to_le_bytes());
    });
    assert!(refusal(&bytes).contains("not finite"));
}

#[test]
fn another_domain_or_other_features_are_refused_with_the_reason() {
    let model = noisy_model(4, 0);
    let reason = |domain, schema| model.check_fits(domain, schema).unwrap_err().to_string();
    model.check_fits("toy", SCHEMA).unwrap();
    assert!(reason("count", SCHEMA).contains("domain `toy`, not `count`"));
    assert!(reason("toy", Schema::new(4, 2, 1)).contains("feature version 3"));
    assert!(reason("toy", Schema::new(3, 5, 1)).contains("2 side and 1 row features"));
}
