//! The non-dominated points of a plane, in a balanced tree: the state of a three-objective sweep.

use std::collections::BTreeMap;

/// Steps by increasing x, and so by decreasing y.
#[derive(Default)]
pub struct Staircase<T>(BTreeMap<T, T>);

impl<T: Ord + Copy> Staircase<T> {
    /// The y of the last step at or before `x`.
    pub fn height_at(&self, x: T) -> Option<T> {
        self.0.range(..=x).next_back().map(|(_, &y)| y)
    }

    /// Adds a point that no step dominates, and hands the steps that it displaces to `displaced`,
    /// from left to right. Returns the x of the next step that stays.
    pub fn insert(&mut self, x: T, y: T, mut displaced: impl FnMut(T, T)) -> Option<T> {
        let next = loop {
            match self.0.range(x..).next() {
                Some((&step_x, &step_y)) if step_y >= y => {
                    self.0.remove(&step_x);
                    displaced(step_x, step_y);
                }
                next => break next.map(|(&step_x, _)| step_x),
            }
        };
        self.0.insert(x, y);
        next
    }

    pub fn steps(&self) -> impl Iterator<Item = (T, T)> {
        self.0.iter().map(|(&x, &y)| (x, y))
    }
}
