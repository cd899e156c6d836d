//! Opens an input, and takes off its layers of compression and archives until plain texts are left.
//!
//! [`inputs`] chooses how a file is read. [`layers`] follows a stream through its compression, and [`members`] goes through
//! an archive. Those two call each other for as long as formats nest.

mod inputs;
mod item;
mod layers;
mod lookout;
mod members;
mod zips;
