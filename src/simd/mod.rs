//! Vector arithmetic, and the choice of instruction set at run time.

mod arithmetic;
mod avx512;
mod floating;
mod lanes;
mod singles;
mod wide;

use std::sync::OnceLock;

pub use arithmetic::{Arithmetic, Real, Split};
pub use floating::Floating;
pub use lanes::{BROAD, Lanes, Number, Pack};
use pulp::{Simd, WithSimd};
pub use singles::Singles;
pub use wide::{Big, Wide};

use crate::error::{Error, Result};

/// `apart!(lanes, expression)`: see [`Lanes::apart`].
macro_rules! apart {
    ($lanes:expr, $body:expr) => {
        $lanes.apart(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use apart;

/// Which levels get kernels. With `--cfg fastehvi_native`, for a build that stays on its machine,
/// only the best that the compiler's target has: that takes a third of the time to compile.
const ALL: bool = !cfg!(fastehvi_native);
const HAS_AVX512: bool = ALL || cfg!(target_feature = "avx512vl");
const HAS_AVX2: bool = ALL || (cfg!(target_feature = "avx2") && !HAS_AVX512);
const HAS_PORTABLE: bool = ALL || !(HAS_AVX512 || HAS_AVX2 || cfg!(target_arch = "aarch64"));

/// An instruction set that this CPU is known to have.
#[derive(Clone, Copy)]
pub enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

impl Level {
    /// The levels of this CPU, fastest first.
    pub fn available() -> Vec<Self> {
        let levels = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512).filter(|_| HAS_AVX512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2).filter(|_| HAS_AVX2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            HAS_PORTABLE.then_some(Self::Portable),
        ];
        levels.into_iter().flatten().collect()
    }

    /// The level that `FASTEHVI_SIMD` names, else the fastest. The variable is read once.
    pub fn current() -> Result<Self> {
        static CURRENT: OnceLock<Result<Level>> = OnceLock::new();
        let choose = || {
            let levels = Self::available();
            let asked = std::env::var_os("FASTEHVI_SIMD").unwrap_or_default();
            let fits = |level: &&Self| asked.is_empty() || asked.eq_ignore_ascii_case(level.name());
            levels.iter().find(fits).copied().ok_or_else(|| {
                let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
                Error::Argument(format!(
                    "FASTEHVI_SIMD is {asked:?}, but this CPU has only: {}",
                    names.join(", ")
                ))
            })
        };
        CURRENT.get_or_init(choose).clone()
    }

    /// The level with one number in a register, where there is one.
    pub fn scalar(self) -> Self {
        if HAS_PORTABLE { Self::Portable } else { self }
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable => "portable",
        }
    }

    /// Runs `kernel` compiled for this level. Only code inlined into it gets the instructions,
    /// which is why the vector code is `#[inline(always)]` throughout. Debug builds inline only the
    /// smallest parts, or they would take minutes to compile and overflow the stack.
    pub fn dispatch<K: WithSimd>(self, kernel: K) -> K::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) if HAS_AVX512 => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) if HAS_AVX2 => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, kernel),
            Self::Portable if HAS_PORTABLE => Simd::vectorize(pulp::Scalar, kernel),
            _ => unreachable!("only a level that has kernels is available"),
        }
    }
}

/// The instruction set in use: `"avx512"`, `"avx2"`, `"neon"` or `"portable"`.
///
/// It is the fastest that the CPU has, unless the environment variable `FASTEHVI_SIMD` names
/// another. Naming one that the CPU lacks is an error, here and in every scoring call.
pub fn simd_level() -> Result<&'static str> {
    Level::current().map(Level::name)
}

/// Runs `body`, an `#[inline(always)]` closure, compiled for the CPU's best instruction set. This is
/// for comparisons and integers, whose results cannot depend on that.
#[inline(always)]
pub fn vectorised<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(lanes::Body(body))
}
