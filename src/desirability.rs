//! How much each value of an objective is worth to the user.

use crate::check;
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::twofold::Twofold;

/// A score for each value of an objective: the broken line through two or more points, continued
/// straight past both ends. Hypervolumes are then those of the scores.
#[derive(Debug, Clone, PartialEq)]
pub struct Desirability {
    raw: Vec<f64>,
    scores: Vec<f64>,
}

impl Desirability {
    /// `raw` values must increase; for a target they are distances from it. The `scores` must never
    /// rise as the objective gets worse, and may stay level. A front checks that as it is built.
    pub fn new(raw: &[f64], scores: &[f64]) -> Self {
        Self { raw: raw.to_vec(), scores: scores.to_vec() }
    }

    /// Checks it as that of objective number `axis`, and returns it as a function of the cost.
    pub(crate) fn worth(&self, axis: usize, objective: Objective) -> Result<Worth> {
        let Self { raw, scores } = self;
        let name = format!("desirability[{axis}]");
        check::line(&name, raw, ("score", scores))?;
        let sign = if objective == Objective::Maximize { 1.0 } else { -1.0 };
        let mut slopes = Vec::new();
        for i in 1..raw.len() {
            let gain = sign * (scores[i] - scores[i - 1]) + 0.0;
            if gain < 0.0 {
                let (way, change) = match objective {
                    Objective::Maximize => ("is maximised", "falls"),
                    Objective::Minimize => ("is minimised", "rises"),
                    Objective::Target(_) => ("is a distance from a target", "rises"),
                };
                return Err(Error::Argument(format!(
                    "{name} runs the wrong way: objective {axis} {way}, but its score {change} \
                     from {:?} to {:?} between {:?} and {:?}",
                    scores[i - 1],
                    scores[i],
                    raw[i - 1],
                    raw[i]
                )));
            }
            slopes.push(gain / (raw[i] - raw[i - 1]));
            if gain > 0.0 && !(1e-300..=1e300).contains(&slopes[i - 1]) {
                return Err(Error::Argument(format!(
                    "{name} is too steep or too flat between its points {} and {i}",
                    i - 1
                )));
            }
        }
        let mut bends: Vec<_> =
            raw[1..raw.len() - 1].iter().map(|&at| objective.bound(at)).collect();
        if objective == Objective::Maximize {
            bends.reverse();
            slopes.reverse();
        }
        // Pieces of one slope are one piece, so that a level stretch has one start.
        let mut worth = Worth { bends: Vec::new(), slopes: vec![slopes[0]] };
        for (bend, pair) in bends.into_iter().zip(slopes.windows(2)) {
            if pair[0] != pair[1] {
                worth.bends.push(bend);
                worth.slopes.push(pair[1]);
            }
        }
        Ok(worth)
    }
}

/// How fast the score falls as the cost rises: one of the `slopes` between each two `bends`.
#[derive(Debug, Clone)]
pub struct Worth {
    pub bends: Vec<f64>,
    slopes: Vec<f64>,
}

impl Worth {
    /// The slope just below `cost`.
    pub fn slope_before(&self, cost: Twofold) -> f64 {
        self.slopes[self.bends.partition_point(|&bend| Twofold::from(bend) < cost)]
    }

    /// The least cost that has the same score as `cost`.
    pub fn first_equal(&self, cost: f64) -> f64 {
        let piece = self.bends.partition_point(|&bend| bend < cost);
        match (self.slopes[piece] == 0.0, piece) {
            (false, _) => cost,
            (true, 0) => f64::NEG_INFINITY,
            (true, _) => self.bends[piece - 1],
        }
    }

    /// The greatest cost that has the same score as `cost`.
    pub fn last_equal(&self, cost: f64) -> f64 {
        let piece = self.bends.partition_point(|&bend| bend <= cost);
        match self.slopes[piece] == 0.0 {
            true => self.bends.get(piece).copied().unwrap_or(check::LARGEST),
            false => cost,
        }
    }

    /// How far the score falls from the finite cost `low` to `high`. No term is negative.
    pub fn fall(&self, low: f64, high: f64) -> f64 {
        let first = self.bends.partition_point(|&bend| bend <= low);
        let (mut total, mut from) = (0.0, low);
        for (piece, slope) in self.slopes.iter().enumerate().skip(first) {
            let to = self.bends.get(piece).map_or(high, |bend| bend.min(high));
            (total, from) = (total + slope * (to - from), to);
            if to == high {
                break;
            }
        }
        total
    }
}
