//! The inner loops: the network, the solver's nodes, Knuth probes and the parser.

use criterion::{Criterion, Throughput};
use mcfs_cnf::{dimacs, generate};
use mcfs_core::{Domain, Error, Evaluator, GeneratorSpec, Limit, Ruled, estimate, measure};
use mcfs_net::{Architecture, Model};
use mcfs_unsat::Unsat;

fn family(criterion: &mut Criterion, name: &str, variables: u32) -> Result<(), Error> {
    let (domain, limit, baseline) = (Unsat::default(), Limit::default(), Ruled::subsolver(0));
    let lacking = || Error::plugin("the domain lacks a capability");
    let spec = GeneratorSpec::new(name).with("vars", variables);
    let root = domain.generator().ok_or_else(lacking)?.generate(&spec, 1)?;
    let observer = domain.observer().ok_or_else(lacking)?;
    let observation = observer.observe(&root).ok_or_else(lacking)?;
    let model = Model::new(domain.name(), observer.schema(), Architecture::default(), 1);
    let model = model.map_err(Error::plugin)?;
    let nodes = measure(&domain, &baseline, &root, 0, &limit)?.cost;

    let mut group = criterion.benchmark_group(format!("{name}-{variables}"));
    group.bench_function("network", |bencher| bencher.iter(|| model.evaluate(&observation)));
    group.bench_function("observation", |bencher| bencher.iter(|| observer.observe(&root)));
    group.sample_size(10).throughput(Throughput::Elements(100));
    group.bench_function("knuth-probes", |bencher| {
        bencher.iter(|| estimate(&domain, &baseline, &root, 100, 1, &limit));
    });
    group.throughput(Throughput::Elements(nodes as u64));
    group.bench_function("nodes", |bencher| {
        bencher.iter(|| measure(&domain, &baseline, &root, 0, &limit));
    });
    group.finish();
    Ok(())
}

fn parser(criterion: &mut Criterion) -> Result<(), Error> {
    let text = generate::r3sat(200_000, 1)?.to_string();
    let mut group = criterion.benchmark_group("dimacs");
    group.sample_size(10).throughput(Throughput::BytesDecimal(text.len() as u64));
    group.bench_function("parse", |bencher| bencher.iter(|| dimacs::parse(text.as_bytes(), "")));
    group.finish();
    Ok(())
}

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default().configure_from_args();
    family(&mut criterion, "sgen", 65)?;
    family(&mut criterion, "r3sat", 250)?;
    parser(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
