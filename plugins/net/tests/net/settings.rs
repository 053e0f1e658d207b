use mcfs_net::{Architecture, FitSettings, PolicyLoss, QLoss};

#[test]
fn losses_have_their_documented_names() {
    let text = "policy_loss = 'visits'\nq_loss = 'cross-entropy'\nepochs = 2";
    let settings: FitSettings = toml::from_str(text).unwrap();
    assert_eq!((settings.policy_loss, settings.q_loss), (PolicyLoss::Visits, QLoss::CrossEntropy));
    assert_eq!(toml::from_str(&toml::to_string(&settings).unwrap()), Ok(settings));
}

#[test]
fn an_unknown_name_lists_the_valid_ones() {
    let refusal = |text| toml::from_str::<FitSettings>(text).unwrap_err().to_string();
    assert!(refusal("epoch = 1").contains("`learning_rate`"));
    assert!(refusal("policy_loss = 'mse'").contains("`expected-cost`"));
    assert!(
        toml::from_str::<Architecture>("depth = 1").unwrap_err().message().contains("`layers`")
    );
}

#[test]
fn a_value_out_of_range_is_named() {
    FitSettings::default().check().unwrap();
    for (key, value) in [
        ("epochs", "0"),
        ("batch_size", "0"),
        ("learning_rate", "nan"),
        ("weight_decay", "-1"),
        ("q_weight", "inf"),
        ("reuse_weight", "-1"),
        ("temperature", "0"),
    ] {
        let settings: FitSettings = toml::from_str(&format!("{key} = {value}")).unwrap();
        assert!(settings.check().unwrap_err().to_string().contains(key));
    }
    for (width, layers, valid) in [(4, 0, true), (512, 16, true), (3, 1, false), (513, 1, false)] {
        assert_eq!(Architecture::new(width, layers).check().is_ok(), valid);
    }
}
