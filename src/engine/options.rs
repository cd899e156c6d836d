//! The options that change a search's speed but never its result.

use fearless_simd::Level;

/// A search algorithm, which can be forced with [`Builder::engine`](crate::Builder::engine).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Chooses an engine from the patterns and the text, and takes time linear in the text. With
    /// ambiguity codes or masks, the time on repetitive text can also grow with the number and the
    /// length of the patterns.
    #[default]
    Auto,
    /// Weak Factor Recognition as published. It takes quadratic time at worst, as its chained forms
    /// do.
    Wfr,
    /// The paper's chained loop with k = 2.
    Wfr2,
    /// The paper's chained loop with k = 3.
    Wfr3,
    /// The paper's chained loop with k = 4.
    Wfr4,
    /// The paper's chained loop, reading whole machine words at each step.
    Wide,
    /// The chained loop across a vector, with its table in a register. It needs a pattern of at
    /// least 7 bytes.
    Register,
    /// Compares a few rare bytes of the pattern at a whole vector of positions, and verifies the
    /// positions that pass.
    Simd,
    /// Reads every byte once, however repetitive the text is.
    Linear,
}

impl Engine {
    /// Every engine.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Wfr,
        Self::Wfr2,
        Self::Wfr3,
        Self::Wfr4,
        Self::Wide,
        Self::Register,
        Self::Simd,
        Self::Linear,
    ];

    /// Returns the engine that has this [`name`](Self::name).
    pub fn for_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|engine| engine.name() == name)
    }

    /// The engine's lower-case name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Wfr => "wfr",
            Self::Wfr2 => "wfr2",
            Self::Wfr3 => "wfr3",
            Self::Wfr4 => "wfr4",
            Self::Wide => "wide",
            Self::Register => "register",
            Self::Simd => "simd",
            Self::Linear => "linear",
        }
    }
}

/// A family of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Portable code.
    Scalar,
    /// 16-byte vectors on x86.
    Sse2,
    /// 32-byte vectors on x86.
    Avx2,
    /// 64-byte vectors on x86, from Ice Lake and Zen 4 on.
    Avx512,
    /// 16-byte vectors on AArch64.
    Neon,
}

impl InstructionSet {
    /// Every instruction set, whether or not this processor has it.
    pub const ALL: &[Self] = &[Self::Scalar, Self::Sse2, Self::Avx2, Self::Avx512, Self::Neon];

    /// The instruction set's lower-case name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Sse2 => "sse2",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// Returns the best level that this processor has and `cap` allows. A cap from another
    /// architecture has no effect.
    #[inline]
    pub(crate) fn level(cap: Option<Self>) -> Level {
        let best = Level::new();
        if cap == Some(Self::Scalar) {
            return Level::fallback();
        }
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            let avx512 = best.as_avx512().map(Level::Avx512);
            let avx2 = best.as_avx2().map(Level::Avx2);
            let sse2 = best.as_sse2().map(Level::Sse2);
            let allowed = match cap {
                Some(Self::Sse2) => sse2,
                Some(Self::Avx2) => avx2.or(sse2),
                _ => avx512.or(avx2).or(sse2),
            };
            allowed.unwrap_or(Level::fallback())
        }
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        best
    }

    pub(crate) fn of(level: Level) -> Self {
        match level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => Self::Avx512,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => Self::Avx2,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse2(_) => Self::Sse2,
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => Self::Neon,
            _ => Self::Scalar,
        }
    }

    pub(crate) fn vector_bytes(self) -> usize {
        match self {
            Self::Avx512 => 64,
            Self::Avx2 => 32,
            Self::Sse2 | Self::Neon => 16,
            Self::Scalar => 1,
        }
    }

    /// Whether this set has a byte shuffle: one instruction that looks a vector of bytes up in a
    /// 16-byte table.
    pub(crate) fn has_shuffle(self) -> bool {
        !matches!(self, Self::Scalar | Self::Sse2)
    }
}

/// Runs `$body` with the vector instructions of `$level`. The `dispatch!` of `fearless_simd` is not
/// used, because it would also compile the body for SSE4.2, which [`InstructionSet::level`] never
/// chooses. A body with many wide vectors is slow to compile as portable code, so `otherwise` can
/// give another for that.
macro_rules! dispatch {
    ($level:expr, $simd:pat => $body:expr) => {
        dispatch!($level, $simd => $body,
            otherwise dispatch!(@on fearless_simd::Fallback::new(), $simd => $body))
    };
    ($level:expr, $simd:pat => $body:expr, otherwise $portable:expr) => {
        match $level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(token) => dispatch!(@on token, $simd => $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(token) => dispatch!(@on token, $simd => $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse2(token) => dispatch!(@on token, $simd => $body),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(token) => dispatch!(@on token, $simd => $body),
            _ => $portable,
        }
    };
    (@on $token:expr, $simd:pat => $body:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $body)
    }};
}
pub(crate) use dispatch;
