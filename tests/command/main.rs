//! The command as users and scripts see it.

mod basics;
mod faults;
mod flags;
mod lists;
mod sandbox;
mod sequences;
mod terminal;
