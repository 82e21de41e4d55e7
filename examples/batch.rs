//! `cargo run --release --example batch`: scores candidates, picks a batch, and lists the boxes.

use fastehvi_rs::{Front, Objective, Options, Run};

fn main() -> fastehvi_rs::Result<()> {
    let run = Run::default();
    let options = Options::default().objectives(&[Objective::Maximize, Objective::Minimize]);
    // Rows of a yield and a cost. The last is dominated.
    let results = [60.0, 2.0, 85.0, 7.0, 55.0, 4.0];
    let front = Front::new(&results, &[0.0, 10.0], &options, &run)?;
    println!("rows {:?} have a hypervolume of {}", front.indices(), front.hypervolume(&run)?);

    let (mean, std) = ([75.0, 3.0, 76.0, 3.2, 93.0, 8.0], [5.0, 0.5]);
    let mut scores = [0.0; 3];
    front.ehvi_into(&mean, &std, &mut scores, &run)?;
    println!("EHVI: {scores:.1?}");
    println!("the best two alone: {:.2?}", front.top_k(&mean, &std, 2, &run)?);

    // Two joint draws of each candidate. The first two candidates are nearly the same.
    let draws: [[f32; 4]; 3] =
        [[71.0, 2.6, 79.0, 3.4], [72.0, 2.8, 80.0, 3.6], [90.0, 7.5, 96.0, 8.5]];
    println!("the best two together: {:.1?}", front.select(draws.as_flattened(), 2, 2, &run)?);

    let ((lower, upper), m) = (front.boxes(&run)?, front.n_objectives());
    for (lower, upper) in lower.chunks(m).zip(upper.chunks(m)) {
        println!("not dominated: {lower:?} to {upper:?}");
    }
    Ok(())
}
