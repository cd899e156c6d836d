//! The native part of the Python module. `wfrgrep/_native.pyi` declares its types, and the Python files beside that
//! define the public API.

#[cfg(panic = "abort")]
compile_error!("with panic=abort, a panic would kill the Python interpreter; build with the `wheel` profile");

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
