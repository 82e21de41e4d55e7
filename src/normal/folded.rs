//! The distance |Y − t| of a normal Y from a target.
//!
//! With d = |μ − t|, the folded Ψ at a ≥ 0 is the second difference Ψ(a) − 2Ψ(0) + Ψ(−a) of
//! N(d, σ). That cancels when a is small, so there it is summed as a Taylor series in w = a/σ.
//! With c = d/σ and the Hermite polynomials He,
//!
//! ```text
//! Ψ      =  2σφ(c) Σ He_2k(c)   w^(2k+2) / (2k+2)!      P(|Y − t| < a) is ∂Ψ/∂a,
//! ∂Ψ/∂d  = −2 φ(c) Σ He_2k+1(c) w^(2k+2) / (2k+2)!
//! ∂Ψ/∂σ  =  2 φ(c) Σ He_2k+2(c) w^(2k+2) / (2k+2)!
//! ```
//!
//! The series is used for v = w·(c + 2) < 1, and in powers of v, which keeps its terms in range.

use super::{Gaussian, Marginal, Sloped, Tail};
use crate::simd::{Lanes, Number};

/// Enough for 1e-16 at v = 1.
const TERMS: usize = 11;

/// Beyond this many deviations from the target, rounding in c²/2 alone is as large as the last two
/// terms of the second difference. They are left out, which changes a logarithm by 1e-14 of itself.
pub const ONE_SIDED: f64 = 1e7;

/// The distribution of |Y − t|.
pub struct Folded<T: Number> {
    /// N(d, σ)
    normal: Gaussian<T>,
    /// ∂d/∂μ
    sign: T::Lanes,
    /// Ψ(0) of `normal`.
    centre: Sloped<T>,
    /// 1 where the second difference keeps its last two terms, else 0.
    two_sided: T,
    /// c + 2
    stretch: T::Lanes,
    /// 2φ(c)
    weight: T,
    /// He_n(c) / (c + 2)^n
    hermite: [T::Lanes; 2 * TERMS + 1],
}

/// Where a knot lies on the scale of the series.
struct Window<T: Number> {
    narrow: <T::Lanes as Lanes>::Mask,
    w: T,
    v_squared: T::Lanes,
}

impl<V: Lanes, T: Number<Lanes = V>> Folded<T> {
    /// `offset` is μ − t.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(offset: V, std: V, scale: V) -> Self {
        let (zero, one) = (std.splat(0.0), std.splat(1.0));
        let normal = Gaussian::<T>::new(offset.abs(), std, scale);
        let c = normal.deviations_in_the_limit(offset).at_most(super::WIDE_REACH);
        let stretch = c + c.splat(2.0);
        let (first, step) = (c / stretch, one / (stretch * stretch));
        let mut hermite = [one; 2 * TERMS + 1];
        hermite[1] = first;
        for n in 1..2 * TERMS {
            hermite[n + 1] = first * hermite[n] - step * c.splat(n as f64) * hermite[n - 1];
        }
        Self {
            normal,
            sign: V::select(offset.less(zero), zero - one, V::select(zero.less(offset), one, zero)),
            centre: normal.sloped(zero),
            two_sided: T::lift(V::select(c.less(c.splat(ONE_SIDED)), one, zero)),
            stretch,
            weight: Tail::<T>::at(c).density.times(c.splat(2.0)),
            hermite,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn window(&self, a: V) -> Window<T> {
        // With σ = 0, v is infinite or NaN, and so not narrow.
        let v = self.normal.deviations(a) * self.stretch;
        let w = T::lift(a) / T::lift(self.normal.std);
        Window { narrow: v.less(v.splat(1.0)), w, v_squared: v * v }
    }

    /// `Σ hermite[2k + ORDER] · v^2k / (2k + POWER)!`
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn series<const ORDER: usize, const POWER: usize>(&self, v_squared: V) -> V {
        let mut sum = self.hermite[2 * (TERMS - 1) + ORDER];
        for k in (0..TERMS - 1).rev() {
            let n = (2 * k + POWER) as f64;
            let step = v_squared * sum.splat(1.0 / ((n + 1.0) * (n + 2.0)));
            sum = sum.mul_add(step, self.hermite[2 * k + ORDER]);
        }
        sum * sum.splat(1.0 / POWER as f64)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn difference(&self, above: T, centre: T, below: T) -> T {
        (below - centre - centre).mul_add(self.two_sided, above)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn psi_from(&self, window: &Window<T>, above: T, below: T) -> T {
        let series = (self.weight * window.w * window.w * self.normal.scaled_std)
            .times(self.series::<0, 2>(window.v_squared));
        T::select(window.narrow, series, self.difference(above, self.centre.value, below)).settle()
    }
}

impl<V: Lanes, T: Number<Lanes = V>> Marginal<T> for Folded<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ramp(&self, a: V) -> T {
        self.normal.ramp(a)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn psi(&self, a: V) -> T {
        self.psi_from(&self.window(a), self.normal.psi(a), self.normal.psi(a.splat(0.0) - a))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sloped(&self, a: V) -> Sloped<T> {
        let window = self.window(a);
        let (above, below) = (self.normal.sloped(a), self.normal.sloped(a.splat(0.0) - a));
        let common = (self.weight * window.w * window.w).times(self.stretch).settle();
        let d_distance = T::select(
            window.narrow,
            common.times(a.splat(0.0) - self.series::<1, 2>(window.v_squared)),
            self.difference(above.d_mean, self.centre.d_mean, below.d_mean),
        );
        let d_std = T::select(
            window.narrow,
            common.times(self.stretch * self.series::<2, 2>(window.v_squared)),
            self.difference(above.d_std, self.centre.d_std, below.d_std),
        );
        Sloped {
            value: self.psi_from(&window, above.value, below.value),
            d_mean: d_distance.times(self.sign).settle(),
            d_std: d_std.settle(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn below(&self, a: V) -> T {
        let window = self.window(a);
        let series = (self.weight * window.w).times(self.series::<0, 1>(window.v_squared));
        let mirrored = self.normal.below(a.splat(0.0) - a) * self.two_sided;
        T::select(window.narrow, series, self.normal.below(a) - mirrored).settle()
    }
}
