//! Converts Python's keywords, which are named after the command's long flags, to the library's
//! options.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wfrgrep::Engine;
use wfrgrep::files::{
    Admission, Encoding, FileOptions, FileSearch, Format, Glob, Globs, OptionError, Preprocessor,
    Query, Rows,
};

use crate::patterns::{PatternSource, ReadPatterns, build_error};

pub fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The keywords that say what counts as a match. The Python side fills in every field.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MatchKeywords {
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
    line_number: bool,
}

impl MatchKeywords {
    pub fn query(self) -> PyResult<Query> {
        // These two keywords set the same option, so the library can't see that they conflict.
        let cases = [("ignore_case", self.ignore_case), ("case_sensitive", self.case_sensitive)];
        OptionError::refuse(&cases[..1], &cases[1..], "they contradict each other")
            .map_err(value_error)?;
        let format = match self.format.as_deref() {
            None => None,
            Some("fasta") => Some(Format::Fasta),
            Some("fastq") => Some(Format::Fastq),
            Some(other) => {
                return Err(value_error(format!("format is 'fasta' or 'fastq', not {other:?}")));
            }
        };
        let encoding = |name: &String| {
            Encoding::for_name(name).map_err(|why| value_error(format!("encoding {name:?}: {why}")))
        };
        let engine = Engine::for_name(&self.engine);
        let engine =
            engine.ok_or_else(|| value_error(format!("there is no engine {:?}", self.engine)))?;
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
        let matching =
            query.matching.engine(engine).iupac(self.iupac).both_strands(self.both_strands);
        matching
            .ignore_unicode_case(self.ignore_case)
            .exact_start(self.exact_start)
            .exact_end(self.exact_end);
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

    /// Returns the search, and its patterns.
    pub fn compile(self, source: PatternSource) -> PyResult<(FileSearch<Rows>, ReadPatterns)> {
        let has_lines = self.line_number;
        let rows = Rows { has_lines, has_line_numbers: has_lines, ..Rows::default() };
        let mut query = self.query()?;
        let read = source.read(&mut query).map_err(build_error)?;
        Ok((FileSearch::build(read.patterns.clone(), &query, rows).map_err(build_error)?, read))
    }
}

/// The keywords that say which files are searched, and how they are opened. The Python side fills
/// in every field.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FileKeywords {
    recursive: bool,
    gitignore: bool,
    include: Vec<String>,
    exclude: Vec<String>,
    exclude_dir: Vec<String>,
    raw: bool,
    decompress: bool,
    archives: bool,
    max_unpacked: Option<u64>,
    pre: Option<PathBuf>,
    pre_glob: Vec<String>,
    max_count: Option<u64>,
    threads: usize,
}

/// Describes a search that is one part of a distributed job. The fields are those of Python's
/// `JobPart`.
#[derive(FromPyObject)]
pub struct JobPart {
    base: PathBuf,
    starts: Option<(u64, u64)>,
}

/// Returns for each of `paths` whether the globs would let a walk of the directory `root` search
/// it.
#[pyfunction]
pub fn admitted(keywords: FileKeywords, root: PathBuf, paths: Vec<PathBuf>) -> PyResult<Vec<bool>> {
    let globs = keywords.globs()?;
    let is_admitted = |path: &PathBuf| {
        let mut below_root = path.ancestors().take_while(|&it| it != root).enumerate();
        below_root.all(|(depth, it)| globs.admit(it, Some(&root), depth > 0) == Admission::Included)
    };
    Ok(paths.iter().map(is_admitted).collect())
}

impl FileKeywords {
    fn globs(&self) -> PyResult<Globs> {
        let included = self.include.iter().cloned().map(Glob::Include);
        let excluded = self.exclude.iter().cloned().map(Glob::Exclude);
        let directories = self.exclude_dir.iter().cloned().map(Glob::ExcludeDir);
        Globs::new(&Vec::from_iter(included.chain(excluded).chain(directories)))
            .map_err(value_error)
    }

    pub fn file_options(self, part: Option<&JobPart>) -> PyResult<FileOptions> {
        let mut globs = self.globs()?;
        let pre_globs = Vec::from_iter(self.pre_glob.into_iter().map(Glob::Either));
        let mut pre_globs = Globs::new(&pre_globs).map_err(value_error)?;
        if let Some(part) = part {
            pre_globs = pre_globs.relative_to(&part.base);
            // The files that the globs select may all be in other parts of the job.
            globs = globs.relative_to(&part.base).allow_empty_selection();
        }
        Ok(FileOptions {
            raw: self.raw,
            only_decompress: self.decompress,
            archives: self.archives,
            max_unpacked: self.max_unpacked,
            preprocessor: self.pre.map(|program| Preprocessor::new(program, pre_globs).into()),
            max_count: self.max_count,
            recursive: self.recursive,
            gitignore: self.gitignore,
            globs: globs.into(),
            threads: self.threads,
            ..FileOptions::default()
        })
    }

    /// Returns `search` with these options, or only the given `part` of that search.
    pub fn apply(
        self,
        search: &FileSearch<Rows>,
        part: Option<JobPart>,
    ) -> PyResult<FileSearch<Rows>> {
        let search = search.with_files(self.file_options(part.as_ref())?).map_err(value_error)?;
        let Some((first, end)) = part.and_then(|part| part.starts) else { return Ok(search) };
        search
            .part(first..end)
            .ok_or_else(|| value_error("a search with these options can't be split by range"))
    }
}
