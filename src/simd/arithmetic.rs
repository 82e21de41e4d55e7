//! What the kernels ask of their numbers, whatever the precision.

use std::ops::{Add, Div, Mul, Sub};

/// All that a sum of products needs.
pub trait Arithmetic:
    Copy + Send + 'static + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// `self · factor + term`, fused where the CPU can.
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// The same value, ready for a few more operations without leaving its range.
    #[inline(always)]
    fn settle(self) -> Self {
        self
    }
}

/// A number as the nearest whole one, and the rest.
#[derive(Clone, Copy)]
pub struct Split<V> {
    pub whole: V,
    pub rest: V,
    /// `whole` plus the rounder.
    pub(super) rounded: V,
}

/// Plain lanes of `f64` or `f32`: all that the normal distribution's tail needs.
pub trait Real: Arithmetic + Div<Output = Self> {
    /// Adding this to a small number rounds it to an integer k, and leaves in the low bits the
    /// exponent field of 2^k.
    const ROUNDER: f64;

    /// `value` in every lane. `self` only proves that the CPU has the instructions.
    fn splat(self, value: f64) -> Self;
    /// The smaller of the two; `limit` where `self` is NaN.
    fn at_most(self, limit: f64) -> Self;
    /// The larger of the two; `limit` where `self` is NaN.
    fn at_least(self, limit: f64) -> Self;
    /// The smaller of its size and `limit`; `limit` where `self` is NaN.
    fn size_at_most(self, limit: f64) -> Self;
    /// It must be below a third of the rounder in size.
    fn split(self) -> Split<Self>;
    /// `self · 2^whole`, where that power is a normal number.
    fn raised(self, exponent: &Split<Self>) -> Self;
    /// 2^k, where `self` is k plus the rounder.
    fn power_of_rounded(self) -> Self;

    /// `2^self`, for the whole numbers that give a normal number.
    #[inline(always)]
    fn power_of_two(self) -> Self {
        (self + self.splat(Self::ROUNDER)).power_of_rounded()
    }

    /// The nearest integer to `self · factor`, which must be below a third of the rounder in size.
    #[inline(always)]
    fn round_product(self, factor: Self) -> Self {
        self.mul_add(factor, self.splat(Self::ROUNDER)) - self.splat(Self::ROUNDER)
    }
}

/// Implements the two traits for a pack with the fields `simd` and `registers`, given its type of
/// float and pulp's instructions for that. Where AVX-512 has a quicker way, the usual one is dead code.
macro_rules! real_pack {
    ($pack:ident, $float:ident, $splat:ident, $mul_add:ident,
     $($name:ident, $method:ident, $instruction:ident);*) => {
        $(impl<S: pulp::Simd, const N: usize> std::ops::$name for $pack<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..N {
                    self.registers[i] =
                        self.simd.$instruction(self.registers[i], other.registers[i]);
                }
                self
            }
        })*

        impl<S: pulp::Simd, const N: usize> $pack<S, N> {
            #[inline(always)]
            pub fn new(simd: S, value: $float) -> Self {
                Self { simd, registers: [simd.$splat(value); N] }
            }

            #[inline(always)]
            fn map(mut self, change: impl Fn($float) -> $float) -> Self {
                for lane in bytemuck::cast_slice_mut(&mut self.registers) {
                    *lane = change(*lane);
                }
                self
            }
        }

        impl<S: pulp::Simd, const N: usize> Arithmetic for $pack<S, N> {
            #[inline(always)]
            fn mul_add(mut self, factor: Self, term: Self) -> Self {
                for i in 0..N {
                    self.registers[i] =
                        self.simd.$mul_add(self.registers[i], factor.registers[i], term.registers[i]);
                }
                self
            }
        }

        impl<S: pulp::Simd, const N: usize> Real for $pack<S, N> {

            const ROUNDER: f64 =
                (3u64 << ($float::MANTISSA_DIGITS - 2)) as f64 + ($float::MAX_EXP - 1) as f64;


            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                Self::new(self.simd, value as $float)
            }

            #[inline(always)]
            fn at_most(self, limit: f64) -> Self {
                // Written so, it becomes one instruction on x86, and treats NaN alike everywhere.
                let limit = limit as $float;
                self.map(#[inline(always)] |lane| if lane < limit { lane } else { limit })
            }

            #[inline(always)]
            fn at_least(self, limit: f64) -> Self {
                let limit = limit as $float;
                self.map(#[inline(always)] |lane| if lane > limit { lane } else { limit })
            }

            #[inline(always)]
            fn size_at_most(self, limit: f64) -> Self {
                let mut size = self.map($float::abs).at_most(limit);
                let limit = self.simd.$splat(limit as $float);
                for i in 0..N {
                    let value = self.registers[i];
                    let quick = super::avx512::$float::size_at_most(self.simd, value, limit);
                    size.registers[i] = quick.unwrap_or(size.registers[i]);
                }
                size
            }

            #[inline(always)]
            fn split(self) -> super::Split<Self> {
                let rounded = self + self.splat(Self::ROUNDER);
                let mut whole = rounded - self.splat(Self::ROUNDER);
                let mut rest = self - whole;
                for i in 0..N {
                    if let Some(quick) = super::avx512::$float::rest(self.simd, self.registers[i]) {
                        rest.registers[i] = quick;
                        whole.registers[i] = (self - rest).registers[i];
                    }
                }
                super::Split { whole, rest, rounded }
            }

            #[inline(always)]
            fn raised(self, exponent: &super::Split<Self>) -> Self {
                let mut product = self * exponent.rounded.power_of_rounded();
                for i in 0..N {
                    let (value, whole) = (self.registers[i], exponent.whole.registers[i]);
                    let quick = super::avx512::$float::times_power_of_two(self.simd, value, whole);
                    product.registers[i] = quick.unwrap_or(product.registers[i]);
                }
                product
            }

            #[inline(always)]
            fn power_of_rounded(self) -> Self {
                let shift = $float::MANTISSA_DIGITS - 1;
                self.map(#[inline(always)] |lane| $float::from_bits(lane.to_bits() << shift))
            }
        }
    };
}
pub(super) use real_pack;
