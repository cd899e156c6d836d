//! The modes: what a search can count and report. Each implements [`Mode`](super::mode::Mode).

pub mod counts;
pub mod files;
pub mod lines;
pub mod records;
pub mod rows;
