//! A table that takes a search among sorted numbers most of the way, in one step.

/// For each threshold.
const BUCKETS: usize = 16;

const MOST_BUCKETS: usize = 1 << 14;

/// Equal stretches of the line between the finite thresholds.
#[derive(Debug, Clone)]
pub struct Buckets {
    low: f64,
    rate: f64,
    /// For each bucket, where a search starts.
    starts: Vec<u32>,
    /// How many thresholds from there on are enough for every bucket.
    pub reach: usize,
}

impl Buckets {
    /// `thresholds` never fall, and there is at least one.
    pub fn new(thresholds: &[f64]) -> Self {
        let finite = || thresholds.iter().copied().filter(|value| value.is_finite());
        let (low, high) = (finite().next().unwrap_or(0.0), finite().next_back().unwrap_or(0.0));
        let count = (BUCKETS * thresholds.len()).min(MOST_BUCKETS);
        let rate = (count as f64 / (high - low)).clamp(f64::MIN_POSITIVE, f64::MAX);
        let mut buckets = Self { low, rate, starts: vec![0; count], reach: 0 };
        let mut sizes = vec![0; count];
        thresholds.iter().for_each(|&value| sizes[buckets.of(value)] += 1);
        buckets.reach =
            (sizes.iter().fold(0, |most, &size| size.max(most)) + 1).min(thresholds.len());
        let mut before = 0;
        for (start, size) in buckets.starts.iter_mut().zip(sizes) {
            (*start, before) = (before.min(thresholds.len() - buckets.reach) as u32, before + size);
        }
        buckets
    }

    /// It never falls as `value` rises.
    #[inline(always)]
    fn of(&self, value: f64) -> usize {
        let (place, last) = ((value - self.low) * self.rate, (self.starts.len() - 1) as f64);
        let place = if place > 0.0 { place } else { 0.0 };
        // SAFETY: it is a number from 0 to `last`.
        unsafe { (if place < last { place } else { last }).to_int_unchecked::<i32>() as usize }
    }

    /// The first threshold above `value`, or else the last, is among [`Self::reach`] from this on.
    #[inline(always)]
    pub fn start(&self, value: f64) -> usize {
        self.starts[self.of(value)] as usize
    }
}
