//! Joint draws of candidates, read a few at a time from wherever they lie.

use crate::check;
use crate::error::{Error, Result};
use crate::knots::Knots;

/// Numbers with three axes: candidates, draws and objectives.
pub trait Draws: Sync {
    /// The lengths of those axes.
    fn shape(&self) -> [usize; 3];

    /// Writes one draw of each of the candidates `rows` to `out`.
    fn read(&self, rows: &[usize], draw: usize, out: &mut [f64]);
}

impl dyn Draws + '_ {
    /// Reads one draw of the `rows`, and fails on a value that is no outcome for these `knots`.
    pub fn read_checked(
        &self,
        rows: &[usize],
        draw: usize,
        knots: &Knots,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let [_, draws, m] = self.shape();
        out.resize(rows.len() * m, 0.0);
        self.read(rows, draw, out);
        let checked = check::finite("draws", out);
        checked.and_then(|()| knots.outcomes.check_raw("draws", out)).map_err(|mut error| {
            if let Error::Value { index, .. } = &mut error {
                *index = (rows[*index / m] * draws + draw) * m + *index % m;
            }
            error
        })
    }
}

/// Draws in a flat slice, in row-major order.
pub struct Flat<'a, T> {
    values: &'a [T],
    shape: [usize; 3],
}

impl<'a, T> Flat<'a, T> {
    pub fn new(values: &'a [T], draws: usize, m: usize) -> Result<Self> {
        let width = draws.saturating_mul(m);
        if width == 0 || !values.len().is_multiple_of(width) {
            return Err(Error::Argument(format!(
                "draws must hold {draws} draws, at least one, of {m} objectives for each \
                 candidate; got {} numbers",
                values.len()
            )));
        }
        Ok(Self { values, shape: [values.len() / width, draws, m] })
    }
}

impl<T: Copy + Into<f64> + Sync> Draws for Flat<'_, T> {
    fn shape(&self) -> [usize; 3] {
        self.shape
    }

    fn read(&self, rows: &[usize], draw: usize, out: &mut [f64]) {
        let [_, draws, m] = self.shape;
        for (out, row) in out.chunks_exact_mut(m).zip(rows) {
            let values = &self.values[(row * draws + draw) * m..][..m];
            out.iter_mut().zip(values).for_each(|(out, &value)| *out = value.into());
        }
    }
}
