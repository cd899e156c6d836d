//! Python's keywords, which are the command's long flags, as the library's settings.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wfrgrep::Engine;
use wfrgrep::files::{Encoding, FileOptions, FileSearch, Format, Glob, Globs, OptionError, Query, Rows};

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
    mismatches: Option<usize>,
    edits: Option<usize>,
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
    fn query(self) -> PyResult<Query> {
        let format = match self.format.as_deref() {
            None => None,
            Some("fasta") => Some(Format::Fasta),
            Some("fastq") => Some(Format::Fastq),
            Some(other) => return Err(invalid(format!("format is 'fasta' or 'fastq', not {other:?}"))),
        };
        let encoding =
            |name: &String| Encoding::for_name(name).map_err(|why| invalid(format!("encoding {name:?}: {why}")));
        let engine = Engine::for_name(&self.engine);
        let engine = engine.ok_or_else(|| invalid(format!("there is no engine {:?}", self.engine)))?;
        let mut query = Query {
            hex: self.hex,
            encoding: self.encoding.iter().map(encoding).collect::<PyResult<_>>()?,
            word_regexp: self.word_regexp,
            no_overlap: self.no_overlap,
            skip: self.skip,
            length: self.length,
            format,
            no_iupac: self.no_iupac,
            forward: self.forward,
            circular: self.circular,
            pam: self.pam,
            pam5: self.pam5,
            amplicons: self.amplicons,
            product_size: self.product_size.map(|(least, most)| least..=most),
            ..Query::default()
        };
        let matching = query.matching.engine(engine).iupac(self.iupac).both_strands(self.both_strands);
        matching.ignore_unicode_case(self.ignore_case).exact_start(self.exact_start).exact_end(self.exact_end);
        if self.case_sensitive {
            matching.ignore_case(false);
        }
        if let Some(count) = self.mismatches {
            matching.mismatches(count);
        }
        if let Some(count) = self.edits {
            matching.edits(count);
        }
        if let Some(count) = self.max_gaps {
            matching.max_gaps(count);
        }
        if let Some(len) = self.kmers {
            matching.kmers(len);
        }
        Ok(query)
    }

    /// Returns the search, and the warnings about its patterns. The library's errors already name options by their keywords.
    pub fn compile(self, typed: &[Vec<u8>]) -> PyResult<(FileSearch<Rows>, Vec<String>)> {
        // These two keywords set the same option, so only here can they be seen to clash.
        let cases = [("ignore_case", self.ignore_case), ("case_sensitive", self.case_sensitive)];
        OptionError::refuse(&cases[..1], &cases[1..], "they contradict each other").map_err(invalid)?;
        let query = self.query()?;
        let mut reader = query.pattern_reader().map_err(invalid)?;
        // A match's pattern is an index into the caller's list.
        reader.keeps_duplicates = true;
        typed.iter().try_for_each(|pattern| reader.add(pattern)).map_err(invalid)?;
        let patterns = if query.amplicons { reader.finish().into_pairs().map_err(invalid)? } else { reader.finish() };
        let warnings = patterns.warnings().iter().map(|warning| warning.text.clone()).collect();
        Ok((FileSearch::build(patterns, &query, Rows::default()).map_err(invalid)?, warnings))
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
    /// Returns `search` with these options.
    pub fn apply(self, search: &FileSearch<Rows>) -> PyResult<FileSearch<Rows>> {
        let included = self.include.into_iter().map(Glob::Include);
        let excluded =
            self.exclude.into_iter().map(Glob::Exclude).chain(self.exclude_dir.into_iter().map(Glob::ExcludeDir));
        let files = FileOptions {
            raw: self.raw,
            only_decompress: self.decompress,
            archives: self.archives,
            max_unpacked: self.max_unpacked,
            max_count: self.max_count,
            recursive: self.recursive,
            gitignore: self.gitignore,
            globs: Globs::new(&Vec::from_iter(included.chain(excluded))).map_err(invalid)?.into(),
            threads: self.threads,
            ..FileOptions::default()
        };
        search.with_files(files).map_err(invalid)
    }
}
