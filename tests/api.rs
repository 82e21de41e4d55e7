//! The crate as a Rust user sees it. The numerics are tested from Python, against mpmath.

use fastehvi_rs::{Error, Front, Method, Objective, Options, Run, SampledFronts, Warp};

fn front(points: &[f64], reference: &[f64], method: Method) -> Result<Front, Error> {
    Front::new(points, reference, &Options::default().method(method), &Run::default())
}

/// Every point of the lattice {0, …, side − 1}^m.
fn lattice(side: usize, m: usize) -> impl Iterator<Item = Vec<f64>> {
    let digit = move |i: usize, axis: usize| (i / side.pow(axis as u32) % side) as f64;
    (0..side.pow(m as u32)).map(move |i| (0..m).map(|axis| digit(i, axis)).collect())
}

#[test]
fn every_method_counts_the_cells_of_a_lattice() {
    let (mut rng, run) = (fastrand::Rng::with_seed(0), Run::default());
    for round in 0..600 {
        let m = 1 + round % 5;
        let points: Vec<f64> = (0..m * rng.usize(..25)).map(|_| rng.u8(..5).into()).collect();
        let y: Vec<f64> = (0..m).map(|_| rng.u8(..3).into()).collect();
        let covers = |point: &[f64], cell: &[f64]| point.iter().zip(cell).all(|(p, c)| p <= c);
        let (taken, free): (Vec<_>, Vec<_>) =
            lattice(4, m).partition(|cell| points.chunks(m).any(|point| covers(point, cell)));
        let gained = free.iter().filter(|cell| covers(&y, cell)).count();
        let methods = [Method::Auto, Method::Grid, Method::Wfg, Method::Lub];
        for method in methods.into_iter().chain((m == 3).then_some(Method::Clm)) {
            let front = front(&points, &vec![4.0; m], method).unwrap();
            assert_eq!(front.hypervolume(&run), Ok(taken.len() as f64));
            assert_eq!(front.hvi(&y, &run), Ok(vec![gained as f64]), "{method:?} {points:?}");
        }
    }
}

#[test]
fn lub_has_one_box_for_each_local_upper_bound() {
    let (mut rng, n) = (fastrand::Rng::with_seed(1), 6);
    for m in [2, 3, 4, 5] {
        let mut columns = vec![(0..n).map(|rank| rank as f64).collect::<Vec<_>>(); m];
        columns.iter_mut().for_each(|column| rng.shuffle(column));
        let points: Vec<f64> = (0..n * m).map(|i| columns[i % m][i / m]).collect();
        let open = |u: &[f64]| !points.chunks(m).any(|p| p.iter().zip(u).all(|(p, u)| p < u));
        let stuck = |u: &[f64], axis: usize| {
            let mut higher = u.to_vec();
            higher[axis] += 1.0;
            u[axis] == n as f64 || !open(&higher)
        };
        let bounds = lattice(n + 1, m).filter(|u| open(u) && (0..m).all(|axis| stuck(u, axis)));
        let front = front(&points, &vec![n as f64; m], Method::Lub).unwrap();
        assert_eq!(front.n_boxes(), bounds.count() as u64);
    }
}

/// Tests are not optimised, so this also shows that every kernel fits a thread's stack.
#[test]
fn an_empty_front_leaves_the_whole_box() {
    let (run, std) = (Run::default(), [1.0; 6]);
    let objectives = [[Objective::Minimize; 5].as_slice(), &[Objective::Target(0.0)]].concat();
    // Five factors φ(0), and one of 100 − E|y|.
    let density = (2.0 * std::f64::consts::PI).sqrt().recip();
    let expected = density.powi(5) * (100.0 - 2.0 * density);
    for method in [Method::Auto, Method::Grid, Method::Wfg, Method::Lub, Method::Rays] {
        let options = Options::default().method(method).objectives(&objectives);
        let front = Front::new(&[], &[0.0, 0.0, 0.0, 0.0, 0.0, 100.0], &options, &run).unwrap();
        assert!((front.ehvi(&[0.0; 6], &std, &run).unwrap()[0] / expected - 1.0).abs() < 1e-12);
        // Far behind, each of the five adds about −z² / 2, whose slope is −z.
        let far = front.log_ehvi_grad(&[1e3, 1e3, 1e3, 1e3, 1e3, 0.0], &std, &run).unwrap();
        assert!((far.d_mean[0] / -1e3 - 1.0).abs() < 1e-5);
    }
}

#[test]
fn outcomes_may_be_bounded_skewed_or_draws() {
    let line = Warp::Line { raw: vec![0.0, 1.0, 4.0], modelled: vec![0.0, 10.0, 11.0] };
    let options = Options::default().ideal(&[Some(1.0), None, None]);
    let (options, run) = (options.warps(&[Warp::Identity, Warp::Log, line]), Run::default());
    let front = Front::new(&[0.0, 2.0, 2.0], &[4.0; 3], &options, &run).unwrap();
    // The first draw stands for (1, 1, 1), which adds 3³ − 3·2·2; the second is beyond ref.
    let draws = [-5.0, 0.0, 10.0, 9.0, 9.0, 19.0];
    let ehvi = front.mixtures(2, Some(&[3.0, 1.0])).ehvi(&draws, &[0.0; 3], &run).unwrap();
    assert!((ehvi[0] - 15.0 * 0.75f64.powi(3)).abs() < 1e-13);
    assert!(front.mixtures(0, None).ehvi(&draws, &[0.0; 3], &run).is_err());
    assert!(front.mixtures(2, Some(&[1.0])).ehvi(&draws, &[0.0; 3], &run).is_err());
    // In wide numbers too, the kernels fit a thread's stack.
    let far = front.mixtures(2, None).log_ehvi_grad(&[1e3; 6], &[1.0; 3], &run).unwrap();
    assert!((far.d_mean[1] / (-0.5 * (1e3 - 4f64.ln())) - 1.0).abs() < 1e-2);
}

#[test]
fn bad_input_is_an_error() {
    let (run, options) = (Run::default(), Options::default());
    let is_argument = |error: Error| matches!(error, Error::Argument(_));
    assert!(is_argument(front(&[1.0; 3], &[2.0; 2], Method::Auto).unwrap_err()));
    assert!(is_argument(front(&[], &[], Method::Auto).unwrap_err()));
    assert!(is_argument(front(&[], &[2.0; 2], Method::Clm).unwrap_err()));
    assert!(is_argument(fastehvi_rs::is_nondominated(&[], &[], &run).unwrap_err()));
    assert!(is_argument(fastehvi_rs::log_feasibility(&[], &[], &[], &[], &run).unwrap_err()));
    let one = [Objective::Maximize];
    assert!(is_argument(fastehvi_rs::hypervolume(&[1.0; 2], &[0.0; 2], &one, &run).unwrap_err()));
    let sampled = SampledFronts::new(&[1.0; 4], 2, Some(&[true]), &[2.0; 2], &options, &run);
    assert!(is_argument(sampled.unwrap_err()));

    let front = front(&[1.0; 2], &[2.0; 2], Method::Auto).unwrap();
    assert!(is_argument(front.ehvi(&[0.0; 4], &[1.0; 3], &run).unwrap_err()));
    let error = front.ehvi(&[0.0, f64::NAN], &[1.0; 2], &run).unwrap_err();
    assert!(error.to_string().starts_with("mean[1] is NaN"));
}

#[test]
fn the_hook_stops_a_call_that_would_not_end() {
    let mut rng = fastrand::Rng::with_seed(2);
    let points: Vec<f64> = (0..30 * 500).map(|_| rng.f64()).collect();
    let run = Run::default().interrupt(&|| true);
    let result = fastehvi_rs::hypervolume(&points, &[1.0; 30], &[Objective::Minimize; 30], &run);
    assert_eq!(result, Err(Error::Interrupted));
}

#[test]
fn hypervolumes_are_those_of_the_scores() {
    // The score is 4 up to a cost of 1, and falls to 0 at 3.
    let line = fastehvi_rs::Desirability::new(&[0.0, 1.0, 3.0], &[4.0, 4.0, 0.0]);
    let (run, options) = (Run::default(), Options::default().desirability(&[Some(line), None]));
    let front = Front::new(&[2.0, 1.0], &[3.0, 3.0], &options, &run).unwrap();
    assert_eq!(front.hypervolume(&run), Ok(2.0 * 2.0));
    assert_eq!(front.ehvi(&[-5.0, 2.0], &[0.0; 2], &run), Ok(vec![(4.0 - 2.0) * 1.0]));
    let maximised = options.objectives(&[Objective::Maximize; 2]);
    let error = Front::new(&[], &[0.0; 2], &maximised, &run).unwrap_err();
    assert!(error.to_string().starts_with("desirability[0] runs the wrong way"));
}

#[test]
fn a_front_says_what_it_was_built_from() {
    let points = [3., 1., 9., 9., 1., 3., 3., 3., 1., 3.];
    let front = front(&points, &[4.0, 5.0], Method::Auto).unwrap();
    let copy = front.clone();
    drop(front);
    assert_eq!((copy.n_objectives(), copy.reference()), (2, &[4.0, 5.0][..]));
    assert_eq!((copy.indices(), copy.points()), (&[2, 0][..], &[1., 3., 3., 1.][..]));
}

#[test]
fn scores_go_into_a_buffer() {
    let (front, run) = (front(&[1., 3., 3., 1.], &[4.0; 2], Method::Wfg).unwrap(), Run::default());
    let (mean, mut out) = ([2., 2., 0., 2.], [f64::NAN; 2]);
    front.ehvi_into(&mean, &[0.0; 2], &mut out, &run).unwrap();
    assert_eq!(out, [1.0, 4.0]);
    front.log_ehvi_into(&mean, &[0.5; 2], &mut out, &run).unwrap();
    assert_eq!(out.to_vec(), front.log_ehvi(&mean, &[0.5; 2], &run).unwrap());
    assert!(front.ehvi_into(&mean, &[0.0; 2], &mut out[..1], &run).is_err());
}

#[test]
fn one_run_serves_several_threads() {
    let mut rng = fastrand::Rng::with_seed(2);
    let points: Vec<f64> = (0..30 * 500).map(|_| rng.f64()).collect();
    let volume = |n: usize, m: usize, run: &Run| {
        let goals = vec![Objective::Minimize; m];
        fastehvi_rs::hypervolume(&points[..n * m], &vec![1.0; m], &goals, run)
    };
    let shared = Run::default().threads(1).shared_interrupt(&|| true);
    assert_eq!(format!("{shared:?}"), "Run { threads: 1, has_hook: true }");
    // A hook that is not `Sync` is still taken, and no other thread asks it.
    let asked = std::cell::Cell::new(false);
    let hook = || asked.replace(true);
    let local = Run::default().interrupt(&hook);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(volume(500, 30, &shared), Err(Error::Interrupted)));
        }
        scope.spawn(|| assert!(volume(40, 10, &local).is_ok()));
    });
    assert!(!asked.get());
}
