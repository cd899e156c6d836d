//! Formats the results of a search, and writes them to standard output or to files.

mod compress;
mod decimal;
mod excerpt;
mod file;
mod hexdump;
mod intervals;
mod json;
mod lines;
mod offsets;
mod partial;
mod printer;
mod progress;
mod split;
mod style;
mod tables;
mod tsv;
mod unopened;
mod writer;

pub use compress::Codec;
pub use file::OutputFile;
pub use hexdump::ROW_LEN as HEXDUMP_ROW_LEN;
pub use partial::{PartialFile, PartialFiles, PartialWriter};
pub use printer::{Outputs, Printer};
pub use progress::Progress;
pub use split::{SplitFile, SplitFiles};
pub use style::{Printout, RowFormat, Style};
pub use writer::Writer;

/// Escapes a path for use in a message.
pub fn safe_path(path: &std::path::Path) -> String {
    wfrgrep::escape::safe_name(path.as_os_str().as_encoded_bytes())
}
