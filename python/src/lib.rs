//! The native part of the Python module. `wfrgrep/_native.pyi` has its types, and the Python beside that is its public face.

#[cfg(panic = "abort")]
compile_error!("a panic would end the interpreter; build with the `wheel` profile");

mod batch;
mod compiled;
mod iterators;
mod options;
mod slices;
mod stream;
mod text;
mod wait;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::batch::{Batch, Match};
    #[pymodule_export]
    use crate::compiled::Compiled;
    #[pymodule_export]
    use crate::iterators::{FileMatches, TextMatches};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
