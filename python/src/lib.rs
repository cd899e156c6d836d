//! The native part of the Python module. `wfrgrep/_native.pyi` declares its types, and the Python
//! files beside that define the public API.

#[cfg(panic = "abort")]
compile_error!(
    "with panic=abort, a panic would kill the Python interpreter; build with the `wheel` profile"
);

mod arrays;
mod arrow;
mod batch;
mod column_search;
mod columns;
mod compiled;
mod file_events;
mod file_matches;
mod open_files;
mod options;
mod patterns;
mod selections;
mod text;
mod text_matches;
mod wait;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::arrays::{Booleans, Integers};
    #[pymodule_export]
    use crate::batch::{Batch, Match};
    #[pymodule_export]
    use crate::columns::columns_of;
    #[pymodule_export]
    use crate::compiled::Compiled;
    #[pymodule_export]
    use crate::file_matches::FileMatches;
    #[pymodule_export]
    use crate::open_files::{OpenInput, ReadRequest, ReadRequests, open_inputs};
    #[pymodule_export]
    use crate::options::admitted;
    #[pymodule_export]
    use crate::selections::Selections;
    #[pymodule_export]
    use crate::text_matches::TextMatches;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
