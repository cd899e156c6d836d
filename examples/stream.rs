//! Prints the offset of every match in standard input, however long, in bounded memory.
//!
//! ```sh
//! printf banana | cargo run --no-default-features --example stream -- ana
//! ```

use std::error::Error;
use std::io::{self, BufWriter, Write};

use wfrgrep::Searcher;

fn main() -> Result<(), Box<dyn Error>> {
    let pattern = std::env::args_os().nth(1).ok_or("usage: stream PATTERN < FILE")?;
    let mut output = BufWriter::new(io::stdout().lock());
    for found in Searcher::new(pattern.as_encoded_bytes())?.find_in_reader(io::stdin().lock()) {
        writeln!(output, "{}", found?.start())?;
    }
    Ok(output.flush()?)
}
