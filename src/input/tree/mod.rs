//! The files below a directory, and the globs and ignore files that filter them.

mod git;
mod globs;
mod ignores;
mod inputs;
mod lookahead;
mod selection;
mod walk;
mod wildcards;

pub use globs::{Admission, BadGlob, Glob, Globs};
pub use inputs::Inputs;
pub use walk::Tree;
