//! A dense matrix whose columns start on cache lines, and are padded with zeros to whole tiles.

use std::ops::{Index, IndexMut};

/// Rows that a tile of [`super::algebra`] has at most.
const PADDING: usize = 16;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([f64; 8]);

// SAFETY: it is eight `f64` with no padding, and any bits are an `f64`.
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Line {}

#[derive(Clone)]
pub struct Matrix {
    lines: Vec<Line>,
    rows: usize,
    columns: usize,
    stride: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let mut stride = rows.next_multiple_of(PADDING);
        if stride >= 128 {
            stride |= PADDING; // Else a row's entries would crowd into a few sets of the cache.
        }
        Self { lines: vec![Line([0.0; 8]); stride / 8 * columns], rows, columns, stride }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for j in 0..columns {
            matrix.column_mut(j).iter_mut().enumerate().for_each(|(i, out)| *out = entry(i, j));
        }
        matrix
    }

    /// From rows of `width` numbers.
    pub fn from_rows(rows: &[f64], width: usize) -> Self {
        Self::from_fn(rows.len().checked_div(width).unwrap_or(0), width, |i, j| rows[i * width + j])
    }

    pub fn transposed(&self) -> Self {
        let (entries, stride) = (self.entries(), self.stride);
        Self::from_fn(self.columns, self.rows, |i, j| entries[i * stride + j])
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The distance from one column to the next in [`Self::entries`].
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn entries(&self) -> &[f64] {
        bytemuck::cast_slice(&self.lines)
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }

    #[inline(always)]
    pub fn column(&self, j: usize) -> &[f64] {
        &self.entries()[j * self.stride..][..self.rows]
    }

    #[inline(always)]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        let (start, rows) = (j * self.stride, self.rows);
        &mut self.entries_mut()[start..][..rows]
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.column(j)[i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.column_mut(j)[i]
    }
}
