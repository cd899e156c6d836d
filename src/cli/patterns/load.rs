//! Gathers patterns from the command line and from files, in order, and drops duplicates.

use std::hash::BuildHasher;
use std::io::{self, BufRead, Read};

use anyhow::{Result, anyhow, bail};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::hex::Hex;
use super::sequence_list::{self, Content};
use super::store::{Patterns, check_len, describe};
use super::{list, residues, sheet};
use crate::cli::escape::{cause, safe_name};
use crate::input::sequence::id_of;
use crate::input::{Input, Peek, Watch, decompress};
use crate::{Searcher, sys};

/// A list in the wrong format would get one for each line.
const MAX_WARNINGS: usize = 10;

pub enum Origin {
    Argument(Vec<u8>),
    /// A pattern on each line.
    List(Input),
    /// One pattern.
    File(Input),
}

/// How patterns are written.
#[derive(Clone, PartialEq)]
pub enum Syntax {
    Bytes,
    /// A newline separates patterns, in arguments too, and nothing else is special.
    Grep,
    Hex {
        ignore_case: bool,
    },
    /// Whitespace is dropped, a file may be FASTA, FASTQ or a sheet, and `suffix` is added to each pattern.
    Residues {
        has_codes: bool,
        suffix: Vec<u8>,
    },
    Ids,
}

pub struct Rules {
    pub syntax: Syntax,
    pub decompresses: bool,
    /// Whether an argument may be empty, and whether an empty line of a list counts.
    pub allows_empty: bool,
    pub keeps_empty_lines: bool,
    /// Set where patterns are never named, since finding duplicates takes longer than keeping them.
    pub keeps_duplicates: bool,
}

pub struct Loader {
    rules: Rules,
    patterns: Patterns,
    /// Part of each pattern's hash, so that growing the table need not read the patterns again, and its index.
    seen: HashTable<(u32, u32)>,
    hasher: RandomState,
    /// What the warnings about the current file start with.
    place: String,
    warnings: Vec<String>,
}

impl Loader {
    pub fn new(rules: Rules) -> Self {
        let (patterns, seen, hasher, place, warnings) = Default::default();
        Self { rules, patterns, seen, hasher, place, warnings }
    }

    /// Also returns the warnings.
    pub fn finish(self) -> (Patterns, Vec<String>) {
        (self.patterns, self.warnings)
    }

    pub fn load(&mut self, origin: &Origin) -> Result<()> {
        self.place.clear();
        let input = match origin {
            Origin::Argument(pattern) => return self.load_argument(pattern),
            Origin::List(input) | Origin::File(input) => input,
        };
        self.place = format!("{}: ", safe_name(input.name()));
        sys::allocator::set_purpose(format!("for the patterns of {}", safe_name(input.name())));
        let loaded = if let Origin::List(_) = origin { self.load_list(input) } else { self.load_file(input) };
        loaded.map_err(|error| {
            anyhow!("{}{}", self.place, error.downcast_ref::<io::Error>().map_or_else(|| error.to_string(), cause))
        })
    }

    fn warn(&mut self, text: std::fmt::Arguments) {
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(format!("{}{text}", self.place)),
            MAX_WARNINGS => self.warnings.push("more patterns have such faults".into()),
            _ => {}
        }
    }

    fn load_argument(&mut self, given: &[u8]) -> Result<()> {
        match self.rules.syntax {
            Syntax::Grep => given.split(|&byte| byte == b'\n').try_for_each(|line| self.add_line(line)),
            _ if given.is_empty() && self.rules.allows_empty => self.add_line(given),
            Syntax::Bytes => self.add(given, &[], &[], false),
            Syntax::Hex { .. } => {
                let mut hex = Hex::default();
                hex.extend(given).map_err(|bad| anyhow!("{}: {bad}", describe(given)))?;
                self.add_hex(hex, given)
            }
            Syntax::Residues { .. } => self.add_typed_residues(given),
            Syntax::Ids => self.add_id(listed_id(given)),
        }
    }

    fn load_list(&mut self, input: &Input) -> Result<()> {
        let reader = open(input, self.rules.decompresses)?;
        let keeps_empty = self.rules.keeps_empty_lines;
        match self.rules.syntax {
            Syntax::Grep => list::each_raw_line(reader, |line| self.add_line(line)),
            Syntax::Bytes => {
                list::each_line(
                    reader,
                    |_, line| if line.is_empty() && !keeps_empty { Ok(()) } else { self.add_line(line) },
                )
            }
            Syntax::Hex { .. } => list::each_line(reader, |number, line| {
                let mut hex = Hex::default();
                append_hex(&mut hex, number, line)?;
                self.patterns.has_empty |= line.is_empty() && keeps_empty;
                if hex.bytes.is_empty() { Ok(()) } else { self.add_hex(hex, line) }
            }),
            Syntax::Residues { .. } => match self.load_records(reader)? {
                Content::Records => Ok(()),
                Content::Lines(text) if sheet::is_sheet(&text) => self.load_sheet(&text),
                Content::Lines(text) => {
                    sequence_list::plain_lines(&text).try_for_each(|(_, line)| self.add_typed_residues(line))
                }
            },
            Syntax::Ids => list::each_line(reader, |_, line| match listed_id(line) {
                [] => Ok(()),
                id => self.add_id(id),
            }),
        }
    }

    fn load_file(&mut self, input: &Input) -> Result<()> {
        let mut pattern = Vec::new();
        match self.rules.syntax {
            Syntax::Ids => self.load_list(input),
            Syntax::Bytes | Syntax::Grep => {
                check_len(input.len().unwrap_or(0))?;
                open(input, false)?.take(Searcher::MAX_PATTERN_LEN as u64 + 1).read_to_end(&mut pattern)?;
                self.add(&pattern, &[], input.name(), false)
            }
            Syntax::Hex { .. } => {
                let mut hex = Hex::default();
                list::each_line(open(input, false)?, |number, line| append_hex(&mut hex, number, line))?;
                self.add_hex(hex, input.name())
            }
            Syntax::Residues { .. } => {
                let Content::Lines(text) = self.load_records(open(input, true)?)? else { return Ok(()) };
                sequence_list::plain_lines(&text)
                    .for_each(|(_, line)| pattern.extend_from_slice(&residues::clean(line)));
                if sheet::is_sheet(&text) {
                    bail!("it is a sheet and not one sequence; give it to -f");
                }
                self.add_residues(&mut pattern, input.name(), false)
            }
        }
    }

    fn load_records(&mut self, reader: impl BufRead) -> Result<Content> {
        sequence_list::read(reader, |id, residues| {
            if residues.is_empty() {
                self.warn(format_args!("record {} has no residues, and was left out", safe_name(id)));
                return Ok(());
            }
            self.add_residues(residues, id, true)
        })
    }

    fn load_sheet(&mut self, text: &[u8]) -> Result<()> {
        for sheet::Entry { line, name, sequence } in sheet::entries(text)? {
            match sequence {
                None => self
                    .warn(format_args!("line {line} has no sequence in its place, or is a comment, and was left out")),
                Some(sequence) if name.is_empty() => self.add_typed_residues(&sequence)?,
                Some(sequence) => self.add_residues(&mut residues::clean(&sequence).into_owned(), &name, true)?,
            }
        }
        Ok(())
    }

    fn add_line(&mut self, line: &[u8]) -> Result<()> {
        self.patterns.has_empty |= line.is_empty();
        if line.is_empty() { Ok(()) } else { self.add(line, &[], &[], false) }
    }

    fn add_id(&mut self, id: &[u8]) -> Result<()> {
        if id.iter().any(|byte| b",\"".contains(byte)) {
            self.warn(format_args!("{} is taken for one ID, since only a blank ends one", safe_name(id)));
        }
        self.add(id, &[], &[], false)
    }

    /// A sequence that is its own name.
    fn add_typed_residues(&mut self, given: &[u8]) -> Result<()> {
        if residues::has_name_in_it(given) {
            self.warn(format_args!(
                "{} is searched as one sequence; a name needs a tab or a comma after it",
                describe(given)
            ));
        }
        self.add_residues(&mut residues::clean(given).into_owned(), given.trim_ascii(), false)
    }

    fn add_residues(&mut self, residues: &mut Vec<u8>, name: &[u8], is_named: bool) -> Result<()> {
        if let Some(stray) = residues::first_stray(residues) {
            self.warn(format_args!("{} holds '{}', which is no residue", describe(name), safe_name(stray)));
        }
        if let (Syntax::Residues { has_codes: true, suffix }, false) = (&self.rules.syntax, residues.is_empty()) {
            residues.extend(suffix);
            // Inosine pairs with any base.
            residues.iter_mut().filter(|code| code.eq_ignore_ascii_case(&b'I')).for_each(|code| *code += b'N' - b'I');
        }
        self.add(residues, &[], if name == residues && !is_named { &[] } else { name }, is_named)
    }

    fn add_hex(&mut self, Hex { bytes, mut mask }: Hex, label: &[u8]) -> Result<()> {
        if mask.iter().all(|&bits| bits == 0xff) {
            mask.clear();
        } else if self.rules.syntax == (Syntax::Hex { ignore_case: true }) {
            let letters =
                bytes.iter().zip(&mut mask).filter(|(byte, bits)| byte.is_ascii_alphabetic() && **bits == 0xff);
            letters.for_each(|(_, bits)| *bits = !0x20);
        }
        self.add(&bytes, &mask, label, false)
    }

    /// A pattern that `is_named` is a duplicate only of one with the same name.
    fn add(&mut self, pattern: &[u8], mask: &[u8], label: &[u8], is_named: bool) -> Result<()> {
        if pattern.is_empty() {
            bail!("the pattern is empty");
        }
        check_len(pattern.len() as u64)?;
        if self.rules.keeps_duplicates && self.patterns.len() < Searcher::MAX_PATTERNS {
            return self.push(pattern, mask, label);
        }
        if std::mem::take(&mut self.rules.keeps_duplicates) {
            // Duplicates do not count towards the limit.
            let all = std::mem::take(&mut self.patterns);
            self.patterns.has_empty = all.has_empty;
            all.iter().try_for_each(|(pattern, mask)| self.add(pattern, mask, &[], false))?;
        }
        let id = is_named.then_some(label);
        // The low bit tells named patterns from others.
        let hash = self.hasher.hash_one((pattern, mask, id)) as u32 & !1 | u32::from(is_named);
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32);
        let is_same = |&(other_hash, other): &(u32, u32)| {
            other_hash == hash && self.patterns.is(other as usize, pattern, mask, id)
        };
        if let Entry::Vacant(vacant) = self.seen.entry(spread(hash), is_same, |&(hash, _)| spread(hash)) {
            vacant.insert((hash, self.patterns.len() as u32));
            self.push(pattern, mask, label)?;
        }
        Ok(())
    }

    fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) -> Result<()> {
        if self.patterns.len() == Searcher::MAX_PATTERNS {
            bail!(crate::Error::TooManyPatterns);
        }
        self.patterns.push(pattern, mask, label);
        Ok(())
    }
}

fn append_hex(hex: &mut Hex, number: u64, line: &[u8]) -> Result<()> {
    hex.extend(line).map_err(|bad| anyhow!("line {number}: {bad}"))?;
    check_len(hex.bytes.len() as u64)
}

fn open(input: &Input, decompresses: bool) -> io::Result<impl BufRead> {
    let file = input.stream(&[], Watch::default())?;
    Ok(Peek::new(if decompresses { decompress::if_compressed(file) } else { Box::new(file) }))
}

/// Without the quotes that a spreadsheet or R puts round it.
fn listed_id(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii();
    let line = line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line);
    let ([b'>' | b'@', header @ ..] | header) = line;
    let id = id_of(header);
    &id[..id.windows(2).position(|pair| pair == "\u{a0}".as_bytes()).unwrap_or(id.len())]
}
