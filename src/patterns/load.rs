//! Gathers patterns from the command line and from files, in order, and drops duplicates.

use std::hash::BuildHasher;
use std::io::{self, BufRead, Read};

use anyhow::{Result, anyhow, bail};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use wfrgrep::Searcher;

use super::hex::Hex;
use super::{Patterns, describe, list};
use crate::input::sequence::is_blank;
use crate::input::{Input, Reader};
use crate::output::{cause, safe_name};

pub enum Origin {
    Argument(Vec<u8>),
    /// A pattern on each line.
    List(Input),
    /// One pattern.
    File(Input),
}

/// How patterns are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Bytes,
    Hex {
        ignore_case: bool,
    },
    /// Whitespace is dropped, and a file may be FASTA.
    Residues,
}

pub struct Loader {
    patterns: Patterns,
    /// Part of each pattern's hash, so that growing the table need not read the patterns again, and its index.
    seen: HashTable<(u32, u32)>,
    hasher: RandomState,
    syntax: Syntax,
    decompress: bool,
}

/// A FASTA record that is being read.
struct Record {
    id: Vec<u8>,
    residues: Vec<u8>,
}

impl Loader {
    pub fn new(syntax: Syntax, decompress: bool) -> Self {
        Self {
            patterns: Patterns::default(),
            seen: HashTable::new(),
            hasher: RandomState::default(),
            syntax,
            decompress,
        }
    }

    pub fn finish(self) -> Patterns {
        self.patterns
    }

    pub fn load(&mut self, origin: &Origin) -> Result<()> {
        let (input, result) = match origin {
            Origin::Argument(pattern) => return self.load_argument(pattern),
            Origin::List(input) => (input, self.load_list(input)),
            Origin::File(input) => (input, self.load_file(input)),
        };
        result.map_err(|error| {
            let cause = error.downcast_ref::<io::Error>().map_or_else(|| error.to_string(), cause);
            anyhow!("{}: {cause}", safe_name(input.name()))
        })
    }

    fn load_argument(&mut self, given: &[u8]) -> Result<()> {
        match self.syntax {
            Syntax::Bytes => self.add(given, &[], &[], false),
            Syntax::Hex { .. } => {
                let mut hex = Hex::default();
                hex.extend(given).map_err(|bad| anyhow!("{}: {bad}", describe(given)))?;
                self.add_hex(hex, given)
            }
            Syntax::Residues => self.add_residues(given),
        }
    }

    fn load_list(&mut self, input: &Input) -> Result<()> {
        let reader = Reader::open(input, self.decompress)?;
        match self.syntax {
            Syntax::Bytes => list::each_line(reader, |_, line| self.add(line, &[], &[], false)),
            Syntax::Hex { .. } => list::each_line(reader, |number, line| {
                let mut hex = Hex::default();
                append_hex(&mut hex, number, line)?;
                if hex.bytes.is_empty() { Ok(()) } else { self.add_hex(hex, line) }
            }),
            Syntax::Residues => self.load_sequences(reader, Self::add_residues).map(drop),
        }
    }

    fn load_file(&mut self, input: &Input) -> Result<()> {
        let mut pattern = Vec::new();
        match self.syntax {
            Syntax::Bytes => {
                check_len(input.len().unwrap_or(0))?;
                Reader::open(input, false)?.take(Searcher::MAX_PATTERN_LEN as u64 + 1).read_to_end(&mut pattern)?;
            }
            Syntax::Hex { .. } => {
                let mut hex = Hex::default();
                list::each_line(Reader::open(input, false)?, |number, line| append_hex(&mut hex, number, line))?;
                return self.add_hex(hex, input.name());
            }
            Syntax::Residues => {
                if self.load_sequences(Reader::open(input, true)?, |_, line| append_residues(&mut pattern, line))? {
                    return Ok(());
                }
            }
        }
        self.add(&pattern, &[], input.name(), false)
    }

    /// Adds the records of a FASTA file, or gives the lines of any other to `plain_line`. True for FASTA.
    fn load_sequences(
        &mut self,
        reader: impl BufRead,
        mut plain_line: impl FnMut(&mut Self, &[u8]) -> Result<()>,
    ) -> Result<bool> {
        let mut record: Option<Record> = None;
        let mut is_plain = false;
        list::each_line(reader, |_, line| match (line, &mut record) {
            _ if line[0] == b';' || line.iter().all(|&byte| is_blank(byte)) => Ok(()),
            ([b'>', ..], None) if is_plain => bail!("a FASTA header follows lines that are in no record"),
            ([b'>', header @ ..], _) => {
                let id = header.iter().copied().take_while(|&byte| !is_blank(byte)).collect();
                self.add_record(record.replace(Record { id, residues: Vec::new() }))
            }
            (_, Some(record)) => append_residues(&mut record.residues, line),
            (_, None) => {
                is_plain = true;
                plain_line(self, line)
            }
        })?;
        let is_fasta = record.is_some();
        self.add_record(record)?;
        Ok(is_fasta)
    }

    fn add_record(&mut self, record: Option<Record>) -> Result<()> {
        match record {
            Some(record) if !record.residues.is_empty() => self.add(&record.residues, &[], &record.id, true),
            _ => Ok(()),
        }
    }

    fn add_residues(&mut self, given: &[u8]) -> Result<()> {
        if !given.iter().any(|&byte| is_blank(byte)) {
            return self.add(given, &[], &[], false);
        }
        let mut residues = Vec::new();
        append_residues(&mut residues, given)?;
        self.add(&residues, &[], given.trim_ascii(), false)
    }

    fn add_hex(&mut self, Hex { bytes, mut mask }: Hex, label: &[u8]) -> Result<()> {
        if mask.iter().all(|&bits| bits == 0xff) {
            mask.clear();
        } else if self.syntax == (Syntax::Hex { ignore_case: true }) {
            let letters =
                bytes.iter().zip(&mut mask).filter(|(byte, bits)| byte.is_ascii_alphabetic() && **bits == 0xff);
            letters.for_each(|(_, bits)| *bits = !0x20);
        }
        self.add(&bytes, &mask, label, false)
    }

    /// An `is_record` pattern is a duplicate only of a record with the same ID.
    fn add(&mut self, pattern: &[u8], mask: &[u8], label: &[u8], is_record: bool) -> Result<()> {
        if pattern.is_empty() {
            bail!("the pattern is empty");
        }
        check_len(pattern.len() as u64)?;
        let id = is_record.then_some(label);
        // The low bit tells records from other patterns.
        let hash = self.hasher.hash_one((pattern, mask, id)) as u32 & !1 | u32::from(is_record);
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32);
        let is_same = |&(other_hash, other): &(u32, u32)| {
            other_hash == hash
                && self.patterns.bytes(other as usize) == pattern
                && self.patterns.masks.get(other as usize) == mask
                && id.is_none_or(|id| self.patterns.labels.get(other as usize) == id)
        };
        if let Entry::Vacant(vacant) = self.seen.entry(spread(hash), is_same, |&(hash, _)| spread(hash)) {
            if self.patterns.len() == Searcher::MAX_PATTERNS {
                bail!("more patterns than the limit of {} million", Searcher::MAX_PATTERNS / 1_000_000);
            }
            vacant.insert((hash, self.patterns.len() as u32));
            self.patterns.push(pattern, mask, label);
        }
        Ok(())
    }
}

fn append_hex(hex: &mut Hex, number: u64, line: &[u8]) -> Result<()> {
    hex.extend(line).map_err(|bad| anyhow!("line {number}: {bad}"))?;
    check_len(hex.bytes.len() as u64)
}

fn append_residues(pattern: &mut Vec<u8>, line: &[u8]) -> Result<()> {
    pattern.extend(line.iter().filter(|&&byte| !is_blank(byte)));
    check_len(pattern.len() as u64)
}

fn check_len(len: u64) -> Result<()> {
    if len > Searcher::MAX_PATTERN_LEN as u64 {
        bail!("the pattern is longer than the limit of {} GiB", Searcher::MAX_PATTERN_LEN >> 30);
    }
    Ok(())
}
