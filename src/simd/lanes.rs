//! Several `f64` side by side. No operation mixes lanes, so a candidate's result does not depend
//! on its neighbours or on the width.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, WithSimd};

/// Adding this to a small number rounds it to an integer k, and leaves k + 1023 in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;

/// Registers worked on together where there is work enough for them.
pub const BROAD: usize = 4;

/// What tables and sums are made of: plain lanes, or [`Wide`](super::Wide) ones.
pub trait Number:
    Copy
    + Send
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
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
    /// The quotient by such a factor.
    fn over(self, divisor: Self::Lanes) -> Self;
    /// `self · factor + term`, fused where the CPU can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn select(mask: <Self::Lanes as Lanes>::Mask, yes: Self, no: Self) -> Self;
    /// The same value, ready for a few more operations without leaving its range.
    fn settle(self) -> Self;
    /// `self · to / from`, where `to` and `from` are one number rounded in two ways.
    fn rebase(self, from: Self, to: Self) -> Self;
}

/// Plain `f64` lanes.
pub trait Lanes: Number<Lanes = Self> {
    type Mask: Copy;
    /// Lanes of the same instruction set, in [`BROAD`] registers.
    type Broad: Lanes;
    const WIDTH: usize;
    /// How many of them the CPU's registers hold at once.
    const HELD: usize;

    fn broad(self, value: f64) -> Self::Broad;
    /// Runs `body`, an `#[inline(always)]` closure, as a function of its own with this instruction
    /// set. One function for a whole kernel takes minutes to compile, and spills registers.
    fn apart<R>(self, body: impl FnOnce() -> R) -> R;

    /// `value` in every lane. `self` only proves that the CPU has the instructions.
    fn splat(self, value: f64) -> Self;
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

    /// Whether it is less than `other` in any lane. This may skip work, but must decide no result.
    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        let pairs = self.lanes().iter().zip(other.lanes());
        pairs.fold(0, |any, (a, b)| any | u64::from(a < b).wrapping_neg()) != 0
    }

    /// The smaller of the two; `limit` where `self` is NaN.
    #[inline(always)]
    fn at_most(mut self, limit: f64) -> Self {
        // Written so, it becomes one instruction on x86, and treats NaN alike everywhere.
        for lane in self.lanes_mut() {
            *lane = if *lane < limit { *lane } else { limit };
        }
        self
    }

    /// The larger of the two; `limit` where `self` is NaN.
    #[inline(always)]
    fn at_least(mut self, limit: f64) -> Self {
        for lane in self.lanes_mut() {
            *lane = if *lane > limit { *lane } else { limit };
        }
        self
    }

    /// The nearest integer to `self · factor`, which must be below 2^51 in size.
    #[inline(always)]
    fn round_product(self, factor: Self) -> Self {
        self.mul_add(factor, self.splat(ROUNDER)) - self.splat(ROUNDER)
    }

    /// `2^self`, for whole numbers from −1022 to 1023.
    #[inline(always)]
    fn power_of_two(self) -> Self {
        let mut power = self + self.splat(ROUNDER);
        for lane in power.lanes_mut() {
            *lane = f64::from_bits(lane.to_bits() << 52);
        }
        power
    }

    /// `floor(log2 |self|)`, for normal numbers.
    #[inline(always)]
    fn exponent(self) -> Self {
        let mut field = self.abs();
        for lane in field.lanes_mut() {
            *lane = f64::from_bits(lane.to_bits() >> 52);
        }
        field.or_bits((ROUNDER - 1023.0).to_bits()) - self.splat(ROUNDER)
    }
}

/// `N` vector registers worked on together, which hides the latency of each.
#[derive(Clone, Copy)]
pub struct Pack<S: Simd, const N: usize> {
    simd: S,
    registers: [S::f64s; N],
}

impl<S: Simd, const N: usize> Pack<S, N> {
    #[inline(always)]
    pub fn new(simd: S, value: f64) -> Self {
        Self { simd, registers: [simd.splat_f64s(value); N] }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd, const N: usize> $name for Pack<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..N {
                    self.registers[i] =
                        self.simd.$instruction(self.registers[i], other.registers[i]);
                }
                self
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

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
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }

    #[inline(always)]
    fn mul_add(mut self, factor: Self, term: Self) -> Self {
        for i in 0..N {
            self.registers[i] =
                self.simd.mul_add_e_f64s(self.registers[i], factor.registers[i], term.registers[i]);
        }
        self
    }

    #[inline(always)]
    fn select(mask: [S::m64s; N], yes: Self, mut no: Self) -> Self {
        for (i, register) in no.registers.iter_mut().enumerate() {
            *register = yes.simd.select_f64s(mask[i], yes.registers[i], *register);
        }
        no
    }

    #[inline(always)]
    fn settle(self) -> Self {
        self
    }

    #[inline(always)]
    fn rebase(self, _from: Self, _to: Self) -> Self {
        self
    }
}

pub struct Body<F>(pub F);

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
    const HELD: usize = S::REGISTER_COUNT / N;

    #[inline(always)]
    fn broad(self, value: f64) -> Self::Broad {
        Pack::new(self.simd, value)
    }

    #[inline(always)]
    fn apart<R>(self, body: impl FnOnce() -> R) -> R {
        #[inline(never)]
        fn enter<S: Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
            simd.vectorize(Body(body))
        }
        enter(self.simd, body)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self::new(self.simd, value)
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
