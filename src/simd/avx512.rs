//! Three instructions that AVX-512 has for what takes two elsewhere. Each function gives `None` for
//! any other instruction set, which is known when it is compiled.

/// Defines them for a float, as a module, given pulp's type of register and the instructions.
macro_rules! shortcuts {
    ($float:ident, $register:ident, $range:ident, $reduce:ident, $scalef:ident) => {
        pub mod $float {
            shortcuts!(@ $register, size_at_most(value, limit), avx512dq.$range::<0b1010>);
            shortcuts!(@ $register, rest(value), avx512dq.$reduce::<0b1000>);
            shortcuts!(@ $register, times_power_of_two(value, whole), avx512f.$scalef);
        }
    };
    (@ $register:ident, $name:ident($($argument:ident),*), $set:ident.$instruction:ident $(::<$mode:literal>)?) => {
        #[inline(always)]
        #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
        pub fn $name<S: pulp::Simd>(simd: S, $($argument: S::$register),*) -> Option<S::$register> {
            #[cfg(target_arch = "x86_64")]
            if let Some(simd) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V4>() {
                let result = simd.$set.$instruction$(::<$mode>)?($(bytemuck::cast($argument)),*);
                return Some(bytemuck::cast(result));
            }
            None
        }
    };
}

shortcuts!(f64, f64s, _mm512_range_pd, _mm512_reduce_pd, _mm512_scalef_pd);
shortcuts!(f32, f32s, _mm512_range_ps, _mm512_reduce_ps, _mm512_scalef_ps);
