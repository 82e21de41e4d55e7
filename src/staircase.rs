//! The non-dominated points of a plane: the state of a three-objective sweep.

use std::collections::BTreeMap;

/// Up to this many steps, moving the rest of a list is quicker than walking a tree.
const LONGEST_LIST: usize = 2048;

/// Steps by increasing x, and so by decreasing y. A list turns into a tree as it grows.
pub enum Staircase<T> {
    List(Vec<(T, T)>),
    Tree(BTreeMap<T, T>),
}

impl<T: Ord + Copy> Staircase<T> {
    pub fn list() -> Self {
        Self::List(Vec::with_capacity(32))
    }

    pub fn tree() -> Self {
        Self::Tree(BTreeMap::new())
    }

    /// Adds a point, unless a step covers it. The steps that it displaces are appended to
    /// `displaced`, from left to right.
    ///
    /// Returns the x of the next step that stays, and the y of the last one at or before `x`.
    #[inline]
    pub fn insert(&mut self, x: T, y: T, displaced: &mut Vec<(T, T)>) -> Option<[Option<T>; 2]> {
        match self {
            Self::List(steps) => {
                let after = steps.partition_point(|step| step.0 <= x);
                let before = steps[..after].last().copied();
                if before.is_some_and(|step| step.1 <= y) {
                    return None;
                }
                let start = after - usize::from(before.is_some_and(|step| step.0 == x));
                let end = after + steps[after..].iter().take_while(|step| step.1 >= y).count();
                let next = steps.get(end).map(|step| step.0);
                if start == end {
                    steps.insert(start, (x, y));
                } else {
                    displaced.push(std::mem::replace(&mut steps[start], (x, y)));
                    displaced.extend(steps.drain(start + 1..end));
                }
                if steps.len() > LONGEST_LIST {
                    *self = Self::Tree(steps.iter().copied().collect());
                }
                Some([next, before.map(|step| step.1)])
            }
            Self::Tree(steps) => {
                let height = steps.range(..=x).next_back().map(|(_, &y)| y);
                if height.is_some_and(|height| height <= y) {
                    return None;
                }
                let next = loop {
                    match steps.range(x..).next() {
                        Some((&step_x, &step_y)) if step_y >= y => {
                            steps.remove(&step_x);
                            displaced.push((step_x, step_y));
                        }
                        next => break next.map(|(&step_x, _)| step_x),
                    }
                };
                steps.insert(x, y);
                Some([next, height])
            }
        }
    }

    pub fn into_steps(self) -> Vec<(T, T)> {
        match self {
            Self::List(steps) => steps,
            Self::Tree(steps) => steps.into_iter().collect(),
        }
    }
}
