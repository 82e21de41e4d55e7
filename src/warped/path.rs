//! One axis of a front, in modelled units.

use std::sync::OnceLock;

use super::buckets::Buckets;
use crate::check::LARGEST;
use crate::desirability::Worth;
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::twofold::Twofold;
use crate::warp::Warp;

/// The end of a cell: a knot, a bend of the warp or the desirability, or the ideal value.
///
/// Under a desirability, "the cost" here is minus the score.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    /// Its modelled value, turned so that the cost rises with it.
    pub place: Twofold,
    /// How far `place`, and how far the cost, have risen since the last stop.
    pub width: f64,
    pub rise: f64,
    /// The cost's derivative by `place`, on arrival. Under a logarithm, that is `rate`, which
    /// is the raw value, times `worth`.
    pub rate: f64,
    /// The desirability's slope in the cell; 1 without one.
    pub worth: f64,
    /// The rank of the knot that lies here, or 0.
    pub knot: u32,
    /// Up to this deviation, the cell's closed form cannot cancel too far.
    pub safe_std: f64,
}

/// The stops from the best outcome to the reference. A target has a path on each side.
#[derive(Debug, Clone)]
pub struct Path {
    pub stops: Vec<Stop>,
    /// A candidate lies at `sign · (mean − origin)`.
    pub sign: f64,
    pub origin: f64,
    pub is_log: bool,
    /// Whether outcomes before the first stop are the other side's, rather than ideal.
    pub is_folded: bool,
    /// The least and the greatest `rate`, but for 0.
    pub rates: [f64; 2],
    /// Under a logarithm, the greatest `worth`.
    most_worth: f64,
    /// For each stop, the least `f64` that is not before it.
    pub thresholds: Vec<f64>,
    buckets: OnceLock<Buckets>,
}

/// A closed form stands while its terms are at most this many times the sum so far.
pub const CANCELLATION: f64 = 256.0;

/// Along a line, the sum over w deviations is at least 1 − e^(−1.25 w) of a cell's terms, times the
/// least rate so far over the cell's own. A level cell adds nothing, and the count starts again
/// after it. Under a logarithm, a sum from −∞ is safe for as long as the worth does not grow.
fn mark_safe(stops: &mut [Stop], is_log: bool) {
    let (mut width, mut least_rate, mut least_worth) = (0.0, f64::INFINITY, f64::INFINITY);
    for stop in &mut stops[1..] {
        least_worth = least_worth.min(stop.worth);
        if stop.worth == 0.0 {
            (width, least_rate, stop.safe_std) = (0.0, f64::INFINITY, f64::INFINITY);
            continue;
        }
        (width, least_rate) = (width + stop.width, least_rate.min(stop.rate));
        let allowance = 0.5 * CANCELLATION * least_rate / stop.rate;
        if is_log {
            stop.safe_std =
                if width == f64::INFINITY && stop.worth == least_worth { width } else { -1.0 };
        } else if allowance >= 1.0 {
            stop.safe_std = width * allowance;
        }
    }
}

/// Where a cost is `sign · (raw − centre)`.
struct Side<'a> {
    warp: &'a Warp,
    worth: Option<&'a Worth>,
    sign: f64,
    centre: f64,
}

impl Side<'_> {
    fn cost(&self, raw: f64) -> Twofold {
        Twofold::sum(raw, -self.centre).times(self.sign)
    }

    /// The costs at which the warp bends or ends.
    fn bends(&self) -> Vec<Twofold> {
        match self.warp {
            Warp::Identity => Vec::new(),
            Warp::Log => vec![self.cost(0.0)],
            Warp::Line { raw, .. } => {
                raw[1..raw.len() - 1].iter().map(|&at| self.cost(at)).collect()
            }
        }
    }

    /// The stop at `cost`, with no bend since the one at `before`.
    fn stop(&self, before: Twofold, cost: Twofold) -> Stop {
        let (raw, rise) = (cost.times(self.sign) + self.centre.into(), (cost - before).high);
        let (place, width, rate) = match self.warp {
            Warp::Identity => (cost, rise, 1.0),
            Warp::Log if raw.high <= 0.0 || raw.high == f64::INFINITY => {
                let end = if raw.high > 0.0 { self.sign } else { -self.sign };
                ((end * f64::INFINITY).into(), f64::INFINITY, 0.0)
            }
            Warp::Log => {
                let smaller = if self.sign > 0.0 { before + self.centre.into() } else { raw };
                (raw.ln().times(self.sign), (rise / smaller.high.max(0.0)).ln_1p(), raw.high)
            }
            Warp::Line { raw: from, modelled: to } => {
                let passed = |&at: &f64| (self.cost(at) < cost) == (self.sign > 0.0);
                let i = from[1..from.len() - 1].partition_point(passed);
                let rate = Twofold::sum(from[i + 1], -from[i]) / Twofold::sum(to[i + 1], -to[i]);
                // A knot on the piece's upper point must get that point's modelled value exactly.
                let near = i + usize::from(raw >= from[i + 1].into());
                let place = match cost.high.is_finite() {
                    true => ((raw - from[near].into()) / rate + to[near].into()).times(self.sign),
                    false => cost,
                };
                (place, rise / rate.high, rate.high)
            }
        };
        let worth = self.worth.map_or(1.0, |worth| worth.slope_before(cost));
        let rise = if worth == 0.0 { 0.0 } else { worth * rise };
        let rate = if *self.warp == Warp::Log { rate } else { worth * rate };
        Stop { place, width, rise, rate, worth, knot: 0, safe_std: -1.0 }
    }

    /// `knots` are costs, none below `least`, after one for −∞.
    fn path(&self, knots: &[f64], least: f64, is_folded: bool) -> Path {
        let is_log = *self.warp == Warp::Log;
        let floor = if is_log && self.sign > 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let mut before = Twofold::from(if is_folded { 0.0 } else { least.max(floor) });
        let mut stops = Vec::with_capacity(knots.len() + 1);
        stops.push(Stop { rise: 0.0, ..self.stop(before, before) });
        let mut bends = self.bends();
        bends.push(least.into());
        bends.extend(self.worth.iter().flat_map(|worth| &worth.bends).map(|&at| Twofold::from(at)));
        bends.sort_by(|a, b| b.high.total_cmp(&a.high).then(b.low.total_cmp(&a.low)));
        for (knot, &cost) in (0..).zip(knots).skip(1).filter(|&(_, &cost)| cost > least) {
            let mut reach = |cost: Twofold, knot| {
                if cost > before {
                    let stop = self.stop(before, cost);
                    let rise = if cost <= least.into() { 0.0 } else { stop.rise };
                    stops.push(Stop { rise, knot, ..stop });
                    before = cost;
                }
            };
            while let Some(bend) = bends.pop_if(|bend| *bend < cost.into()) {
                reach(bend, 0);
            }
            reach(cost.into(), knot);
        }
        if !is_folded {
            mark_safe(&mut stops, is_log);
        }
        let threshold = |Twofold { high, low }| if low > 0.0 { high.next_up() } else { high };
        let thresholds = stops.iter().map(|stop| threshold(stop.place)).collect();
        let worth = |stop: &Stop| if is_log { stop.worth } else { 1.0 };
        let most_worth = stops.iter().map(worth).fold(0.0, f64::max);
        let rates = || {
            let all = stops.iter().flat_map(|stop| [stop.rate, stop.rate * worth(stop)]);
            all.filter(|&rate| rate > 0.0)
        };
        let rates = [rates().fold(f64::MAX, f64::min), rates().fold(0.0, f64::max)];
        let origin = if *self.warp == Warp::Identity { self.centre } else { 0.0 };
        let (sign, buckets) = (self.sign, OnceLock::new());
        Path { stops, sign, origin, is_log, is_folded, rates, most_worth, thresholds, buckets }
    }
}

impl Path {
    /// Of its thresholds, made when a draw first needs them.
    pub fn buckets(&self) -> &Buckets {
        self.buckets.get_or_init(|| Buckets::new(&self.thresholds))
    }

    /// The one or two paths of an axis whose `knots` and `least` cost are given.
    pub fn all(
        axis: usize,
        objective: Objective,
        warp: &Warp,
        worth: Option<&Worth>,
        least: f64,
        knots: &[f64],
    ) -> Result<Vec<Self>> {
        let (signs, centre): (&[f64], _) = match objective {
            Objective::Minimize => (&[1.0], 0.0),
            Objective::Maximize => (&[-1.0], 0.0),
            Objective::Target(target) => (&[1.0, -1.0], target),
        };
        let path = |&sign| Side { warp, worth, sign, centre }.path(knots, least, signs.len() == 2);
        let paths: Vec<Self> = signs.iter().map(path).collect();
        let starts_at_infinity = usize::from(least == f64::NEG_INFINITY);
        let stops = || paths.iter().flat_map(|path| &path.stops[starts_at_infinity..]);
        let overflows = |at: &Stop| at.rate > LARGEST || (at.rise > LARGEST && at.width <= LARGEST);
        if worth.is_some() && stops().any(overflows) {
            return Err(Error::Argument(format!(
                "desirability[{axis}] is too steep: a score or its slope passes 1e307"
            )));
        }
        // A path of one stop has no cell, wherever a level desirability puts that stop.
        let has_cells = paths[0].stops.len() > 1;
        let is_moderate = |at: &Stop| at.place.high.abs() <= LARGEST;
        if matches!(warp, Warp::Line { .. }) && has_cells && !stops().all(is_moderate) {
            return Err(Error::Argument(format!(
                "warp[{axis}] takes a point, ref or ideal beyond 1e307 in modelled units"
            )));
        }
        Ok(paths)
    }

    /// A bound on Ψ at the last stop, for means and deviations up to these; and with that, on what
    /// a tail that plain numbers cut short can add to it.
    pub fn extent(&self, means: [f64; 2], std: f64) -> f64 {
        let nearest = self.sign * (means[usize::from(self.sign < 0.0)] - self.origin);
        let (first, last) = (self.stops[0], self.stops[self.stops.len() - 1]);
        if !self.is_log {
            let reach = if self.is_folded { last.place.high - first.place.high } else { 0.0 };
            return self.rates[1] * ((last.place.high - nearest).max(reach) + std);
        }
        if means[0] < -600.0 || std > 1e6 {
            return f64::NAN; // Plain numbers cannot hold the expected raw value.
        }
        match self.sign < 0.0 && first.rate == 0.0 {
            true => self.most_worth * (self.rates[1] + (0.5 * std * std - nearest).exp()),
            false => self.most_worth * self.rates[1],
        }
    }
}
