//! Several `f32` side by side: twice as many as a register holds of `f64`.

use pulp::Simd;

use super::arithmetic::{Arithmetic, Real, real_pack};
use super::lanes::{Body, Pack};

/// `N` vector registers of `f32`.
#[derive(Clone, Copy)]
pub struct Singles<S: Simd, const N: usize> {
    simd: S,
    registers: [S::f32s; N],
}

real_pack!(Singles, f32, splat_f32s, mul_add_e_f32s,
    Add, add, add_f32s; Sub, sub, sub_f32s; Mul, mul, mul_f32s; Div, div, div_f32s);

impl<S: Simd, const N: usize> Singles<S, N> {
    pub const WIDTH: usize = N * S::F32_LANES;

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.registers)
    }

    #[inline(always)]
    pub fn repeat(self, value: f32) -> Self {
        Self::new(self.simd, value)
    }

    /// As many registers of `f64`, at 0.
    #[inline(always)]
    pub fn doubles(self) -> Pack<S, N> {
        Pack::new(self.simd, 0.0)
    }

    /// `floor(log2 self)`, for positive normal numbers.
    #[inline(always)]
    pub fn exponent(self) -> Self {
        self.map(
            #[inline(always)]
            |lane| (lane.to_bits().cast_signed() >> 23) as f32 - 127.0,
        )
    }

    /// See [`Lanes::apart`](super::Lanes::apart).
    #[inline(always)]
    pub fn apart<R>(self, body: impl FnOnce() -> R) -> R {
        Body(body).enter(self.simd)
    }
}
