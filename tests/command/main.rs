//! Runs the command as a process, as users and scripts do. Tests that need a shell or other Unix
//! tools run only on Unix.

#[cfg(unix)]
mod alignments;
#[cfg(unix)]
mod archives;
mod basics;
mod bytes;
#[cfg(unix)]
mod closed;
mod conditions;
#[cfg(unix)]
mod faults;
mod flags;
mod gaps;
mod kinds;
mod lines;
mod lists;
#[cfg(target_os = "linux")]
mod manual;
mod mismatches;
mod motifs;
#[cfg(unix)]
mod output;
#[cfg(unix)]
mod packed;
#[cfg(unix)]
mod preprocessor;
mod reads;
mod sample_sheets;
mod sandbox;
mod schemes;
mod sequences;
mod sheets;
mod split;
mod suffixes;
#[cfg(unix)]
mod terminal;
mod text;
#[cfg(unix)]
mod trees;
#[cfg(windows)]
mod windows;
