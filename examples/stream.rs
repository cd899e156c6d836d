//! Prints the offset of every match in standard input, however long, holding only one piece of it at a time.
//!
//! ```sh
//! printf banana | cargo run --no-default-features --example stream -- ana
//! ```

use std::error::Error;
use std::io::{self, BufWriter, Read, Write};

use wfrgrep::Searcher;

const PIECE: usize = 256 << 10;

fn search(searcher: &Searcher, mut reader: impl Read, mut output: impl Write) -> io::Result<()> {
    // One scanner serves every piece, and keeps what it has learnt about the text.
    let mut scanner = searcher.scanner();
    // A match that starts on a piece's last byte reaches this far into the next.
    let overhang = searcher.max_pattern_len() - 1;
    let mut buffer = Vec::with_capacity(PIECE + overhang);
    let mut buffer_offset = 0;
    loop {
        let wanted = PIECE + overhang - buffer.len();
        let is_last = reader.by_ref().take(wanted as u64).read_to_end(&mut buffer)? < wanted;
        // Matches that start in the overhang are left to the next piece, so that none is printed twice.
        let starts = 0..if is_last { buffer.len() } else { PIECE };
        for found in scanner.find_in(&buffer, starts) {
            writeln!(output, "{}", buffer_offset + found.start() as u64)?;
        }
        if is_last {
            return output.flush();
        }
        buffer.drain(..PIECE);
        buffer_offset += PIECE as u64;
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let pattern = std::env::args_os().nth(1).ok_or("usage: stream PATTERN < FILE")?;
    let searcher = Searcher::new(pattern.as_encoded_bytes())?;
    Ok(search(&searcher, io::stdin().lock(), BufWriter::new(io::stdout().lock()))?)
}
