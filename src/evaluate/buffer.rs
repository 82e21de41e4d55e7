//! Buffers that start on a cache line. In a `Vec`, every entry of 64 or 128 bytes may straddle one
//! line more, and the sums wait on the cache as it is.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, Index, IndexMut};

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line(#[expect(dead_code)] MaybeUninit<[u8; 64]>);

pub struct Buffer<T> {
    lines: Vec<Line>,
    /// How many entries are initialised.
    length: usize,
    entries: PhantomData<T>,
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { lines: Vec::new(), length: 0, entries: PhantomData }
    }
}

impl<T: Copy> Buffer<T> {
    /// The first `length` entries. Those that are new hold `filler`.
    #[inline(always)]
    pub fn sized(&mut self, length: usize, filler: T) -> &mut [T] {
        const { assert!(align_of::<T>() <= align_of::<Line>()) };
        if self.length < length {
            let lines = length.saturating_mul(size_of::<T>()).div_ceil(size_of::<Line>());
            self.lines.resize(lines, Line(MaybeUninit::uninit()));
            for i in self.length..length {
                // SAFETY: the lines are aligned for T, and now hold `length` of them.
                unsafe { self.lines.as_mut_ptr().cast::<T>().add(i).write(filler) };
            }
            self.length = length;
        }
        // SAFETY: as above; and the first `self.length` entries are initialised.
        unsafe { std::slice::from_raw_parts_mut(self.lines.as_mut_ptr().cast(), length) }
    }
}

impl<T: Copy> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        const { assert!(align_of::<T>() <= align_of::<Line>()) };
        // SAFETY: the lines are aligned for T, and `sized` has initialised this many.
        unsafe { std::slice::from_raw_parts(self.lines.as_ptr().cast(), self.length) }
    }
}

/// Entries that a plan refers to. Checking each index would be a third of a sum's instructions, so
/// the length is checked once.
#[derive(Clone, Copy)]
pub struct Entries<S>(S);

impl<S> Entries<S> {
    /// # Safety
    ///
    /// Every index that is ever used must be below `bound`.
    #[inline(always)]
    pub unsafe fn below<T>(bound: usize, entries: S) -> Self
    where
        S: Deref<Target = [T]>,
    {
        assert!(bound <= entries.len());
        Self(entries)
    }
}

impl<T, S: Deref<Target = [T]>> Index<u32> for Entries<S> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: u32) -> &T {
        debug_assert!((index as usize) < self.0.len());
        // SAFETY: by the promise made to `below`.
        unsafe { self.0.get_unchecked(index as usize) }
    }
}

impl<T> IndexMut<u32> for Entries<&mut [T]> {
    #[inline(always)]
    fn index_mut(&mut self, index: u32) -> &mut T {
        debug_assert!((index as usize) < self.0.len());
        // SAFETY: by the promise made to `below`.
        unsafe { self.0.get_unchecked_mut(index as usize) }
    }
}
