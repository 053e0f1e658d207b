//! The verifier against a grid of inputs and the known answers of ACAS Xu, and its readers against bad files.

use std::path::Path;
use std::time::Duration;

use mcfs_core::rand::RngExt;
use mcfs_core::solve::{Answer, Report, Solver};
use mcfs_core::{Solution, seeded};
use onnx_protobuf::{GraphProto, Message, ModelProto, NodeProto, TensorProto, ValueInfoProto};
use verify::network::Network;
use verify::property::Property;
use verify::query::Query;
use verify::{State, Verify};

const WIDTHS: [usize; 4] = [2, 12, 12, 1];
const BOX: &str =
    "(assert (and (>= X_0 -1) (<= X_0 1.0)))\n(assert (>= X_1 (- 1)))\n(assert (<= X_1 1e0))\n";

/// Each layer's weights, outputs by inputs, and its biases.
struct Weights(Vec<(Vec<f32>, Vec<f32>)>);

impl Weights {
    fn random(seed: u64) -> Self {
        let mut rng = seeded(seed);
        let mut draw = |count| (0..count).map(|_| rng.random_range(-1.0..1.0)).collect();
        Self(WIDTHS.windows(2).map(|sizes| (draw(sizes[0] * sizes[1]), draw(sizes[1]))).collect())
    }

    fn output(&self, input: [f64; 2]) -> f64 {
        let mut values = input.to_vec();
        for (index, (weights, biases)) in self.0.iter().enumerate() {
            let least = if index + 1 < self.0.len() { 0.0 } else { f64::MIN };
            let neuron = |(row, &bias): (&[f32], &f32)| {
                let sum: f64 =
                    row.iter().zip(&values).map(|(&weight, value)| f64::from(weight) * value).sum();
                (sum + f64::from(bias)).max(least)
            };
            values = weights.chunks(values.len()).zip(biases).map(neuron).collect();
        }
        values[0]
    }

    fn onnx(&self, activation: &str) -> Vec<u8> {
        let (mut graph, mut value) = (GraphProto::new(), "input".to_owned());
        let mut add = |graph: &mut GraphProto, operator: &str, constants: &[String]| {
            let input = [&[value.clone()], constants].concat();
            value = format!("value{}", graph.node.len());
            let mut node = NodeProto {
                op_type: operator.into(),
                input,
                output: vec![value.clone()],
                ..NodeProto::new()
            };
            node.attribute.push(onnx_protobuf::AttributeProto {
                name: "transB".into(),
                i: 1,
                ..Default::default()
            });
            graph.node.push(node);
        };
        for (index, (weights, biases)) in self.0.iter().enumerate() {
            let names = [format!("weights{index}"), format!("biases{index}")];
            let shapes =
                [vec![biases.len() as i64, WIDTHS[index] as i64], vec![biases.len() as i64]];
            for ((name, dims), data) in names.clone().into_iter().zip(shapes).zip([weights, biases])
            {
                graph.initializer.push(TensorProto {
                    name,
                    dims,
                    data_type: 1,
                    float_data: data.clone(),
                    ..TensorProto::new()
                });
            }
            if index > 0 {
                add(&mut graph, activation, &[]);
            }
            add(&mut graph, "Gemm", &names);
        }
        let mut input = ValueInfoProto { name: "input".into(), ..ValueInfoProto::new() };
        let shape =
            input.type_.mut_or_insert_default().mut_tensor_type().shape.mut_or_insert_default();
        shape.dim.push(Default::default());
        shape.dim[0].set_dim_value(2);
        graph.input.push(input);
        graph.output.push(ValueInfoProto { name: value, ..ValueInfoProto::new() });
        ModelProto { graph: Some(graph).into(), ..ModelProto::new() }.write_to_bytes().unwrap()
    }

    /// The query whether the output can reach `limit`.
    fn root(&self, limit: f64) -> State {
        let network = Network::from_onnx(&self.onnx("Relu")).unwrap();
        let property =
            Property::from_vnnlib(&format!("{BOX}(assert (>= Y_0 {limit}))"), 2, 1).unwrap();
        State::root(Query { network, property, fingerprint: 0 })
    }

    fn highest_on_a_grid(&self) -> f64 {
        let steps = || (-200..=200).map(|step| f64::from(step) / 200.0);
        steps().flat_map(|x| steps().map(move |y| self.output([x, y]))).fold(f64::MIN, f64::max)
    }
}

fn counterexample(report: &Report) -> Vec<f64> {
    let Some(Solution::Values(values)) = &report.solution else { panic!("{report:?}") };
    values.iter().map(|&(_, value)| value).collect()
}

#[test]
fn it_proves_what_a_grid_suggests_and_finds_what_a_grid_finds() {
    for (seed, domain) in (0..20).zip([Verify::Gap, Verify::Smear].into_iter().cycle()) {
        let weights = Weights::random(seed);
        let (highest, solve) = (weights.highest_on_a_grid(), |limit| {
            Solver::new(&domain).solve(&weights.root(limit)).unwrap()
        });
        assert_eq!(solve(highest + 0.05).answer, Answer::Exhausted, "{seed}");
        let [x, y] = counterexample(&solve(highest - 1e-3))[..] else { panic!() };
        assert!(
            x.abs() <= 1.0 && y.abs() <= 1.0 && weights.output([x, y]) >= highest - 1e-3,
            "{seed}"
        );
    }
}

#[test]
fn the_ends_of_the_range_of_floats_give_no_false_proof() {
    let mut weights = Weights::random(0);
    for (layer, (weights, biases)) in weights.0.iter_mut().enumerate() {
        weights.fill(0.0);
        biases.fill(0.0);
        weights[0] = if layer == 0 { 2.0 } else { 1.0 };
    }
    for (low, high, condition) in [(-8e307, 8e307, "(>= Y_0 1)"), (0.0, 10.0, "(<= Y_0 0)")] {
        let text = format!(
            "(assert (and (>= X_0 {low:e}) (<= X_0 {high:e}) (>= X_1 0) (<= X_1 0) {condition}))"
        );
        let (network, property) = (
            Network::from_onnx(&weights.onnx("Relu")).unwrap(),
            Property::from_vnnlib(&text, 2, 1).unwrap(),
        );
        let report = Solver::new(&Verify::Gap)
            .solve(&State::root(Query { network, property, fingerprint: 0 }))
            .unwrap();
        assert!(matches!(report.answer, Answer::Solution { .. }), "{text}");
    }
}

#[test]
fn it_keeps_the_contract() {
    let roots = [0, 1, 2].map(Weights::random).map(|own| own.root(own.highest_on_a_grid() + 0.01));
    mcfs_core::conformance::check_domain_within(&Verify::Gap, &roots, Duration::from_secs(10))
        .unwrap();
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let refusal = Network::from_onnx(&Weights::random(0).onnx("Sigmoid")).err().unwrap();
    assert!(refusal.contains("`Sigmoid`"), "{refusal}");
    for (rest, expected) in [
        ("(assert (or (and (<= Y_0 1)) (and (>= Y_0 2))))", "line 4: `or`"),
        ("(assert (< Y_0 1))", "line 4: `<`"),
        ("\n(assert (<= (+ Y_0 Y_0) 1))", "line 5: `+`"),
        ("(assert (<= Y_1 1))", "line 4: `Y_1`"),
        ("(assert (<= X_0 Y_0))", "line 4: `<=`"),
        ("(declare-const Y_0 Int)", "line 4: `Int`"),
        ("(assert (<= Y_0 1)", "line 4"),
        ("(assert (>= X_0 2))(assert (<= Y_0 1))", "X_0 needs"),
        ("", "cut short"),
    ] {
        let refusal = Property::from_vnnlib(&format!("{BOX}{rest}"), 2, 1).err().unwrap();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn a_network_that_is_cut_short_is_refused() {
    let bytes = Weights::random(0).onnx("Relu");
    assert!((0..bytes.len()).all(|length| Network::from_onnx(&bytes[..length]).is_err()));
}

#[test]
#[ignore = "needs ../shared"]
fn acas_xu_has_its_known_answers() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data/acasxu");
    let folder = tempfile::tempdir().unwrap();
    for (property, network, holds) in [
        (1, "1_1", true),
        (3, "1_6", true),
        (4, "2_3", true),
        (3, "1_7", false),
        (4, "1_9", false),
        (2, "2_1", false),
    ] {
        let (path, data) = (folder.path().join("one.query"), data.display());
        std::fs::write(&path, format!("{data}/ACASXU_run2a_{network}_batch_2000.onnx,{data}/prop_{property}.vnnlib,116\r\n")).unwrap();
        let report =
            Solver::new(&Verify::Gap).solve(&State::root(Query::read(&path).unwrap())).unwrap();
        assert_eq!(report.answer == Answer::Exhausted, holds, "{property} on {network}");
    }
}
