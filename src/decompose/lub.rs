//! One box for each local upper bound, as a graph, for any number of objectives.
//!
//! The boxes are those of Lacour, Klamroth and Fonseca (2017, arXiv:1510.01963), taken on the
//! non-dominated side. The paper updates a list of bounds point by point. Here they are found
//! depth first, by defining point, so that a region met twice is decomposed and summed once.
//!
//! A region is the part of a box that none of some points dominates. Sweep its points along the
//! first axis. Point p ends the prism that starts at the box's lower corner and whose base is what
//! p dominates in the other axes and no earlier point does. That base is a region again, and so is
//! the base of the last prism, which no point ends.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;

use super::graph::{Edge, Sink};
use super::packed::{Packing, Row, with_rows};
use crate::error::Result;
use crate::knots::Knots;
use crate::run::Pulse;

/// The caches' size is reported whenever they have this many more entries.
const REPORT_EVERY: usize = 1 << 11;

struct Entry<N> {
    hash: u32,
    start: u32,
    length: u32,
    node: N,
}

/// The table takes its slot from the low bits and a tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash.rotate_left(7))
}

/// What the search keeps for one axis. Its rows have a 0 on the axes before.
struct Frame<R, N> {
    /// The regions met so far, as [`describe`] writes them; the current one is last.
    keys: Vec<R>,
    cache: HashTable<Entry<N>>,
    /// The points swept so far, without this axis, and without those dominated then.
    swept: Vec<R>,
    edges: Vec<Edge<N>>,
}

impl<R: Row, N> Frame<R, N> {
    fn new() -> Self {
        Self { keys: Vec::new(), cache: HashTable::new(), swept: Vec::new(), edges: Vec::new() }
    }

    /// With room for the table to grow, when the old one and a new one of twice the size coexist.
    fn bytes(&self) -> usize {
        let table = self.cache.allocation_size();
        let about_to_grow = self.cache.capacity() - self.cache.len() < REPORT_EVERY;
        let row = self.keys.first().map_or(0, |row| size_of_val(row.as_ref()));
        self.keys.len() * row + if about_to_grow { 3 * table } else { table }
    }
}

/// Appends to `keys` the one description that a region has: its first cell `lower`, the tightest
/// `last` cell, and in lexicographic order the points that still matter, raised to `lower`.
///
/// No point may dominate `lower` itself.
#[inline(always)]
fn describe<R: Row>(packing: &Packing, keys: &mut Vec<R>, lower: R, mut last: R, points: &[R]) {
    // A point that exceeds `lower` on one axis alone is a wall: it just moves the last cell.
    // In few dimensions the walls hide nearly every other point, at linear cost.
    points.iter().for_each(|point| packing.apply_wall(point, &lower, &mut last));
    keys.extend([lower.clone(), last.clone()]);
    let first = keys.len();
    for point in points {
        keys.push(packing.max(point, &lower));
        keys.truncate(keys.len() - usize::from(!packing.covers(point, &last)));
    }
    packing.clean(keys, first);
}

struct Search<'a, 'p, S: Sink> {
    packing: Packing,
    sink: &'a mut S,
    pulse: &'a mut Pulse<'p>,
    /// For each axis, the bytes of its frame when it last reported them.
    bytes: Vec<usize>,
}

impl<S: Sink> Search<'_, '_, S> {
    /// The node of a region on the axes from `axis` on. `frames` has one frame for each of them.
    #[inline(always)]
    fn region<R: Row>(
        &mut self,
        axis: usize,
        frames: &mut [Frame<R, S::Node>],
        [lower, last]: [R; 2],
        points: &[R],
    ) -> Result<S::Node> {
        let Some((frame, deeper)) = frames.split_first_mut() else { return Ok(self.sink.unit()) };
        let start = frame.keys.len();
        describe(&self.packing, &mut frame.keys, lower, last, points);
        let (known, key) = frame.keys.split_at(start);
        let mut hasher = foldhash::fast::FixedState::default().build_hasher();
        key.iter().flat_map(AsRef::as_ref).for_each(|&word| hasher.write_u64(word));
        let hash = hasher.finish() as u32;
        let same = |entry: &Entry<S::Node>| {
            (entry.hash, entry.length as usize) == (hash, key.len())
                && known[entry.start as usize..].iter().zip(key).all(|(a, b)| a == b)
        };
        if let Some(entry) = frame.cache.find(spread(hash), same) {
            frame.keys.truncate(start);
            return Ok(entry.node);
        }
        let entry = Entry {
            hash,
            length: key.len() as u32,
            start: start as u32,
            node: self.sweep(axis, frame, deeper, start)?,
        };
        let node = frame.cache.insert_unique(spread(hash), entry, |e| spread(e.hash)).get().node;
        if frame.cache.len().is_multiple_of(REPORT_EVERY) || frame.keys.len() >> 16 > start >> 16 {
            self.report(axis, frame)?;
        }
        Ok(node)
    }

    #[cold]
    fn report<R: Row>(&mut self, axis: usize, frame: &mut Frame<R, S::Node>) -> Result<()> {
        self.bytes[axis] = frame.bytes();
        let total = self.bytes.iter().sum();
        let is_large = 2 * self.bytes.len() * self.bytes[axis] > total;
        if (!self.sink.keep_cache(total)? && is_large) || frame.keys.len() > i32::MAX as usize {
            (*frame, self.bytes[axis]) = (Frame::new(), 0);
        }
        Ok(())
    }

    /// Decomposes the region that `frame.keys` describes from `start` on.
    fn sweep<R: Row>(
        &mut self,
        axis: usize,
        frame: &mut Frame<R, S::Node>,
        deeper: &mut [Frame<R, S::Node>],
        start: usize,
    ) -> Result<S::Node> {
        let Frame { keys, swept, edges, .. } = frame;
        let (anchor, lower) = self.packing.split(&keys[start], axis);
        let (end, last) = self.packing.split(&keys[start + 1], axis);
        let points = &keys[start + 2..];
        swept.clear();
        edges.clear();
        for (done, point) in points.iter().enumerate() {
            let (knot, point) = self.packing.split(point, axis);
            if knot > anchor {
                let child = self.region(axis + 1, deeper, [point.clone(), last.clone()], swept)?;
                edges.push(Edge { knot, child });
            }
            self.packing.absorb(swept, point);
            self.pulse.tick(16 * swept.len())?;
            if axis == 0 {
                self.sink.forecast(points.len() - done)?;
            }
        }
        let child = self.region(axis + 1, deeper, [lower, last], swept)?;
        edges.push(Edge { knot: end + 1, child });
        Ok(self.sink.node(axis, anchor, edges))
    }

    fn root<R: Row>(&mut self, knots: &Knots) -> Result<S::Node> {
        let m = knots.m();
        // A clean front is its own description, except that with one objective its point is a wall.
        let (upper, points) = match knots.ranks[..] {
            [_] => (&knots.ranks[..], &[][..]),
            _ => (&knots.top[..], &knots.ranks[..]),
        };
        let last: Vec<u32> = upper.iter().map(|end| end - 1).collect();
        let rows = [&[][..], &last].into_iter().chain(points.chunks_exact(m));
        let keys = rows.map(|ranks| self.packing.pack::<R>(ranks)).collect();
        let mut deeper: Vec<_> = (1..m).map(|_| Frame::new()).collect();
        self.sweep(0, &mut Frame { keys, ..Frame::new() }, &mut deeper, 0)
    }
}

/// Hands the non-dominated region to `sink`, and returns its root.
pub fn decompose<S: Sink>(knots: &Knots, sink: &mut S, pulse: &mut Pulse) -> Result<S::Node> {
    let mut search =
        Search { packing: Packing::new(knots), sink, pulse, bytes: vec![0; knots.m()] };
    with_rows!(search.packing, R => search.root::<R>(knots))
}
