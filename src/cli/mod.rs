//! The command: it parses the arguments, runs the library's search, prints the results and sets the
//! exit status.

mod args;
mod arguments;
pub mod config;
pub mod environment;
mod flag;
mod foreign;
mod hints;
mod job;
mod operands;
mod output;
mod outputs;
mod parse;
mod presentation;
mod query;
pub mod run;
pub mod sys;
#[cfg(test)]
mod tests;
