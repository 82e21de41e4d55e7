//! What is known of an objective beside its direction: its best possible value, in which units it
//! is Gaussian, and what its values are worth.

use crate::check;
use crate::desirability::{Desirability, Worth};
use crate::error::{Error, Result};
use crate::objective::Objective;

/// The map from an objective's raw values to the modelled ones, which are Gaussian.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub enum Warp {
    /// The raw value is modelled.
    #[default]
    Identity,
    /// Its natural logarithm is.
    Log,
    /// The broken line through two or more points, continued straight past both ends.
    Line {
        /// The points' raw values, in rising order.
        raw: Vec<f64>,
        /// Their modelled values, in rising order.
        modelled: Vec<f64>,
    },
}

pub const POSITIVE: &str = "above 0, as its objective's warp is \"log\"";

fn check_line(axis: usize, raw: &[f64], modelled: &[f64]) -> Result<()> {
    check::line(&format!("warp[{axis}]"), raw, ("modelled", modelled))?;
    check::increasing(&format!("warp[{axis}][1]"), "modelled", modelled)?;
    let slope = |i: usize| (raw[i] - raw[i - 1]) / (modelled[i] - modelled[i - 1]);
    match (1..raw.len()).find(|&i| !(1e-300..=1e300).contains(&slope(i))) {
        Some(i) => Err(Error::Argument(format!(
            "warp[{axis}] is too steep or too flat between its points {} and {i}",
            i - 1
        ))),
        None => Ok(()),
    }
}

/// The ideal values, warps and desirabilities of all objectives. Each is empty if there are none.
#[derive(Debug, Clone, Default)]
pub struct Outcomes {
    pub ideal: Vec<Option<f64>>,
    pub warps: Vec<Warp>,
    pub desirability: Vec<Option<Desirability>>,
}

impl Outcomes {
    pub fn are_plain(&self) -> bool {
        self.ideal.is_empty() && self.warps.is_empty() && self.desirability.is_empty()
    }

    /// Checks the desirabilities, and returns them as functions of the costs.
    pub fn worths(&self, objectives: &[Objective]) -> Result<Vec<Option<Worth>>> {
        let worth = |(axis, (line, &objective)): (usize, (&Option<Desirability>, _))| {
            line.as_ref().map(|line| line.worth(axis, objective)).transpose()
        };
        self.desirability.iter().zip(objectives).enumerate().map(worth).collect()
    }

    pub fn warp(&self, axis: usize) -> &Warp {
        self.warps.get(axis).unwrap_or(&Warp::Identity)
    }

    /// The least cost that counts on `axis`: its ideal's; else 0 for a target, or −∞.
    pub fn least_cost(&self, axis: usize, objective: Objective) -> f64 {
        match (self.ideal.get(axis).copied().flatten(), objective) {
            (Some(ideal), _) => objective.bound(ideal),
            (None, Objective::Target(_)) => 0.0,
            (None, _) => f64::NEG_INFINITY,
        }
    }

    /// Whether the cost on `axis` is a Gaussian, or its distance from a target, and no more.
    pub fn is_gaussian(&self, axis: usize) -> bool {
        self.ideal.get(axis).is_none_or(Option::is_none)
            && self.desirability.get(axis).is_none_or(Option::is_none)
            && *self.warp(axis) == Warp::Identity
    }

    /// Against a `reference` that has been checked against the `objectives`.
    pub fn check(&self, reference: &[f64], objectives: &[Objective]) -> Result<()> {
        let m = objectives.len();
        for (name, length) in [
            ("ideal", self.ideal.len()),
            ("warp", self.warps.len()),
            ("desirability", self.desirability.len()),
        ] {
            if length != 0 && length != m {
                return Err(Error::Argument(format!(
                    "{name} must have one entry for each of the {m} objectives, got {length}"
                )));
            }
        }
        for (index, (&bound, &objective)) in reference.iter().zip(objectives).enumerate() {
            let require = |holds: bool, argument, value, requirement| match holds {
                true => Ok(()),
                false => Err(Error::Value { argument, index, value, requirement }),
            };
            let (is_log, is_target) =
                (*self.warp(index) == Warp::Log, matches!(objective, Objective::Target(_)));
            match (self.warp(index), objective) {
                (Warp::Line { raw, modelled }, _) => check_line(index, raw, modelled)?,
                (Warp::Log, Objective::Target(at)) => require(at > 0.0, "target", at, POSITIVE)?,
                (Warp::Log, Objective::Minimize) => require(bound > 0.0, "ref", bound, POSITIVE)?,
                (Warp::Log, Objective::Maximize) => {
                    let requirement = "at least 0, as its objective's warp is \"log\"";
                    require(bound >= 0.0, "ref", bound, requirement)?;
                }
                (Warp::Identity, _) => {}
            }
            if let Some(&Some(ideal)) = self.ideal.get(index) {
                let demand = |holds, requirement| require(holds, "ideal", ideal, requirement);
                demand(ideal.abs() <= check::LARGEST, check::FINITE)?;
                demand(
                    !is_target || ideal >= 0.0,
                    "at least 0, as it is a distance from a target",
                )?;
                demand(objective.bound(ideal) < objective.bound(bound), "better than ref")?;
                demand(!is_log || ideal >= 0.0, "at least 0, as its objective's warp is \"log\"")?;
            }
        }
        Ok(())
    }

    /// Fails on a raw value that has no logarithm, unless it is infinitely bad.
    pub fn check_raw(&self, argument: &'static str, rows: &[f64]) -> Result<()> {
        if !self.warps.contains(&Warp::Log) {
            return Ok(());
        }
        let mut values = rows.iter().zip(self.warps.iter().cycle());
        match values.position(|(&at, warp)| *warp == Warp::Log && at <= 0.0 && at.is_finite()) {
            Some(index) => {
                Err(Error::Value { argument, index, value: rows[index], requirement: POSITIVE })
            }
            None => Ok(()),
        }
    }
}
