//! Spares the dynamic loader the shared libraries that the command barely uses. Loading each takes
//! about a tenth of the time of a search of a small file.
#![allow(unsafe_code)]

// With the static unwinder linked in, the linker drops `libgcc_s`.
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
unsafe extern "C" {}

/// Defines functions of C's math library with those of the `libm` crate, so that the linker drops
/// the shared `libm`. Only the planner's estimates call them, and no match depends on those.
macro_rules! define_math {
    ($($name:ident($($argument:ident),+)),+) => {$(
        // SAFETY: the function has the signature and the meaning of the C function that it
        // replaces.
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: f64),+) -> f64 {
            libm::$name($($argument),+)
        }
    )+};
}

define_math!(exp(x), exp2(x), log(x), log2(x), log10(x), pow(x, y));
