//! Everything that a search prints.

mod bed;
mod compress;
mod decimal;
mod fasta;
mod file;
mod hexdump;
mod json;
mod lines;
mod offsets;
mod partial;
mod printer;
mod progress;
mod split;
mod style;
mod tables;
mod writer;

pub use compress::Codec;
pub use file::OutputFile;
pub use hexdump::ROW_LEN as HEXDUMP_ROW_LEN;
pub use partial::Partial;
pub use printer::Printer;
pub use progress::Progress;
pub use split::{SplitFile, SplitFiles};
pub use style::{Printout, RowFormat, Style};
pub use writer::Writer;
