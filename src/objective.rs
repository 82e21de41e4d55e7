//! Directions. Inside the crate every objective is minimised; this is where they are turned round.

use crate::check;
use crate::error::{Error, Result};

/// What is wanted of one objective.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// Smaller is better.
    Minimize,
    /// Larger is better.
    Maximize,
    /// Closer to this value is better. Points and means are raw values, while the reference
    /// point gives a distance from the target.
    Target(f64),
}

impl Objective {
    /// The quantity to minimise for a raw value. Never −0.0, so that equal costs sort as equal.
    pub(crate) fn cost(self, value: f64) -> f64 {
        match self {
            Self::Minimize => value + 0.0,
            Self::Maximize => 0.0 - value,
            Self::Target(target) => (value - target).abs(),
        }
    }

    /// A raw value that no reference point admits.
    pub(crate) fn worst(self) -> f64 {
        if self == Self::Maximize { f64::NEG_INFINITY } else { f64::INFINITY }
    }

    /// A reference coordinate as a cost, or a cost as a reference coordinate.
    pub(crate) fn bound(self, value: f64) -> f64 {
        match self {
            Self::Target(_) => value + 0.0,
            _ => self.cost(value),
        }
    }
}

/// The costs of `points`, which may be infinitely bad but not infinitely good.
pub(crate) fn costs(points: &[f64], objectives: &[Objective]) -> Result<Vec<f64>> {
    check::rows("points", points, objectives.len())?;
    // Knots, two more on each axis than there are points, are numbered in 32 bits.
    if points.len() + 2 * objectives.len() > u32::MAX as usize {
        return Err(Error::Argument("points must hold fewer than 2^32 numbers".into()));
    }
    let target = |objective: &Objective| match *objective {
        Objective::Target(target) => target,
        _ => 0.0,
    };
    check::finite("target", &objectives.iter().map(target).collect::<Vec<_>>())?;
    let mut costs = points.to_vec();
    for (axis, objective) in objectives.iter().enumerate() {
        let rows = costs.chunks_exact_mut(objectives.len());
        rows.for_each(|row| row[axis] = objective.cost(row[axis]));
    }
    match costs.iter().position(|cost| cost.is_nan() || *cost < -check::LARGEST) {
        None => Ok(costs),
        Some(index) => Err(Error::Value {
            argument: "points",
            index,
            value: points[index],
            requirement: "finite (at most 1e307 in size), unless it is on the bad side",
        }),
    }
}

/// The reference point as costs.
pub(crate) fn bounds(reference: &[f64], objectives: &[Objective]) -> Result<Vec<f64>> {
    if reference.len() != objectives.len() {
        return Err(Error::Argument(format!(
            "ref must have one number for each of the {} objectives, got {}",
            objectives.len(),
            reference.len()
        )));
    }
    check::finite("ref", reference)?;
    let pairs = reference.iter().zip(objectives).enumerate();
    pairs
        .map(|(index, (&value, objective))| match objective {
            Objective::Target(_) if value <= 0.0 => Err(Error::Value {
                argument: "ref",
                index,
                value,
                requirement: "positive, as it is a distance from the target",
            }),
            _ => Ok(objective.bound(value)),
        })
        .collect()
}
