//! Several `f64` side by side. No operation mixes lanes, so a candidate's result does not depend
//! on its neighbours or on the width.

use std::ops::Div;

use pulp::{Simd, WithSimd};

use super::arithmetic::{Arithmetic, Real, real_pack};

/// Registers worked on together where there is work enough for them.
pub const BROAD: usize = 4;

/// What tables and sums are made of: plain lanes, or [`Wide`](super::Wide) ones.
pub trait Number: Arithmetic + Div<Output = Self> {
    type Lanes: Lanes;
    /// Whether the exponent range is extended.
    const WIDE: bool;

    fn lift(value: Self::Lanes) -> Self;
    /// `mantissa · 2^exponent`, for a whole exponent that this type can hold.
    fn from_power(mantissa: Self::Lanes, exponent: Self::Lanes) -> Self;
    /// The mantissa, the exponent and the far exponent of one lane; see [`Wide`](super::Wide).
    fn parts(&self, lane: usize) -> [f64; 3];
    fn mantissa_mut(&mut self) -> &mut Self::Lanes;
    /// The product with a factor too moderate to take a mantissa out of range.
    fn times(self, factor: Self::Lanes) -> Self;

    fn select(mask: <Self::Lanes as Lanes>::Mask, yes: Self, no: Self) -> Self;
    /// `self · to / from`, where `to` and `from` are one number rounded in two ways.
    fn rebase(self, from: Self, to: Self) -> Self;
}

/// Plain `f64` lanes.
pub trait Lanes: Number<Lanes = Self> + Real {
    type Mask: Copy;
    /// Lanes of the same instruction set, in [`BROAD`] registers.
    type Broad: Lanes;
    const WIDTH: usize;
    /// The lanes of one register.
    const RUN: usize;

    /// Each register repeats one of `lanes`.
    fn repeated(&self, lanes: [usize; BROAD]) -> Self::Broad;
    /// Each register holds the `values` from one of `firsts` on.
    fn runs(self, values: &[f64], firsts: [usize; BROAD]) -> Self::Broad;
    /// Runs `body`, an `#[inline(always)]` closure, as a function of its own with this instruction
    /// set. One function for a whole kernel takes minutes to compile, and spills registers.
    fn apart<R>(self, body: impl FnOnce() -> R) -> R;

    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];
    fn less(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn and_bits(self, bits: u64) -> Self;
    fn or_bits(self, bits: u64) -> Self;

    #[inline(always)]
    fn abs(self) -> Self {
        self.and_bits(u64::MAX >> 1)
    }

    #[cfg(feature = "python")]
    #[inline(always)]
    fn root(mut self) -> Self {
        for lane in self.lanes_mut() {
            *lane = lane.sqrt();
        }
        self
    }

    /// Whether it is less than `other` in any lane. This may skip work, but must decide no result.
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        let pairs = self.lanes().iter().zip(other.lanes());
        pairs.fold(0, |any, (a, b)| any | u64::from(a < b).wrapping_neg()) != 0
    }

    /// `floor(log2 |self|)`, for normal numbers.
    #[inline(always)]
    fn exponent(self) -> Self {
        let mut field = self.abs();
        for lane in field.lanes_mut() {
            *lane = f64::from_bits(lane.to_bits() >> 52);
        }
        field.or_bits((Self::ROUNDER - 1023.0).to_bits()) - self.splat(Self::ROUNDER)
    }
}

/// `N` vector registers worked on together, which hides the latency of each.
#[derive(Clone, Copy)]
pub struct Pack<S: Simd, const N: usize> {
    simd: S,
    registers: [S::f64s; N],
}

real_pack!(Pack, f64, splat_f64s, mul_add_e_f64s,
    Add, add, add_f64s; Sub, sub, sub_f64s; Mul, mul, mul_f64s; Div, div, div_f64s);

impl<S: Simd, const N: usize> Number for Pack<S, N> {
    type Lanes = Self;
    const WIDE: bool = false;

    #[inline(always)]
    fn lift(value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn from_power(mantissa: Self, exponent: Self) -> Self {
        mantissa * exponent.power_of_two()
    }

    #[inline(always)]
    fn parts(&self, lane: usize) -> [f64; 3] {
        [self.lanes()[lane], 0.0, 0.0]
    }

    #[inline(always)]
    fn mantissa_mut(&mut self) -> &mut Self {
        self
    }

    #[inline(always)]
    fn times(self, factor: Self) -> Self {
        self * factor
    }

    #[inline(always)]
    fn select(mask: [S::m64s; N], yes: Self, mut no: Self) -> Self {
        for (i, register) in no.registers.iter_mut().enumerate() {
            *register = yes.simd.select_f64s(mask[i], yes.registers[i], *register);
        }
        no
    }

    #[inline(always)]
    fn rebase(self, _from: Self, _to: Self) -> Self {
        self
    }
}

pub struct Body<F>(pub F);

impl<R, F: FnOnce() -> R> Body<F> {
    /// Runs it as a function of its own, with this instruction set.
    #[inline(never)]
    pub fn enter<S: Simd>(self, simd: S) -> R {
        simd.vectorize(self)
    }
}

impl<R, F: FnOnce() -> R> WithSimd for Body<F> {
    type Output = R;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> R {
        (self.0)()
    }
}

macro_rules! comparison {
    ($method:ident, $instruction:ident) => {
        #[inline(always)]
        fn $method(self, other: Self) -> Self::Mask {
            let mut mask = [self.simd.$instruction(self.registers[0], other.registers[0]); N];
            for i in 1..N {
                mask[i] = self.simd.$instruction(self.registers[i], other.registers[i]);
            }
            mask
        }
    };
}

macro_rules! bitwise {
    ($method:ident, $instruction:ident) => {
        #[inline(always)]
        fn $method(mut self, bits: u64) -> Self {
            let bits = self.simd.splat_f64s(f64::from_bits(bits));
            for register in &mut self.registers {
                *register = self.simd.$instruction(*register, bits);
            }
            self
        }
    };
}

impl<S: Simd, const N: usize> Lanes for Pack<S, N> {
    type Mask = [S::m64s; N];
    type Broad = Pack<S, BROAD>;
    const WIDTH: usize = N * S::F64_LANES;
    const RUN: usize = S::F64_LANES;

    #[inline(always)]
    fn repeated(&self, lanes: [usize; BROAD]) -> Self::Broad {
        let mut broad = Pack::new(self.simd, 0.0);
        for (register, lane) in broad.registers.iter_mut().zip(&lanes) {
            *register = self.simd.splat_f64s(self.lanes()[lane % Self::WIDTH]);
        }
        broad
    }

    #[inline(always)]
    fn runs(self, values: &[f64], firsts: [usize; BROAD]) -> Self::Broad {
        let mut broad = Pack::new(self.simd, 0.0);
        for i in 0..BROAD {
            let run = &values[firsts[i]..firsts[i] + Self::RUN];
            broad.registers[i] = S::as_simd_f64s(run).0[0];
        }
        broad
    }

    #[inline(always)]
    fn apart<R>(self, body: impl FnOnce() -> R) -> R {
        Body(body).enter(self.simd)
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(&self.registers)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.registers)
    }

    comparison!(less, less_than_f64s);
    comparison!(equal, equal_f64s);
    bitwise!(and_bits, and_f64s);
    bitwise!(or_bits, or_f64s);
}
