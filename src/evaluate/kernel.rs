//! Scores a run of candidates on one thread, one candidate in each vector lane.
//!
//! Everything is first summed in plain numbers. The few candidates whose sum comes too close to
//! underflow are summed again in wide ones. In single precision, a pass in `f32` comes before both.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::candidates::Candidates;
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
use crate::simd::{BROAD, Big, Lanes, Level, Number, Pack, Singles, Wide, apart};
use crate::threads::Scratch;

/// More registers side by side hide more latency, but multiply the buffers, which should stay in
/// the cache. [`BROAD`] of them are used up to the first size in bytes, and two up to the second.
const BUFFER_BYTES: [usize; 2] = [1 << 19, 1 << 22];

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

    /// How many threads' buffers, of 8 plain and 8 wide lanes, fit in the memory limit.
    pub fn most_threads(&self) -> usize {
        (self.memory_limit / (8 * 32 * self.buffered()).max(1)).max(1)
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
        let first = rows.start;
        let mut job =
            Job { scorer: *self, candidates, first, out, scratch, pulse, redo: Vec::new() };
        let mut rows: Vec<usize> = rows.collect();
        if self.is_single() {
            self.level.dispatch(SinglePass { job: &mut job, rows: &rows })?;
            rows = std::mem::take(&mut job.redo);
        }
        self.level.dispatch(PlainPass { job: &mut job, rows: &rows })?;
        if job.redo.is_empty() {
            return Ok(());
        }
        let rows = std::mem::take(&mut job.redo);
        self.level.dispatch(WidePass { job: &mut job, rows: &rows })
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn single_blocks<S: Simd, const N: usize>(&mut self, simd: S, rows: &[usize]) -> Result<()> {
        let Self { scorer, candidates, first, out, scratch, pulse, redo } = self;
        let (workspace, zero) = (scratch.get::<SingleWorkspace<S, N>>(), Singles::new(simd, 0.0));
        for block in rows.chunks(Singles::<S, N>::WIDTH) {
            workspace.score(*scorer, candidates, block, zero, pulse, |row, value| match value {
                Some(value) => out[row - *first] = value,
                None => redo.push(row),
            })?;
        }
        Ok(())
    }

    /// Scores as many of `rows` as fill the lanes, and returns the rest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn whole_blocks<'r, V: Lanes>(&mut self, zero: V, rows: &'r [usize]) -> Result<&'r [usize]> {
        let (whole, rest) = rows.split_at(rows.len() - rows.len() % V::WIDTH);
        self.blocks::<V, V>(zero, whole).map(|()| rest)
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
                let is_plain = match measure {
                    Measure::Improvement => knots.worth(axis).is_none(),
                    _ => components == 1 && knots.outcomes.is_gaussian(axis),
                };
                if !is_plain {
                    let table = &mut workspace.table;
                    apart!(zero, table.mixed.load(candidates, block, axis, zero));
                    shift = shift
                        + apart!(zero, table.fill_mixed(measure, knots, axis, zero, self.pulse))?;
                    continue;
                }
                let (mut mean, mut std) = (zero, zero);
                for lane in 0..V::WIDTH {
                    let row = block[lane.min(block.len() - 1)];
                    (mean.lanes_mut()[lane], std.lanes_mut()[lane]) = candidates.get(row, axis);
                }
                shift =
                    shift + workspace.table.fill(measure, knots, axis, [mean, std], block.len());
                self.pulse.tick(16 * knots.span(axis).len())?;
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

struct SinglePass<'j, 'a, 'p> {
    job: &'j mut Job<'a, 'p>,
    rows: &'j [usize],
}

impl WithSimd for SinglePass<'_, '_, '_> {
    type Output = Result<()>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { job, rows } = self;
        let bytes = job.scorer.buffered() * size_of::<Singles<S, 1>>();
        let broad = rows.len() - rows.len() % Singles::<S, BROAD>::WIDTH;
        let (broad, rest) = rows.split_at(if BROAD * bytes <= BUFFER_BYTES[0] { broad } else { 0 });
        job.single_blocks::<S, BROAD>(simd, broad)?;
        let pairs = rest.len() - rest.len() % Singles::<S, 2>::WIDTH;
        let pairs = if 2 * bytes <= BUFFER_BYTES[1] { pairs } else { 0 };
        job.single_blocks::<S, 2>(simd, &rest[..pairs])?;
        job.single_blocks::<S, 1>(simd, &rest[pairs..])
    }
}

struct PlainPass<'j, 'a, 'p> {
    job: &'j mut Job<'a, 'p>,
    rows: &'j [usize],
}

impl WithSimd for PlainPass<'_, '_, '_> {
    type Output = Result<()>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { job, mut rows } = self;
        let bytes = job.scorer.buffered() * size_of::<Pack<S, 1>>();
        if BROAD * bytes <= BUFFER_BYTES[0] {
            rows = job.whole_blocks(Pack::<S, BROAD>::new(simd, 0.0), rows)?;
        } else if 2 * bytes <= BUFFER_BYTES[1] {
            rows = job.whole_blocks(Pack::<S, 2>::new(simd, 0.0), rows)?;
        }
        job.blocks::<_, Pack<S, 1>>(Pack::new(simd, 0.0), rows)
    }
}

struct WidePass<'j, 'a, 'p> {
    job: &'j mut Job<'a, 'p>,
    rows: &'j [usize],
}

impl WithSimd for WidePass<'_, '_, '_> {
    type Output = Result<()>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        self.job.blocks::<_, Wide<Pack<S, 1>>>(Pack::new(simd, 0.0), self.rows)
    }
}
