//! The command as users and scripts see it.

mod basics;
mod bytes;
mod faults;
mod flags;
mod lines;
mod lists;
mod sandbox;
mod sequences;
mod terminal;
mod trees;
