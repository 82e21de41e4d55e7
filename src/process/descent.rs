//! Limited-memory BFGS within bounds, by projection (Kim, Sra and Dhillon, 2010).
//!
//! The caller evaluates, so that many descents can share one batched call, and each stop by itself.

use std::collections::VecDeque;

use super::kernel::dot;

const MEMORY: usize = 10;

/// The share of the promised decrease that a step must achieve.
const SUFFICIENT: f64 = 1e-4;

const MOST_RETREATS: usize = 8;

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// The first step moves no coordinate further than this, and no step ten times as far.
    pub stride: f64,
    /// It ends after two steps in a row that gain less than this.
    pub tolerance: f64,
    pub evaluations: usize,
}

pub struct Descent<'a> {
    limits: Limits<'a>,
    /// The best point so far, and the loss there.
    pub best: Vec<f64>,
    pub loss: f64,
    gradient: Vec<f64>,
    /// Where the loss is wanted next, until it `is_done`.
    pub trial: Vec<f64>,
    pub is_done: bool,
    direction: Vec<f64>,
    /// Steps, with the changes of the gradient over them.
    history: VecDeque<[Vec<f64>; 2]>,
    stride: f64,
    retreats: usize,
    small_steps: usize,
}

impl<'a> Descent<'a> {
    pub fn new(start: &[f64], limits: Limits<'a>) -> Self {
        let zeros = vec![0.0; start.len()];
        let mut descent = Self {
            limits,
            best: start.to_vec(),
            loss: f64::INFINITY,
            gradient: zeros.clone(),
            trial: zeros.clone(),
            is_done: false,
            direction: zeros,
            history: VecDeque::new(),
            stride: limits.stride,
            retreats: 0,
            small_steps: 0,
        };
        descent.advance(0.0);
        descent
    }

    /// Shortens the direction by `factor`, and steps along it.
    fn advance(&mut self, factor: f64) {
        for (i, trial) in self.trial.iter_mut().enumerate() {
            self.direction[i] *= factor;
            *trial = (self.best[i] + self.direction[i])
                .max(self.limits.lower[i])
                .min(self.limits.upper[i]);
        }
    }

    /// Takes the loss and its gradient at `trial`. Where either is not finite, it steps back.
    pub fn tell(&mut self, loss: f64, gradient: &[f64]) {
        let difference =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>();
        let step = difference(&self.trial, &self.best);
        let (promised, gained) = (-dot(&step, &self.gradient), self.loss - loss);
        let is_finite = loss.is_finite() && gradient.iter().all(|slope| slope.is_finite());
        self.limits.evaluations = self.limits.evaluations.saturating_sub(1);
        if is_finite && gained >= SUFFICIENT * promised.max(0.0) {
            if self.loss.is_finite() {
                self.history.truncate(MEMORY - 1);
                self.history.push_front([step, difference(gradient, &self.gradient)]);
            }
            self.small_steps =
                if gained < self.limits.tolerance { self.small_steps + 1 } else { 0 };
            (self.loss, self.retreats) = (loss, 0);
            self.best.copy_from_slice(&self.trial);
            self.gradient.copy_from_slice(gradient);
            self.turn();
        } else {
            // To the least of the parabola through what is known.
            let least = 0.5 * promised / (promised - gained);
            let factor = if is_finite && promised > 0.0 { least.clamp(0.1, 0.5) } else { 0.2 };
            (self.retreats, self.stride) = (self.retreats + 1, self.stride * factor);
            self.advance(factor);
        }
        self.is_done = self.small_steps >= 2
            || self.retreats > MOST_RETREATS
            || self.limits.evaluations == 0
            || !self.loss.is_finite()
            || self.trial == self.best;
    }

    /// The next direction, in the coordinates that no bound holds back.
    fn turn(&mut self) {
        let Limits { lower, upper, .. } = self.limits;
        let free = |own: &[f64]| -> Vec<f64> {
            let is_held = |i: usize| match self.gradient[i] > 0.0 {
                true => self.best[i] <= lower[i],
                false => self.best[i] >= upper[i],
            };
            own.iter().enumerate().map(|(i, &value)| if is_held(i) { 0.0 } else { value }).collect()
        };
        let pairs = self.history.iter().map(|[step, change]| [free(step), free(change)]);
        let is_convex = |[s, y]: &[Vec<f64>; 2]| dot(s, y) > 1e-8 * (dot(s, s) * dot(y, y)).sqrt();
        // Older steps say little once the loss has curved the wrong way.
        let pairs: Vec<_> = pairs.take_while(is_convex).collect();
        let add = |sum: &mut [f64], factor: f64, other: &[f64]| {
            sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
        };
        let (mut way, mut shares) = (free(&self.gradient), Vec::new());
        for [step, change] in &pairs {
            shares.push(dot(step, &way) / dot(step, change));
            add(&mut way, -shares[shares.len() - 1], change);
        }
        let scale =
            pairs.first().map_or(1.0, |[step, change]| dot(step, change) / dot(change, change));
        way.iter_mut().for_each(|value| *value *= scale);
        for ([step, change], share) in pairs.iter().zip(shares).rev() {
            let correction = share - dot(change, &way) / dot(step, change);
            add(&mut way, correction, step);
        }
        let longest = way.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        let reach = 10.0 * self.limits.stride;
        let length = if pairs.is_empty() { self.stride } else { longest }.min(reach);
        self.direction = way.iter().map(|value| value / longest).collect();
        self.stride = 2.0 * length;
        self.advance(-length);
    }
}
