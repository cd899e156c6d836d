//! Python's keywords, which are the command's long flags, as the library's settings.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wfrgrep::Engine;
use wfrgrep::files::{Encoding, FileSearch, Format, Glob, Globs, Pams, Query, Rows, Sequences, Words};
use wfrgrep::pattern::{Patterns, Reader, Syntax};

pub fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// What counts as a match. The Python side fills in every field.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Matching {
    ignore_case: bool,
    case_sensitive: bool,
    word_regexp: bool,
    hex: bool,
    encoding: Vec<String>,
    mismatches: usize,
    edits: usize,
    max_gaps: Option<usize>,
    exact_start: usize,
    exact_end: usize,
    kmers: Option<usize>,
    no_overlap: bool,
    iupac: bool,
    no_iupac: bool,
    both_strands: bool,
    forward: bool,
    circular: bool,
    pam: Vec<String>,
    pam5: Vec<String>,
    amplicons: bool,
    product_size: Option<(usize, usize)>,
    engine: String,
    format: Option<String>,
    skip: Option<u64>,
    length: Option<u64>,
}

impl Matching {
    pub fn wants_sequences(&self) -> bool {
        let flags = [self.iupac, self.no_iupac, self.both_strands, self.forward, self.circular, self.amplicons];
        flags.contains(&true) || self.format.is_some() || !self.pam.is_empty() || !self.pam5.is_empty()
    }

    /// Whether files are searched as they are stored, unless a keyword says otherwise.
    pub fn is_about_bytes(&self) -> bool {
        !self.wants_sequences() && (self.hex || self.skip.or(self.length).is_some())
    }

    pub fn has_encodings(&self) -> bool {
        !self.encoding.is_empty()
    }

    /// The library refuses the others.
    fn check(&self) -> PyResult<()> {
        let conflicts = [
            (
                self.hex && (self.wants_sequences() || self.has_encodings()),
                "hex is bytes, with no residues or encodings",
            ),
            (self.ignore_case && self.case_sensitive, "ignore_case and case_sensitive contradict each other"),
            (!self.pam.is_empty() && !self.pam5.is_empty(), "a nuclease has its PAM on one side: give pam or pam5"),
            (self.product_size.is_some() && !self.amplicons, "product_size needs amplicons"),
        ];
        conflicts.into_iter().find(|(holds, _)| *holds).map_or(Ok(()), |(_, reason)| Err(invalid(reason)))
    }

    fn query(&self) -> PyResult<Query> {
        let format = match self.format.as_deref() {
            None => None,
            Some("fasta") => Some(Format::Fasta),
            Some("fastq") => Some(Format::Fastq),
            Some(other) => return Err(invalid(format!("format is 'fasta' or 'fastq', not {other:?}"))),
        };
        let sequences = Sequences {
            format,
            is_circular: self.circular,
            is_literal: self.no_iupac,
            is_forward_only: self.forward,
            ..Sequences::default()
        };
        let encoding =
            |name: &String| Encoding::for_name(name).map_err(|why| invalid(format!("encoding {name:?}: {why}")));
        let (start, sizes) = (self.skip.unwrap_or(0), self.product_size.map(|(least, most)| least..=most));
        let mut query = Query {
            words: self.word_regexp.then_some(Words::Unicode),
            range: self.skip.or(self.length).map(|_| start..start.saturating_add(self.length.unwrap_or(u64::MAX))),
            encodings: self.encoding.iter().map(encoding).collect::<PyResult<_>>()?,
            is_binary: self.hex,
            sequences: self.wants_sequences().then_some(sequences),
            pams: Pams {
                motifs: self.pam.iter().chain(&self.pam5).map(|it| it.clone().into()).collect(),
                lead: !self.pam5.is_empty(),
            },
            amplicons: self.amplicons.then(|| sizes.unwrap_or(Query::USUAL_PRODUCT_SIZES)),
            ..Query::default()
        };
        let engine = Engine::for_name(&self.engine);
        let engine = engine.ok_or_else(|| invalid(format!("there is no engine {:?}", self.engine)))?;
        let is_text = !self.hex && !self.wants_sequences();
        let matching = query.matching.engine(engine).iupac(self.iupac).both_strands(self.both_strands);
        matching.ignore_case(self.ignore_case || (self.wants_sequences() && !self.case_sensitive));
        matching.ignore_unicode_case(self.ignore_case && is_text).edit_bytes(!is_text);
        matching.mismatches(self.mismatches).edits(self.edits).max_gaps(self.max_gaps.unwrap_or(usize::MAX));
        matching.exact_start(self.exact_start).exact_end(self.exact_end);
        if let Some(len) = self.kmers {
            matching.kmers(len);
        }
        Ok(query)
    }

    fn read(&self, typed: &[Vec<u8>]) -> Result<Patterns, wfrgrep::pattern::Error> {
        let mut reader = Reader::new(match () {
            () if self.wants_sequences() => Syntax::Residues,
            () if self.hex => Syntax::Hex,
            () => Syntax::Bytes,
        });
        // A match's pattern is an index into the caller's list.
        reader.keeps_duplicates = true;
        typed.iter().try_for_each(|pattern| reader.add(pattern))?;
        if self.amplicons { reader.finish().into_pairs() } else { Ok(reader.finish()) }
    }

    /// With the warnings about the patterns.
    pub fn compile(&self, typed: &[Vec<u8>]) -> PyResult<(FileSearch<Rows>, Vec<String>)> {
        self.check()?;
        let (query, patterns) = (self.query()?, self.read(typed).map_err(invalid)?);
        let warnings = patterns.warnings().iter().map(|warning| warning.text.clone()).collect();
        let mut search = FileSearch::build(patterns, &query, Rows::default()).map_err(invalid)?;
        search.overlapping(!self.no_overlap);
        Ok((search, warnings))
    }
}

/// Which files are searched, and how they are opened. The Python side fills in every field.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    recursive: bool,
    gitignore: bool,
    include: Vec<String>,
    exclude: Vec<String>,
    exclude_dir: Vec<String>,
    raw: bool,
    decompress: bool,
    archives: bool,
    max_unpacked: Option<u64>,
    max_count: Option<u64>,
    threads: usize,
}

impl Reading {
    pub fn is_raw(&self, is_about_bytes: bool) -> bool {
        self.raw || (is_about_bytes && !self.decompress && !self.archives)
    }

    pub fn apply(self, search: &mut FileSearch<Rows>, is_about_bytes: bool) -> PyResult<()> {
        let is_raw = self.is_raw(is_about_bytes);
        let included = self.include.into_iter().map(Glob::Include);
        let excluded =
            self.exclude.into_iter().map(Glob::Exclude).chain(self.exclude_dir.into_iter().map(Glob::ExcludeDir));
        search.globs(Globs::new(&Vec::from_iter(included.chain(excluded))).map_err(invalid)?);
        search.recursive(self.recursive).gitignore(self.gitignore).threads(self.threads);
        search.limit(self.max_count.unwrap_or(u64::MAX));
        if self.raw && (self.decompress || self.archives) {
            return Err(invalid("raw searches the stored bytes, so it cannot go with decompress or archives"));
        } else if self.archives {
            search.archives(true);
        } else if self.decompress || is_raw {
            search.decompress(self.decompress);
        }
        if let Some(len) = self.max_unpacked {
            search.max_unpacked(len);
        }
        Ok(())
    }
}
