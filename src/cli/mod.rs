//! The command, from the arguments to the exit status.

mod args;
mod arguments;
pub mod config;
pub mod environment;
mod foreign;
#[cfg(test)]
mod generated;
mod hints;
mod job;
mod operands;
mod output;
mod outputs;
mod presentation;
mod query;
pub mod run;
mod size;
pub mod sys;
#[cfg(test)]
mod tests;
