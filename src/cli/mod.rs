//! The command, from the arguments to the exit status. It is no part of the library's stable interface.

mod args;
mod arguments;
mod config;
mod conflicts;
mod environment;
mod escape;
#[cfg(test)]
mod generated;
#[cfg(any(test, feature = "harness"))]
pub mod harness;
mod hints;
mod implied;
mod job;
mod operands;
mod output;
mod outputs;
mod patterns;
mod run;
mod size;
#[cfg(test)]
mod tests;

pub use run::main;

pub use crate::sys::allocator::ExitWhenFull;
