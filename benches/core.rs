//! The core without Python: `cargo bench`.

#[path = "../tests/core/streams.rs"]
mod streams;

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use onlinecip::{Cpu, Policy, Solver};
use streams::{Shape, Stream};

fn rows(criterion: &mut Criterion) {
    let workloads = [
        ("standard", Shape::SetCover, 100_000, 1_000_000, 16),
        ("rows of 2", Shape::SetCover, 100_000, 1_000_000, 2),
        ("rows of 1000", Shape::SetCover, 100_000, 16_000, 1000),
        ("general", Shape::General, 100_000, 300_000, 16),
        ("most rows buy", Shape::SetCover, 100_000, 2000, 16),
        ("most long rows buy", Shape::SetCover, 100_000, 30, 1000),
    ];
    for (name, shape, variables, rows, len) in workloads {
        let stream = Stream::random(shape, variables, rows, len);
        let mut group = criterion.benchmark_group(name);
        group
            .throughput(Throughput::Elements(rows as u64))
            .sample_size(10);
        for (path, cpu) in [("detected", Cpu::detect()), ("portable", Cpu::PORTABLE)] {
            let fresh = || {
                let mut solver = stream.solver(Policy::Guarded);
                solver.set_cpu(cpu);
                solver
            };
            let batch = |solver: &mut Solver| solver.add_constraints(stream.matrix());
            let one_by_one = |solver: &mut Solver| {
                for (indices, coefficients, rhs) in stream.rows() {
                    let coefficients = (shape == Shape::General).then_some(coefficients);
                    black_box(solver.add_constraint(indices, coefficients, rhs).unwrap());
                }
            };
            group.bench_function(format!("batch, {path}"), |bencher| {
                bencher.iter_batched_ref(fresh, batch, BatchSize::PerIteration);
            });
            group.bench_function(format!("one by one, {path}"), |bencher| {
                bencher.iter_batched_ref(fresh, one_by_one, BatchSize::PerIteration);
            });
        }
    }
}

criterion_group!(benches, rows);
criterion_main!(benches);
