//! Scores a run of candidates on one thread, one candidate in each vector lane.
//!
//! Each pass hands the candidates that it cannot hold on to the next: single precision if that was
//! asked for, then plain numbers, then those for Gaussians far behind the front, and last wide ones.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::behind;
use super::candidates::Candidates;
use super::far::{self, FarWorkspace};
use super::reverse;
use super::scorer::{Measure, Precision, Scorer};
use super::single::{self, SingleWorkspace};
use super::workspace::Workspace;
use crate::decompose::Plan;
use crate::error::Result;
use crate::normal::PLAIN_FLOOR;
use crate::objective::Objective;
use crate::run::Pulse;
use crate::simd::{Arithmetic, BROAD, Big, Lanes, Number, Pack, Singles, Wide, apart};
use crate::threads::Scratch;

/// Registers of a block in the pass for candidates far behind. Few get there, to fill a wider one.
const FAR_REGISTERS: usize = 2;

/// Writes [`Scorer::width`] results for each of `rows` to `out`.
pub fn score(
    scorer: Scorer,
    candidates: Candidates,
    rows: Range<usize>,
    out: &mut [Big],
    scratch: &mut Scratch,
    pulse: &mut Pulse,
) -> Result<()> {
    let first = rows.start;
    let redo = if scorer.measure == Measure::Improvement {
        out.fill(Big::new(0.0));
        behind::gaining(scorer.knots, &candidates, rows)
    } else {
        rows.collect()
    };
    let mut job = Job { scorer, candidates, first, out, scratch, pulse, redo };
    if uses_single(&scorer) {
        job.run::<SINGLE>()?;
    }
    job.run::<PLAIN>()?;
    if !job.redo.is_empty() && far::suits(&scorer) {
        job.run::<FAR>()?;
    }
    job.run::<WIDE>()
}

/// Says whether the first pass is in single precision: it was asked for, and it can serve.
pub fn uses_single(scorer: &Scorer) -> bool {
    scorer.precision == Precision::Single && single::suits(scorer)
}

struct Job<'a, 'p> {
    scorer: Scorer<'a>,
    candidates: Candidates<'a>,
    /// The row that `out` starts with.
    first: usize,
    out: &'a mut [Big],
    scratch: &'a mut Scratch,
    pulse: &'a mut Pulse<'p>,
    /// Rows for the next pass.
    redo: Vec<usize>,
}

impl Job<'_, '_> {
    fn run<const KIND: u8>(&mut self) -> Result<()> {
        let rows = &std::mem::take(&mut self.redo);
        if rows.is_empty() {
            return Ok(());
        }
        self.scorer.level.dispatch(Pass::<KIND> { job: self, rows })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn far_blocks<V: Lanes>(&mut self, zero: V, rows: &[usize]) -> Result<()> {
        let Self { scorer, candidates, first, out, scratch, pulse, redo } = self;
        let held: Vec<_>;
        (held, *redo) = rows.iter().partition(|&&row| far::holds(scorer.knots, candidates, row));
        let workspace = scratch.get::<FarWorkspace<V>>();
        for block in held.chunks(V::WIDTH) {
            let total = workspace.sum(*scorer, candidates, block, zero, pulse)?;
            for (lane, &row) in block.iter().enumerate() {
                let value = Big::scaled(total.mantissa.lanes()[lane], total.exponent.lanes()[lane]);
                out[row - *first] = value.settle();
            }
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn single_blocks<S: Simd, const N: usize>(&mut self, simd: S, rows: &[usize]) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let Self { scorer, candidates, first, out, scratch, pulse, redo } = self;
        let (workspace, zero) = (scratch.get::<SingleWorkspace<S, N>>(), Singles::new(simd, 0.0));
        let floor = single::floor(scorer.knots);
        for block in rows.chunks(Singles::<S, N>::WIDTH) {
            let [mut total, mut shift] =
                workspace.sum(*scorer, candidates, block, false, zero, pulse)?;
            for (lane, &row) in block.iter().enumerate() {
                match (total.lanes_mut()[lane], shift.lanes_mut()[lane]) {
                    (total, shift) if total >= floor && !shift.is_nan() => {
                        out[row - *first] = Big::scaled(f64::from(total), f64::from(shift));
                    }
                    _ => redo.push(row),
                }
            }
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn blocks<V: Lanes, T: Number<Lanes = V>>(&mut self, zero: V, rows: &[usize]) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let Scorer { knots, plan, measure, .. } = self.scorer;
        let (m, width) = (knots.m(), self.scorer.width());
        let workspace = self.scratch.get::<Workspace<T>>();
        let (candidates, components) = (&self.candidates, self.scorer.components);
        for block in rows.chunks(V::WIDTH) {
            let mut shift = zero;
            for axis in 0..m {
                let table = &mut workspace.table;
                shift =
                    shift + table.fill(&self.scorer, candidates, block, axis, zero, self.pulse)?;
            }
            let total = workspace.total(knots, plan, measure, zero, block.len(), self.pulse)?;
            for (lane, &row) in block.iter().enumerate() {
                let shift = shift.lanes()[lane];
                self.out[(row - self.first) * width] = Big::from_lane(&total, lane, shift);
                if let (Measure::Error, Some(error)) = (measure, workspace.relative_error) {
                    let at = (row - self.first) * width;
                    self.out[at + 1] = self.out[at] * Big::new(error.lanes()[lane]);
                }
                let sound = total.parts(lane)[0] >= PLAIN_FLOOR && !shift.is_nan();
                if !T::WIDE && !sound {
                    self.redo.push(row);
                }
            }
            if measure != Measure::Gradient {
                continue;
            }
            let Workspace { table, by_knot, .. } = workspace;
            for (axis, component) in (0..m).flat_map(|j| (0..components).map(move |k| (j, k))) {
                if components > 1 {
                    if component == 0 {
                        apart!(zero, table.mixed.load(candidates, block, axis, zero));
                    }
                    apart!(zero, table.fill_slopes(knots, axis, component, self.pulse))?;
                }
                let is_relative = matches!(plan, Plan::Rays(_));
                let [mut by_mean, by_std] = apart!(
                    zero,
                    reverse::slopes(table, by_knot, knots.span(axis), total, is_relative)
                );
                if knots.objectives[axis] == Objective::Maximize {
                    by_mean = by_mean.times(zero.splat(-1.0));
                }
                let shift = shift - table.shifts[axis];
                for (lane, &row) in block.iter().enumerate() {
                    let at = (row - self.first) * width + 1 + component * m + axis;
                    self.out[at] = Big::from_lane(&by_mean, lane, shift.lanes()[lane]);
                    self.out[at + components * m] =
                        Big::from_lane(&by_std, lane, shift.lanes()[lane]);
                }
            }
        }
        Ok(())
    }
}

/// The rows for blocks of [`BROAD`] registers, of two and of one: as many as fill blocks of so many
/// `registers`, and the rest in the narrowest.
fn by_width(rows: &[usize], registers: usize, lanes: usize) -> [&[usize]; 3] {
    let (whole, rest) = rows.split_at(rows.len() - rows.len() % (registers * lanes));
    match registers {
        BROAD => [whole, &[], rest],
        2 => [&[], whole, rest],
        _ => [&[], &[], rows],
    }
}

const SINGLE: u8 = 0;
const PLAIN: u8 = 1;
const FAR: u8 = 2;
const WIDE: u8 = 3;

/// One pass over some rows, to be compiled for each instruction set.
struct Pass<'j, 'a, 'p, const KIND: u8> {
    job: &'j mut Job<'a, 'p>,
    rows: &'j [usize],
}

impl<const KIND: u8> WithSimd for Pass<'_, '_, '_, KIND> {
    type Output = Result<()>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { job, rows } = self;
        if const { KIND == FAR } {
            job.far_blocks(Pack::<S, FAR_REGISTERS>::new(simd, 0.0), rows)
        } else if const { KIND == WIDE } {
            job.blocks::<_, Wide<Pack<S, 1>>>(Pack::new(simd, 0.0), rows)
        } else if const { KIND == SINGLE } {
            let [broad, pairs, rest] = by_width(rows, job.scorer.registers::<S>(), S::F32_LANES);
            job.single_blocks::<S, BROAD>(simd, broad)?;
            job.single_blocks::<S, 2>(simd, pairs)?;
            job.single_blocks::<S, 1>(simd, rest)
        } else {
            let [broad, pairs, rest] = by_width(rows, job.scorer.registers::<S>(), S::F64_LANES);
            job.blocks::<_, Pack<S, BROAD>>(Pack::new(simd, 0.0), broad)?;
            job.blocks::<_, Pack<S, 2>>(Pack::new(simd, 0.0), pairs)?;
            job.blocks::<_, Pack<S, 1>>(Pack::new(simd, 0.0), rest)
        }
    }
}
