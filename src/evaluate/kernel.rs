//! Scores a run of candidates on one thread, one candidate in each vector lane.
//!
//! Each pass hands the candidates that it cannot hold on to the next: single precision if that was
//! asked for, then plain numbers, then those for Gaussians far behind the front, and last wide ones.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::candidates::Candidates;
use super::far::{self, FarWorkspace};
use super::reverse;
use super::single::{self, Precision, SingleWorkspace};
use super::table::Measure;
use super::workspace::Workspace;
use crate::decompose::Plan;
use crate::error::Result;
use crate::knots::Knots;
use crate::normal::PLAIN_FLOOR;
use crate::objective::Objective;
use crate::run::Pulse;
use crate::simd::{Arithmetic, BROAD, Big, Lanes, Level, Number, Pack, Singles, Wide, apart};
use crate::threads::Scratch;

/// More registers side by side hide more latency, but multiply the buffers, which should stay in
/// the cache. [`BROAD`] of them are used up to the first size in bytes, and two up to the second.
const BUFFER_BYTES: [usize; 2] = [1 << 19, 1 << 22];

/// CPUs with wider registers have larger caches, so a register counts as this many bytes at most.
const COUNTED_BYTES: usize = 32;

/// Registers of a block in the pass for candidates far behind. Few get there, to fill a wider one.
const FAR_REGISTERS: usize = 2;

/// One measure over one plan. [`Measure::Gradient`] needs disjoint boxes or rays.
#[derive(Clone, Copy)]
pub struct Scorer<'a> {
    pub knots: &'a Knots,
    pub plan: &'a Plan,
    pub measure: Measure,
    /// Of each objective of a candidate: 1, unless it is a mixture.
    pub components: usize,
    pub precision: Precision,
    pub level: Level,
    pub memory_limit: usize,
}

impl Scorer<'_> {
    pub fn width(&self) -> usize {
        self.measure.width(self.components * self.knots.m())
    }

    /// Whether it sums disjoint boxes for the EHVI of plain Gaussians, which have passes of their own.
    pub fn is_ordinary(&self) -> bool {
        matches!(self.plan, Plan::Boxes(_) | Plan::Graph(_))
            && self.measure == Measure::Ehvi
            && (0..self.knots.m()).all(|axis| self.is_gaussian(axis))
    }

    /// Whether the cost on an axis is a plain Gaussian.
    #[inline(always)]
    pub fn is_gaussian(&self, axis: usize) -> bool {
        let is_folded = matches!(self.knots.objectives[axis], Objective::Target(_));
        self.components == 1 && self.knots.outcomes.is_gaussian(axis) && !is_folded
    }

    pub fn is_single(&self) -> bool {
        self.precision == Precision::Single && single::suits(self)
    }

    /// A rough cost of one candidate.
    pub fn nanoseconds(&self) -> usize {
        let passes = if self.measure == Measure::Gradient { 3 } else { 1 };
        let tables = self.components * (passes * self.knots.count() + 8 * self.knots.m());
        tables + passes * (self.plan.products(self.knots) / 4)
    }

    /// The numbers that a kernel keeps for each lane.
    fn buffered(&self) -> usize {
        match (self.plan, self.measure) {
            (Plan::Graph(graph), Measure::Gradient) => {
                4 * self.knots.count() + graph.nodes.len() + graph.slots
            }
            (Plan::Graph(graph), _) => self.knots.count() + graph.slots,
            (Plan::Subsets(subsets), _) => self.knots.count() + 2 * subsets.count(),
            (_, Measure::Gradient) => 4 * self.knots.count(),
            // Many boxes jump about the table, which should then stay well within the cache.
            (Plan::Boxes(_), _) if self.knots.m() > 4 => 2 * self.knots.count(),
            _ => self.knots.count(),
        }
    }

    /// How many registers make a block of candidates.
    fn registers<S: Simd>(&self) -> usize {
        let bytes = self.buffered() * size_of::<S::f64s>().min(COUNTED_BYTES);
        match (BROAD * bytes <= BUFFER_BYTES[0], 2 * bytes <= BUFFER_BYTES[1]) {
            (true, _) => BROAD,
            (_, true) => 2,
            _ => 1,
        }
    }

    /// How many threads' buffers, of 8 plain, 16 far and 8 wide lanes, fit in the memory limit.
    pub fn most_threads(&self) -> usize {
        (self.memory_limit / ((8 * 8 + 16 * 16 + 8 * 24) * self.buffered()).max(1)).max(1)
    }

    /// Writes [`Self::width`] results for each of `rows` to `out`.
    pub fn score(
        &self,
        candidates: Candidates,
        rows: Range<usize>,
        out: &mut [Big],
        scratch: &mut Scratch,
        pulse: &mut Pulse,
    ) -> Result<()> {
        let (first, redo) = (rows.start, rows.collect());
        let mut job = Job { scorer: *self, candidates, first, out, scratch, pulse, redo };
        if self.is_single() {
            job.run::<SINGLE>()?;
        }
        job.run::<PLAIN>()?;
        if !job.redo.is_empty() && far::suits(self) {
            job.run::<FAR>()?;
        }
        job.run::<WIDE>()
    }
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
