//! One box for each local upper bound, for any number of objectives.
//!
//! The boxes are those of Lacour, Klamroth and Fonseca (2017, arXiv:1510.01963), taken on the
//! non-dominated side. The paper updates a list of bounds point by point. Here they are found
//! depth first, by defining point, so that a region met twice is decomposed and summed once.
//!
//! A region is the part of a box [lower, upper) that none of some points dominates. Sweep its
//! points along the first axis. Point p ends the prism that starts at `lower` and whose base is
//! what p dominates in the other axes and no earlier point does. That base is a region again, and
//! so is the base of the last prism, which no point ends.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::layers::{Edge, Sink};
use crate::error::Result;
use crate::knots::Knots;
use crate::pareto::covers;
use crate::run::Pulse;

/// The cache's size is reported whenever it has grown by this many bytes.
const REPORT_EVERY: usize = 1 << 16;

/// The nodes of the regions met so far.
struct Cache<N> {
    /// Each region's axis, followed by the region as [`describe`] writes it.
    keys: Vec<u32>,
    entries: HashTable<Entry<N>>,
}

struct Entry<N> {
    hash: u32,
    length: u32,
    start: usize,
    node: N,
}

impl<N: Copy> Cache<N> {
    fn new() -> Self {
        Self { keys: Vec::new(), entries: HashTable::new() }
    }

    /// The table takes its slot from the low bits and a tag from the high ones.
    fn spread(hash: u32) -> u64 {
        u64::from(hash) << 32 | u64::from(hash.rotate_left(7))
    }

    fn get(&self, hash: u32, key: &[u32]) -> Option<N> {
        let same = |entry: &Entry<N>| {
            entry.hash == hash && self.keys[entry.start..][..entry.length as usize] == *key
        };
        self.entries.find(Self::spread(hash), same).map(|entry| entry.node)
    }

    fn insert(&mut self, hash: u32, key: &[u32], node: N) {
        let entry = Entry { hash, length: key.len() as u32, start: self.keys.len(), node };
        self.keys.extend_from_slice(key);
        self.entries.insert_unique(Self::spread(hash), entry, |entry| Self::spread(entry.hash));
    }

    /// With room for the table to grow, when the old one and a new one of twice the size coexist.
    fn bytes(&self) -> usize {
        let table = self.entries.allocation_size();
        let about_to_grow = self.entries.capacity() - self.entries.len() < REPORT_EVERY;
        size_of_val(&self.keys[..]) + if about_to_grow { 3 * table } else { table }
    }
}

/// Buffers for the region being decomposed on one axis.
struct Frame<N> {
    key: Vec<u32>,
    /// The points swept so far, without their first axis, and without those dominated then.
    swept: Vec<u32>,
    edges: Vec<Edge<N>>,
}

/// Buffers for [`describe`].
#[derive(Default)]
struct Limited {
    rows: Vec<u32>,
    order: Vec<usize>,
}

/// Appends to `key` the one description that a region has: `lower`, the tightest upper corner,
/// and in lexicographic order the points that still matter, raised to `lower`.
///
/// No point may dominate `lower` itself.
fn describe(key: &mut Vec<u32>, lower: &[u32], upper: &[u32], points: &[u32], work: &mut Limited) {
    let d = lower.len();
    key.extend_from_slice(lower);
    let corner = key.len();
    key.extend_from_slice(upper);
    let upper = &mut key[corner..];

    // A point that exceeds `lower` on one axis alone is a wall: it just moves the upper corner.
    // In few dimensions the walls hide nearly every other point, at linear cost.
    for point in points.chunks_exact(d) {
        let (mut count, mut axis) = (0, 0);
        for j in 0..d {
            let exceeds = usize::from(point[j] > lower[j]);
            count += exceeds;
            axis += exceeds * j;
        }
        if count == 1 {
            upper[axis] = upper[axis].min(point[axis]);
        }
    }
    let Limited { rows, order } = work;
    rows.clear();
    order.clear();
    for point in points.chunks_exact(d) {
        if point.iter().zip(&*upper).fold(true, |all, (p, u)| all & (p < u)) {
            order.push(rows.len());
            rows.extend(point.iter().zip(lower).map(|(&p, &l)| p.max(l)));
        }
    }

    order.sort_unstable_by_key(|&start| &rows[start..start + d]);
    let first = key.len();
    for &start in &*order {
        let row = &rows[start..start + d];
        if !key[first..].chunks_exact(d).any(|kept| covers(kept, row)) {
            key.extend_from_slice(row);
        }
    }
}

/// Adds `point` to the rows of `points`, and drops those that it dominates.
fn absorb(points: &mut Vec<u32>, point: &[u32]) {
    let d = point.len();
    let mut start = 0;
    while start < points.len() {
        if covers(point, &points[start..start + d]) {
            let last = points.len() - d;
            points.copy_within(last.., start);
            points.truncate(last);
        } else {
            start += d;
        }
    }
    points.extend_from_slice(point);
}

struct Search<'a, 'p, S: Sink> {
    sink: &'a mut S,
    pulse: &'a mut Pulse<'p>,
    cache: Cache<S::Node>,
    unreported: usize,
    limited: Limited,
}

impl<S: Sink> Search<'_, '_, S> {
    /// The node of a region on the axes from `axis` on. `frames` has one frame for each of them.
    fn region(
        &mut self,
        axis: usize,
        frames: &mut [Frame<S::Node>],
        lower: &[u32],
        upper: &[u32],
        points: &[u32],
    ) -> Result<S::Node> {
        let Some((frame, deeper)) = frames.split_first_mut() else { return Ok(self.sink.unit()) };
        frame.key.clear();
        frame.key.push(axis as u32);
        describe(&mut frame.key, lower, upper, points, &mut self.limited);
        let kept = frame.key.len() / lower.len();
        self.pulse.tick(points.len() + self.limited.rows.len() * kept + 16)?;

        let hash = foldhash::fast::FixedState::default().hash_one(&frame.key) as u32;
        if let Some(node) = self.cache.get(hash, &frame.key) {
            return Ok(node);
        }
        let node = self.sweep(axis, frame, deeper)?;
        self.cache.insert(hash, &frame.key, node);
        self.unreported += size_of_val(&frame.key[..]);
        if self.unreported >= REPORT_EVERY {
            self.unreported = 0;
            if !self.sink.keep_cache(self.cache.bytes())? {
                self.cache = Cache::new();
            }
        }
        Ok(node)
    }

    /// Decomposes the region that `frame.key` describes.
    fn sweep(
        &mut self,
        axis: usize,
        frame: &mut Frame<S::Node>,
        deeper: &mut [Frame<S::Node>],
    ) -> Result<S::Node> {
        let Frame { key, swept, edges } = frame;
        let d = deeper.len() + 1;
        let (lower, rest) = key[1..].split_at(d);
        let (upper, points) = rest.split_at(d);
        swept.clear();
        edges.clear();
        for (done, point) in points.chunks_exact(d).enumerate() {
            if point[0] > lower[0] {
                let child = self.region(axis + 1, deeper, &point[1..], &upper[1..], swept)?;
                edges.push(Edge { knot: point[0], child });
            }
            absorb(swept, &point[1..]);
            if axis == 0 {
                self.sink.forecast(points.len() / d - done)?;
            }
        }
        let child = self.region(axis + 1, deeper, &lower[1..], &upper[1..], swept)?;
        edges.push(Edge { knot: upper[0], child });
        Ok(self.sink.node(axis, lower[0], edges))
    }
}

/// Hands the non-dominated region to `sink`, and returns its root.
pub fn decompose<S: Sink>(knots: &Knots, sink: &mut S, pulse: &mut Pulse) -> Result<S::Node> {
    let m = knots.m();
    let frame = |key| Frame { key, swept: Vec::new(), edges: Vec::new() };
    // A clean front is its own description, except that with one objective its point is a wall.
    let (upper, points) = match knots.ranks[..] {
        [_] => (&knots.ranks[..], &[][..]),
        _ => (&knots.top[..], &knots.ranks[..]),
    };
    let mut root = frame([&vec![0; 1 + m], upper, points].concat());
    let mut deeper: Vec<_> = (1..m).map(|_| frame(Vec::new())).collect();
    let limited = Limited::default();
    Search { sink, pulse, cache: Cache::new(), unreported: 0, limited }.sweep(
        0,
        &mut root,
        &mut deeper,
    )
}
