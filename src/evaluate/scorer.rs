//! What is to be computed for each candidate, over which plan. Every pass reads this description.

use pulp::Simd;

use crate::decompose::Plan;
use crate::knots::Knots;
use crate::objective::Objective;
use crate::simd::{BROAD, Level};

/// More registers side by side hide more latency, but multiply the buffers, which should stay in
/// the cache. [`BROAD`] of them are used up to the first size in bytes, and two up to the second.
const BUFFER_BYTES: [usize; 2] = [1 << 19, 1 << 22];

/// CPUs with wider registers have larger caches, so a register counts as this many bytes at most.
const COUNTED_BYTES: usize = 32;

/// What the sum over the boxes yields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Ehvi,
    /// EHVI, then its m derivatives by the mean, then its m derivatives by the deviation.
    Gradient,
    /// The hypervolume improvement of the mean.
    Improvement,
    /// The probability of improvement.
    Probability,
    /// EHVI, then the standard error of its estimate.
    Error,
}

impl Measure {
    /// The numbers that it yields for each candidate.
    pub fn width(self, m: usize) -> usize {
        match self {
            Self::Gradient => 1 + 2 * m,
            Self::Error => 2,
            _ => 1,
        }
    }
}

/// The floating-point numbers in which [`Front::ehvi`](crate::Front::ehvi) and its logarithm are
/// worked out. Inputs and results are `f64` either way.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Right to about 1e-11.
    #[default]
    Double,
    /// Quicker, and the logarithm is right to 1e-3: absolute, or relative where it is above 1 in
    /// size. Wherever single precision could not hold that, double precision is used.
    Single,
}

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
    pub fn registers<S: Simd>(&self) -> usize {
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
}
