//! Spares the dynamic loader the shared libraries that the command barely uses. Loading each takes
//! about a tenth of the time of a search of a small file.
#![allow(unsafe_code)]

// With the static unwinder linked in, the linker drops `libgcc_s`.
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
unsafe extern "C" {}
