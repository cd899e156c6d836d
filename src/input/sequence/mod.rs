//! Finds the records in the blocks of a FASTA or FASTQ file.
//!
//! What a byte means depends on everything before it: a FASTQ quality line may start with `@`, and a block may begin
//! in the middle of any line. So the work has three steps, of which only the middle one is serial, and short:
//!
//! 1. [`Format::mark`] lists the bytes that can matter, knowing nothing of earlier blocks.
//! 2. [`Parser::lay_out`] walks those marks, block after block, and cuts the block into pieces of records.
//! 3. [`Residues::gather`] copies the pieces' residues together, without whitespace, to be searched as one text.

mod fasta;
mod fastq;
mod squeeze;

use std::fmt::Display;
use std::io;
use std::ops::Range;

use fearless_simd::Level;
pub use squeeze::Residues;

pub const BOM: &[u8] = b"\xef\xbb\xbf";

/// Whitespace, which is no residue and ends an ID.
pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Fasta,
    Fastq,
}

impl Format {
    pub fn mark(self, level: Level, block: &[u8], marks: &mut Vec<u32>) {
        marks.clear();
        match self {
            Self::Fasta => marks.extend(memchr::memchr2_iter(b'>', b';', block).map(|at| at as u32)),
            Self::Fastq => squeeze::mark_blanks(level, block, marks),
        }
    }
}

/// Offsets in a block, kept small because a block can hold a great many records.
#[derive(Clone, Copy, Default)]
pub struct Extent(u32, u32);

impl Extent {
    fn of(range: Range<usize>) -> Self {
        Self(range.start as u32, range.end as u32)
    }

    pub fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }
}

/// The part of one record that lies in one block.
pub struct Piece {
    pub begins: bool,
    pub ends: bool,
    /// All its bytes.
    pub raw: Extent,
    /// Its part of the header line, without the `>` or `@`.
    pub header: Extent,
    /// How many of the layout's runs are its own.
    runs: u32,
}

/// A block's pieces. Only the first may lack its record's beginning, and only the last its end.
#[derive(Default)]
pub struct Layout {
    pub pieces: Vec<Piece>,
    /// Residues from the end of the last block that belong before the first piece.
    pub carried: &'static [u8],
    /// Stretches of residues and whitespace.
    runs: Vec<Extent>,
}

impl Layout {
    fn open(&mut self, at: usize, begins: bool, block_len: usize) {
        let raw = Extent::of(at..block_len);
        self.pieces.push(Piece { begins, ends: false, raw, header: Extent::default(), runs: 0 });
    }

    fn set_header(&mut self, range: Range<usize>) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.header = Extent::of(range);
        }
    }

    fn add_run(&mut self, range: Range<usize>) {
        if let Some(piece) = self.pieces.last_mut() {
            piece.runs += 1;
            self.runs.push(Extent::of(range));
        }
    }

    /// Ends the open piece at `at`; with `is_whole` unset its record is malformed from there on.
    fn close(&mut self, at: usize, is_whole: bool) {
        if let Some(piece) = self.pieces.last_mut().filter(|piece| !piece.ends) {
            (piece.raw.1, piece.ends) = (at as u32, is_whole);
        }
    }
}

enum State {
    Fasta(fasta::State),
    Fastq(fastq::State),
    Failed,
}

/// What is carried from one block to the next.
pub struct Parser {
    state: State,
    /// What is left of a byte order mark, while the input may still be in one.
    bom: &'static [u8],
}

impl Parser {
    pub fn new(format: Format) -> Self {
        let state = match format {
            Format::Fasta => State::Fasta(fasta::State::default()),
            Format::Fastq => State::Fastq(fastq::State::default()),
        };
        Self { state, bom: BOM }
    }

    /// Lays out the next block. If it is malformed, `layout` holds what came before the fault.
    pub fn lay_out(&mut self, block: &[u8], marks: &[u32], is_last: bool, layout: &mut Layout) -> io::Result<()> {
        layout.pieces.clear();
        layout.runs.clear();
        layout.carried = &[];
        let result = self.skip_bom(block, is_last).and_then(|start| match &mut self.state {
            State::Fasta(state) => state.lay_out(block, start, marks, is_last, layout),
            State::Fastq(state) => state.lay_out(block, start, marks, is_last, layout),
            State::Failed => Ok(()),
        });
        if result.is_err() {
            self.state = State::Failed;
        }
        result
    }

    fn skip_bom(&mut self, block: &[u8], is_last: bool) -> io::Result<usize> {
        let len = self.bom.iter().zip(block).take_while(|(a, b)| a == b).count();
        self.bom = &self.bom[len..];
        if len < block.len() || is_last {
            let left = std::mem::take(&mut self.bom).len();
            if 0 < left && left < BOM.len() {
                return Err(malformed(1, "expected a header"));
            }
        }
        Ok(len)
    }
}

fn malformed(line: u64, cause: impl Display) -> io::Error {
    io::Error::other(format!("line {line}: {cause}"))
}

/// For a line that starts with `found` where a header should start with `wanted`.
fn no_header(line: u64, wanted: char, found: u8) -> io::Error {
    let advice = match (wanted, found) {
        ('>', b'@') => " (for FASTQ use --fastq)",
        ('@', b'>') => " (for FASTA use --fasta)",
        (_, 0xfe | 0xff) => " (if it is UTF-16, save it as UTF-8)",
        _ => "",
    };
    malformed(
        line,
        format_args!("expected a header starting with '{wanted}', found '{}'{advice}", found.escape_ascii()),
    )
}
