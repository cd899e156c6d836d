//! Run-time choice of vector instructions. The library and the command each compile this file, which keeps
//! `fearless_simd` out of the public API.

use fearless_simd::Level;

use crate::InstructionSet;

/// The best level that this processor has and `cap` allows. A cap from another architecture caps nothing.
pub(crate) fn level(cap: Option<InstructionSet>) -> Level {
    let best = Level::new();
    if cap == Some(InstructionSet::Scalar) {
        return Level::fallback();
    }
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        let avx512 = best.as_avx512().map(Level::Avx512);
        let avx2 = best.as_avx2().map(Level::Avx2);
        let sse2 = best.as_sse2().map(Level::Sse2);
        let allowed = match cap {
            Some(InstructionSet::Sse2) => sse2,
            Some(InstructionSet::Avx2) => avx2.or(sse2),
            _ => avx512.or(avx2).or(sse2),
        };
        allowed.unwrap_or(Level::fallback())
    }
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    best
}
