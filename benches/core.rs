//! `cargo bench`: Ψ, each decomposition, scoring and choosing, on the standard workload.
#![allow(missing_docs)] // criterion's macros make undocumented functions.

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use fastehvi_rs::{Front, Method, Objective, Options, Run, SampledFronts, hypervolume};
use fastrand::Rng;

const CANDIDATES: usize = 4096;

/// Rows of |N(0, 1)|, each scaled to a length that `radius` draws.
fn sphere(n: usize, m: usize, rng: &mut Rng, radius: impl Fn(&mut Rng) -> f64) -> Vec<f64> {
    let mut rows = Vec::new();
    for _ in 0..n {
        let normal =
            |_| (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (rng.f64() * 90f64.to_radians()).cos();
        let row: Vec<f64> = (0..m).map(normal).collect();
        let scale = radius(rng) / row.iter().map(|x| x * x).sum::<f64>().sqrt();
        rows.extend(row.iter().map(|x| x * scale));
    }
    rows
}

fn points(m: usize, n: usize) -> Vec<f64> {
    sphere(n, m, &mut Rng::with_seed(0), |_| 1.0)
}

fn build(points: &[f64], m: usize, method: Method) -> Front {
    Front::new(points, &vec![1.1; m], &Options::default().method(method), &Run::default()).unwrap()
}

fn candidates(m: usize) -> (Vec<f64>, Vec<f64>) {
    let mut rng = Rng::with_seed(1);
    let mean = sphere(CANDIDATES, m, &mut rng, |rng| 0.8 + 0.5 * rng.f64());
    (mean, (0..CANDIDATES * m).map(|_| 0.02 + 0.28 * rng.f64()).collect())
}

/// With two objectives nearly all work is Ψ. `hvi` does the rest alone, for comparison.
fn psi(criterion: &mut Criterion) {
    let (front, (mean, std)) = (build(&points(2, 200), 2, Method::Auto), candidates(2));
    let run = Run::default().threads(1);
    let mut group = criterion.benchmark_group("psi");
    group.throughput(Throughput::Elements((CANDIDATES * 2 * 201) as u64));
    group.bench_function("plain", |b| b.iter(|| front.ehvi(&mean, &std, &run)));
    group.bench_function("without", |b| b.iter(|| front.hvi(&[0.0; 2 * CANDIDATES], &run)));
    let far = [2.0; 2 * CANDIDATES];
    group.bench_function("wide", |b| b.iter(|| front.log_ehvi(&far, &[1e-3; 2], &run)));
}

fn decompose(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("decompose");
    group.sample_size(10);
    for (method, sizes) in [
        (Method::Grid, &[(3, 100), (5, 30)][..]),
        (Method::Wfg, &[(3, 100), (5, 100), (8, 30)]),
        (Method::Clm, &[(3, 100), (3, 10_000), (3, 100_000)]),
        (Method::Lub, &[(2, 100), (3, 100), (5, 100), (8, 30), (10, 65)]),
    ] {
        for &(m, n) in sizes {
            let id = BenchmarkId::new(format!("{method:?}"), format!("{m}x{n}"));
            group.bench_with_input(id, &points(m, n), |b, rows| b.iter(|| build(rows, m, method)));
        }
    }
}

fn score(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("score");
    group.sample_size(20).throughput(Throughput::Elements(CANDIDATES as u64));
    let (one, all) = (Run::default().threads(1), Run::default());
    for (m, n) in [(2, 100), (3, 100), (3, 1000), (4, 100), (5, 100), (6, 50), (8, 30), (10, 20)] {
        let (front, (mean, std)) = (build(&points(m, n), m, Method::Auto), candidates(m));
        let id = |name| BenchmarkId::new(name, format!("{m}x{n}"));
        group.bench_function(id("ehvi"), |b| b.iter(|| front.ehvi(&mean, &std, &one)));
        group.bench_function(id("parallel"), |b| b.iter(|| front.ehvi(&mean, &std, &all)));
        group.bench_function(id("gradient"), |b| b.iter(|| front.ehvi_grad(&mean, &std, &one)));
    }
}

fn choose(criterion: &mut Criterion) {
    const DRAWS: usize = 32;
    let mut group = criterion.benchmark_group("choose");
    group.sample_size(10);
    let (run, mut rng) = (Run::default().threads(1), Rng::with_seed(2));
    for m in [3, 5] {
        let (front, id) =
            (build(&points(m, 100), m, Method::Auto), |name| BenchmarkId::new(name, m));
        let draws = sphere(3 * CANDIDATES * DRAWS, m, &mut rng, |rng| 0.9 + 0.5 * rng.f64());
        group.bench_function(id("hvi"), |b| b.iter(|| front.hvi(&draws, &run)));
        group.bench_function(id("select"), |b| b.iter(|| front.select(&draws, DRAWS, 96, &run)));

        let (samples, options) = (points(m, DRAWS * 50), Options::default());
        let fronts = SampledFronts::new(&samples, DRAWS, None, front.reference(), &options, &run);
        let (fronts, std) = (fronts.unwrap(), vec![0.05; m]);
        group
            .bench_function(id("sampled, all"), |b| b.iter(|| fronts.log_ehvi(&draws, &std, &run)));
        group.bench_function(id("sampled, top 10"), |b| {
            b.iter(|| fronts.top_k(&draws, &std, 10, &run))
        });
    }
}

fn region(criterion: &mut Criterion) {
    let (mut group, run) = (criterion.benchmark_group("region"), Run::default());
    for (m, n) in [(3, 100), (5, 100), (8, 30)] {
        let (rows, goals) = (points(m, n), vec![Objective::Minimize; m]);
        let (front, id) = (build(&rows, m, Method::Auto), |name| BenchmarkId::new(name, m));
        group.bench_function(id("boxes"), |b| b.iter(|| front.boxes(&run)));
        group.bench_function(id("hypervolume"), |b| {
            b.iter(|| hypervolume(&rows, front.reference(), &goals, &run))
        });
    }
}

/// The CPU's multiply-add rate at the best instruction set: the ceiling for everything above.
fn peak(criterion: &mut Criterion) {
    const CHAINS: usize = 12;
    const STEPS: usize = 10_000;
    struct Chains;
    impl pulp::WithSimd for Chains {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
            let half = simd.splat_f64s(0.5);
            let mut sums = std::hint::black_box([half; CHAINS]);
            for _ in 0..STEPS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f64s(*sum, half, half);
                }
            }
            std::hint::black_box(sums);
            S::F64_LANES * CHAINS * STEPS
        }
    }
    let arch = pulp::Arch::new();
    let mut group = criterion.benchmark_group("peak");
    group.throughput(Throughput::Elements(arch.dispatch(Chains) as u64));
    group.bench_function("multiply-add", |b| b.iter(|| arch.dispatch(Chains)));
}

criterion_group!(benches, peak, psi, decompose, score, choose, region);
criterion_main!(benches);
