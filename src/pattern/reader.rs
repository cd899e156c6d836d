//! Gathers patterns from arguments and files, in order. It chooses how each file is read, and
//! applies the syntax.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::duplicates::SeenPatterns;
use super::dyes::without_labels;
use super::error::{Error, Warning, WarningKind, check_len, describe};
use super::guides::without_pams;
use super::hex::{HexLines, HexPattern};
use super::motif::Motif;
use super::pairs::OligoSource;
use super::patterns::Patterns;
use super::plain_list::{self, ListSummary};
use super::samples::{BarcodePlace, Lanes, SampleRow};
use super::sheet::{self, ColumnChoice, PrimerRole, SampleSheet, SelectedRow};
use super::{lines, pairs, records, residues};
use crate::Searcher;
use crate::escape::safe_name;
use crate::input::decode::DecodePolicy;
use crate::input::detect::sure_format;
use crate::input::sequence::id_of;
use crate::input::{Input, Opener, UnpackedText, Unpacking, Watch};

/// The limit on warnings about single patterns. A list in the wrong format would otherwise get one
/// for each line.
const MAX_PATTERN_WARNINGS: usize = 10;

type Result<T = ()> = std::result::Result<T, Error>;

/// How patterns are written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Syntax {
    /// Bytes stand for themselves. A list may be UTF-16. Its byte order marks, trailing blanks and
    /// empty lines are dropped, and so are its `#` lines if it begins with a comment.
    #[default]
    Bytes,
    /// A newline separates patterns, even typed ones, and nothing else is special.
    Lines,
    /// Each pattern is a [`Signature`](crate::Signature). In a list, `NAME =` before a pattern
    /// names it.
    Hex,
    /// Each pattern is a sequence. Whitespace, `5'-`, `-3'`, an enzyme's cut marks, a peptide's
    /// modifications and a barcode's `-1` are dropped. A list may be FASTA, FASTQ or a sheet.
    /// The patterns of an Illumina sample sheet are its samples, and match whole reads.
    ///
    /// A pattern may also be a motif, in PROSITE's form or the short form: `<M-x(2,4)-[ST]-{P}` is
    /// `^M.{2,4}[ST][^P]`. A leading `^` is an enzyme's cut only if its list has other cut marks.
    /// The typed patterns count as one list.
    Residues,
    /// Each pattern is a record's ID: the first word of its header, with or without its `>` or `@`.
    Ids,
}

/// Gathers [`Patterns`].
#[derive(Default)]
pub struct Reader {
    /// Whether lists are read as they are stored. Otherwise a compressed list is decompressed.
    pub is_raw: bool,
    /// Whether every line of a list is a pattern as it stands, even one that is empty, has trailing
    /// blanks or starts with `#`.
    pub keeps_whole_lines: bool,
    /// If set, every list is a sheet, and this is the column of its patterns: a heading in any
    /// case, or a number from 1. Pairs of primers, or the barcodes of two mates, may be in two
    /// columns, with a comma between.
    pub pattern_column: Option<String>,
    /// The column of a sheet that names its patterns: a heading in any case, or a number from 1.
    pub name_column: Option<String>,
    /// Whether several patterns of a sheet may have one name. Otherwise a column that repeats a
    /// name is not chosen for the names, unless it is a column of samples.
    pub shares_names: bool,
    /// Whether duplicates are kept, so that a pattern's index is its position in the input. That
    /// also saves time in a search that never reports which pattern matched.
    pub keeps_duplicates: bool,
    /// Whether the patterns are meant for [`Patterns::into_pairs`]. Duplicates are then kept, dye
    /// labels are dropped, and a sheet may have columns of forward primers, reverse primers and
    /// probes.
    pub takes_pairs: bool,
    /// Whether the reads come in pairs. A sheet may then have a column of barcodes for each mate,
    /// and each of its rows is one pattern.
    pub has_mates: bool,
    /// Whether the patterns are a reference for a search of k-mers. Reading then fails as soon as
    /// they are too long for that.
    pub is_reference: bool,
    /// Whether a list that is FASTA or FASTQ changes the syntax from [`Syntax::Bytes`] to
    /// [`Syntax::Residues`].
    pub detects_sequences: bool,
    /// Whether no sequence is a motif. None is among pairs of primers or in a reference either.
    pub ignores_motifs: bool,
    /// The PAMs that follow each pattern in the search, such as `NGG`. If every pattern is 20 bases
    /// followed by one of them, or by `NNN`, that part is taken off, with a warning.
    pub pams: Vec<String>,
    syntax: Syntax,
    patterns: Patterns,
    seen: SeenPatterns,
    /// What is known of the cut marks in the current list, or else in the typed patterns.
    cuts: CutMarks,
    /// The name of the current file and a colon, with which its warnings start.
    warning_prefix: String,
    file: Option<Arc<Path>>,
    pattern_warnings: usize,
    has_warned_of_blanks: bool,
    /// The decompressor sets this if the current file seems to be truncated.
    end_warning: Arc<OnceLock<&'static str>>,
}

/// Decides whether a leading `^` is an anchor or an enzyme's cut, which only a whole list shows.
#[derive(Default)]
struct CutMarks {
    /// The patterns whose only sign is a leading `^`. They are motifs until the list has ended.
    undecided: Vec<usize>,
    /// Whether some pattern has a cut mark of another kind.
    has_others: bool,
}

impl CutMarks {
    fn end_list(self, patterns: &mut Patterns) {
        for index in self.undecided.into_iter().filter(|_| self.has_others) {
            patterns.motifs.remove(&index);
        }
    }
}

impl Patterns {
    /// Reads patterns as a person would type them.
    pub fn new(syntax: Syntax, typed: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Self> {
        let mut reader = Reader::new(syntax);
        typed.into_iter().try_for_each(|pattern| reader.add(pattern.as_ref()))?;
        Ok(reader.finish())
    }
}

impl Reader {
    /// A reader that has no patterns yet.
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, ..Self::default() }
    }

    /// How patterns are being read.
    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// Returns the patterns that were read.
    pub fn finish(mut self) -> Patterns {
        self.cuts.end_list(&mut self.patterns);
        self.patterns = without_pams(self.patterns, &self.pams);
        self.patterns.keeps_duplicates = self.keeps_duplicates;
        self.patterns.are_residues = self.syntax == Syntax::Residues;
        self.patterns.shrunk()
    }

    /// Adds a pattern as it was typed.
    pub fn add(&mut self, typed: &[u8]) -> Result {
        match self.syntax {
            Syntax::Lines => {
                typed.split(|&byte| byte == b'\n').try_for_each(|line| self.add_line(line))
            }
            _ if typed.is_empty() => self.add_line(typed),
            Syntax::Bytes => self.add_line(typed),
            Syntax::Hex => {
                let mut hex = HexLines::new(true);
                let mut lines = (1..).zip(typed.split(|&byte| byte == b'\n'));
                let parsed = lines
                    .try_for_each(|(number, line)| hex.read(number, line))
                    .and_then(|()| hex.take());
                let pattern = parsed.map_err(|error| Error {
                    line: error.line.filter(|_| typed.contains(&b'\n')),
                    ..error.of_pattern(typed)
                })?;
                self.add_required_hex(pattern, &[])
            }
            Syntax::Residues => self.add_typed_residues(typed),
            Syntax::Ids => self.add_id(listed_id(typed)),
        }
    }

    /// Adds a pattern for each line, record or row of a file.
    pub fn read_list(&mut self, input: &Input) -> Result {
        self.read(input, Self::add_list)
    }

    /// Adds a whole file as one pattern, under the file's name. Records and IDs are read as in a
    /// list.
    pub fn read_whole(&mut self, input: &Input) -> Result {
        self.read(input, if self.syntax == Syntax::Ids { Self::add_list } else { Self::add_whole })
    }

    fn read(&mut self, input: &Input, add: fn(&mut Self, &Input) -> Result) -> Result {
        self.warning_prefix = format!("{}: ", safe_name(input.name.as_os_str().as_encoded_bytes()));
        self.file = Some(input.name.as_path().into());
        let typed_cuts = std::mem::take(&mut self.cuts);
        let added = add(self, input);
        std::mem::replace(&mut self.cuts, typed_cuts).end_list(&mut self.patterns);
        if let Some(warning) = std::mem::take(&mut self.end_warning).get() {
            self.warn(WarningKind::Other, warning);
        }
        self.warning_prefix.clear();
        added.map_err(|error| Error { file: Some(input.name.clone()), ..error })
    }

    fn open(&self, input: &Input, decompresses: bool, transcodes: bool) -> Result<UnpackedText> {
        let unpacking =
            if decompresses && !self.is_raw { Unpacking::Everything } else { Unpacking::Nothing };
        let decoding = match self.syntax {
            Syntax::Residues => DecodePolicy::Records(None),
            _ if transcodes => DecodePolicy::Utf8 { skips_mark: false },
            _ => DecodePolicy::Bytes,
        };
        let opener = Opener { unpacking, decoding, ..Opener::default() };
        Ok(opener.open_as_text(
            input.stream(&[], Watch::default(), None)?,
            &input.name,
            false,
            &self.end_warning,
        )?)
    }

    fn warn(&mut self, kind: WarningKind, text: impl Display) {
        self.patterns
            .warnings
            .push(Warning { kind, text: format!("{}{text}", self.warning_prefix) });
    }

    fn warn_of_pattern(&mut self, text: impl Display) {
        match self.pattern_warnings {
            ..MAX_PATTERN_WARNINGS => self.warn(WarningKind::Other, text),
            MAX_PATTERN_WARNINGS => self
                .warn(WarningKind::Other, "further warnings about single patterns are not shown"),
            _ => {}
        }
        self.pattern_warnings += 1;
    }

    fn warn_of_comments(&mut self, summary: &ListSummary) {
        match summary.comments {
            0 => {}
            1 => self
                .warn(WarningKind::Comments, "1 line starts with #, and was left out as a comment"),
            count => self.warn(
                WarningKind::Comments,
                format_args!("{count} lines start with #, and were left out as comments"),
            ),
        }
    }

    fn add_list(&mut self, input: &Input) -> Result {
        let mut list = self.open(input, true, self.syntax != Syntax::Lines)?;
        if self.pattern_column.is_some() {
            return self.add_sheet(&lines::read_text(list)?);
        }
        if self.syntax == Syntax::Bytes
            && let Some(format) = sure_format(list.stream.buffered())
        {
            if self.detects_sequences {
                (self.syntax, list.format) = (Syntax::Residues, Some(format));
            } else if !self.keeps_whole_lines && !self.is_raw {
                self.warn(
                    WarningKind::SequencesAsLines,
                    "it holds sequences, but each line is taken for one pattern",
                );
            }
        }
        match (self.syntax, list.format) {
            (Syntax::Lines, _) => lines::each_raw_line(&mut list.stream, |_, line| {
                self.add_line(line.strip_suffix(b"\n").unwrap_or(line))
            }),
            (Syntax::Bytes, _) if self.keeps_whole_lines => {
                lines::each_line(list, |_, line| self.add_line(line))
            }
            (Syntax::Bytes, _) => self.add_plain_list(list),
            (Syntax::Hex, _) => self.add_hex_list(list),
            (Syntax::Residues, Some(format)) => {
                records::each_record(list.stream, format, |id, residues| {
                    self.add_record(id, residues)
                })
            }
            (Syntax::Residues, None) => match lines::read_sequence_text(list)? {
                text if sheet::is_sequence_sheet(&text) => self.add_sheet(&text),
                text => {
                    lines::sequence_lines(&text).try_for_each(|line| self.add_typed_residues(line))
                }
            },
            (Syntax::Ids, _) => {
                let summary = plain_list::read(list, |line| match listed_id(line) {
                    [] => Ok(()),
                    id => self.add_id(id),
                })?;
                self.warn_of_comments(&summary);
                Ok(())
            }
        }
    }

    fn add_plain_list(&mut self, list: UnpackedText) -> Result {
        let summary = plain_list::read(list, |line| self.add_line(line))?;
        self.warn_of_comments(&summary);
        if let Some(line) = summary.first_line_with_trailing_blanks
            && !std::mem::replace(&mut self.has_warned_of_blanks, true)
        {
            let text =
                format_args!("line {line} ends in blanks, which are dropped from every line");
            self.warn(WarningKind::TrailingBlanks, text);
        }
        if summary.looks_like_utf16() && !self.is_raw {
            self.warn(
                WarningKind::Other,
                "the list seems to be UTF-16 without a byte order mark; save it as UTF-8",
            );
        } else if summary.is_sample_sheet() {
            self.warn(
                WarningKind::SampleSheetAsLines,
                "it is a sample sheet, but each whole line is one pattern",
            );
        } else if summary.looks_like_sheet() {
            self.warn(
                WarningKind::SheetAsLines,
                "the list seems to have columns, but each whole line is one pattern",
            );
        }
        Ok(())
    }

    fn add_hex_list(&mut self, list: UnpackedText) -> Result {
        let mut hex = HexLines::new(true);
        lines::each_line(list, |number, line| {
            self.patterns.has_empty |= line.is_empty() && self.keeps_whole_lines && !hex.is_open();
            hex.read(number, line)?;
            if hex.is_open() {
                Ok(())
            } else {
                hex.take()?.map_or(Ok(()), |pattern| self.add_hex(pattern))
            }
        })?;
        // This fails if the list ends inside a bracket or a comment.
        hex.take().map(drop)
    }

    fn add_whole(&mut self, input: &Input) -> Result {
        let is_text = matches!(self.syntax, Syntax::Hex | Syntax::Residues);
        let file = self.open(input, self.syntax == Syntax::Residues, is_text)?;
        let name = input.name.as_os_str().as_encoded_bytes();
        match (self.syntax, file.format) {
            (Syntax::Hex, _) => {
                let mut hex = HexLines::new(false);
                lines::each_line(file, |number, line| hex.read(number, line))?;
                self.add_required_hex(hex.take()?, name)
            }
            (Syntax::Residues, Some(format)) => {
                records::each_record(file.stream, format, |id, residues| {
                    self.add_record(id, residues)
                })
            }
            (Syntax::Residues, None) => match lines::read_sequence_text(file)? {
                text if sheet::is_sequence_sheet(&text) => Err(Error::malformed(
                    "the file is a sheet, not one sequence; give it as a list",
                )),
                text => self.add_residues(
                    &Vec::from_iter(lines::sequence_lines(&text).map(residues::clean)).concat(),
                    name,
                    false,
                ),
            },
            _ => {
                check_len(input.stated_len().unwrap_or(0))?;
                let mut pattern = Vec::new();
                file.stream.take(Searcher::MAX_PATTERN_LEN as u64 + 1).read_to_end(&mut pattern)?;
                self.insert(&pattern, &[], name, false)
            }
        }
    }

    fn add_record(&mut self, id: &[u8], residues: &[u8]) -> Result {
        let given = &*self.without_dyes(residues);
        match &*residues::clean(given) {
            [] if id.is_empty() => {}
            [] if self.takes_pairs => {
                return Err(Error::malformed("the primer's record has no residues").of_pattern(id));
            }
            [] => self.warn_of_pattern(format_args!(
                "record {} has no residues, and was left out",
                safe_name(id)
            )),
            residues => self.add_sequence(given, residues, id, true)?,
        }
        Ok(())
    }

    fn add_sheet(&mut self, text: &[u8]) -> Result {
        let (pattern_column, name_column) = (self.pattern_column.clone(), self.name_column.clone());
        let choice = ColumnChoice {
            patterns: pattern_column.as_deref(),
            names: name_column.as_deref(),
            holds_sequences: self.syntax == Syntax::Residues,
            shares_names: self.shares_names,
            takes_pairs: self.takes_pairs,
            has_mates: self.has_mates
                && !self.takes_pairs
                && !self.is_reference
                && self.syntax == Syntax::Residues,
        };
        let may_have_samples = choice.holds_sequences && !self.takes_pairs && !self.is_reference;
        let warnings = match may_have_samples.then(|| SampleSheet::find(text)).flatten() {
            Some(samples) if choice.patterns.is_none() => samples
                .read(choice.names, |row| self.patterns.push_sample(BarcodePlace::Header, row))?,
            samples => {
                if samples.is_some() {
                    self.warn(
                        WarningKind::SampleSheetColumn,
                        "the chosen column of this sample sheet is sought in the bases of reads",
                    );
                }
                sheet::read(text, choice, |row| self.add_row(row))?
            }
        };
        for warning in warnings {
            self.warn(WarningKind::Other, warning);
        }
        Ok(())
    }

    fn add_row(&mut self, row: SelectedRow) -> Result {
        match *row.patterns {
            [first, second] if !self.takes_pairs => {
                let barcodes = [first, second].map(|cell| residues::clean(cell).into_owned());
                let sample = SampleRow { name: row.name, barcodes, lanes: Lanes::ALL };
                self.patterns.push_sample(BarcodePlace::Mates, sample)
            }
            [forward, reverse] => {
                self.add_oligo(&row, forward, Some(PrimerRole::Forward))?;
                self.add_oligo(&row, reverse, Some(PrimerRole::Reverse))?;
                row.probes
                    .iter()
                    .try_for_each(|it| self.add_oligo(&row, it, Some(PrimerRole::Probe)))
            }
            _ if self.takes_pairs => self.add_oligo(&row, row.patterns[0], row.role),
            _ => self.add_cell(row.line, row.patterns[0], row.name),
        }
    }

    fn add_oligo(&mut self, row: &SelectedRow, cell: &[u8], role: Option<PrimerRole>) -> Result {
        let source = OligoSource {
            file: self.file.clone(),
            line: row.line,
            role,
            is_in_paired_row: row.patterns.len() == 2,
            chromosome: row.chromosome.to_vec(),
        };
        self.patterns.oligo_sources.insert(self.patterns.len(), source);
        self.add_cell(row.line, cell, row.name)
    }

    fn without_dyes<'a>(&self, given: &'a [u8]) -> Cow<'a, [u8]> {
        if self.takes_pairs { without_labels(given) } else { given.into() }
    }

    /// Adds the pattern in a cell of a sheet. `name` is empty if its row has no name.
    fn add_cell(&mut self, line: u64, cell: &[u8], name: &[u8]) -> Result {
        match self.syntax {
            Syntax::Bytes | Syntax::Lines => self.insert(cell, &[], name, !name.is_empty()),
            Syntax::Hex => {
                let mut hex = HexLines::new(true);
                hex.read(line, cell)?;
                self.add_required_hex(hex.take()?, name)
            }
            Syntax::Residues if name.is_empty() => self.add_typed_residues(cell),
            Syntax::Residues => {
                let given = self.without_dyes(cell);
                self.add_sequence(&given, &residues::clean(&given), name, true)
            }
            Syntax::Ids => self.add_id(listed_id(cell)),
        }
    }

    fn add_line(&mut self, line: &[u8]) -> Result {
        self.patterns.has_empty |= line.is_empty();
        if line.is_empty() { Ok(()) } else { self.insert(line, &[], &[], false) }
    }

    fn add_id(&mut self, id: &[u8]) -> Result {
        if id.iter().any(|byte| b",\"".contains(byte)) {
            self.warn_of_pattern(format_args!(
                "{} is read as one ID, because only a blank ends an ID",
                safe_name(id)
            ));
        }
        self.insert(id, &[], &[], false)
    }

    /// Adds a sequence that has no name. Its text as it was written serves as one.
    fn add_typed_residues(&mut self, given: &[u8]) -> Result {
        if self.takes_pairs && pairs::has_two_primers(given) {
            return Err(Error::malformed(
                "it seems to be two primers; put a tab or a comma between them",
            )
            .of_pattern(given));
        }
        if residues::has_name_in_it(given) {
            self.warn_of_pattern(format_args!(
                "{} is searched as one sequence; a name needs a tab or a comma after it",
                describe(given)
            ));
        }
        let bare = self.without_dyes(given);
        self.add_sequence(&bare, &residues::clean(&bare), given.trim_ascii(), false)
    }

    /// Adds a motif or plain residues. `cleaned` is what [`residues::clean`] makes of `given`.
    fn add_sequence(
        &mut self,
        given: &[u8],
        cleaned: &[u8],
        name: &[u8],
        is_named: bool,
    ) -> Result {
        let reads_motifs = !(self.ignores_motifs || self.takes_pairs || self.is_reference);
        if !reads_motifs || residues::is_all_letters(given) {
            return self.add_residues(cleaned, name, is_named);
        }
        let Some(motif) = Motif::recognise(given, cleaned).map_err(|it| it.of_pattern(name))?
        else {
            self.cuts.has_others |= residues::has_cut_marks(given);
            return self.add_residues(cleaned, name, is_named);
        };
        if residues::has_flanks(cleaned) {
            self.warn_of_pattern(format_args!(
                "{} is read as a motif, in which a dot is any residue; give a peptide without its \
                 flanks",
                describe(name)
            ));
        }
        if self.keeps_duplicates || self.seen.insert_motif(&motif, is_named.then_some(name)) {
            let (index, text) = (self.patterns.len(), given.trim_ascii());
            // The residues of what may yet be an enzyme's site are stored without the `^`.
            let may_be_site = cleaned.iter().all(|&letter| residues::is_code(letter));
            self.push(if may_be_site { cleaned } else { text }, &[], name)?;
            self.cuts.undecided.extend(may_be_site.then_some(index));
            self.patterns.motifs.insert(index, motif);
        }
        Ok(())
    }

    fn add_residues(&mut self, residues: &[u8], name: &[u8], is_named: bool) -> Result {
        if let Some(barcode) = residues::without_gem_well(residues) {
            // The same barcode in another GEM well is another cell, so it is not a duplicate.
            return self.insert(barcode, &[], name, true);
        }
        if let Some(stray) = residues::first_stray(residues) {
            self.warn_of_pattern(format_args!(
                "{} holds '{}', which is no residue",
                describe(name),
                safe_name(stray)
            ));
        }
        self.insert(residues, &[], if name == residues && !is_named { &[] } else { name }, is_named)
    }

    /// Adds the hex pattern of a text that must hold one. A `name` that is not empty replaces its
    /// label.
    fn add_required_hex(&mut self, pattern: Option<HexPattern>, name: &[u8]) -> Result {
        let pattern = pattern.ok_or(crate::Error::EmptyPattern { pattern: self.patterns.len() })?;
        self.add_hex(if name.is_empty() {
            pattern
        } else {
            HexPattern { label: name.to_vec(), ..pattern }
        })
    }

    fn add_hex(&mut self, HexPattern { signature, label, is_named }: HexPattern) -> Result {
        if let Some((bytes, mask)) = signature.as_plain() {
            let has_wildcards = mask.iter().any(|&bits| bits != 0xff);
            return self.insert(bytes, if has_wildcards { mask } else { &[] }, &label, is_named);
        }
        if self.keeps_duplicates
            || self.seen.insert_signature(&signature, is_named.then_some(&label))
        {
            self.push(&[], &[], &label)?;
            self.patterns.signatures.insert(self.patterns.len() - 1, signature);
        }
        Ok(())
    }

    /// Adds a pattern unless it is a duplicate. If `is_named` is set, `label` is a name, which
    /// tells equal patterns apart.
    fn insert(&mut self, pattern: &[u8], mask: &[u8], label: &[u8], is_named: bool) -> Result {
        if pattern.is_empty() {
            return Err(crate::Error::EmptyPattern { pattern: self.patterns.len() }.into());
        }
        check_len(pattern.len() as u64)?;
        if self.takes_pairs
            || (self.keeps_duplicates
                && (self.patterns.len() < Searcher::MAX_PATTERNS
                    || self.patterns.has_gaps()
                    || self.patterns.has_motifs()))
        {
            return self.push(pattern, mask, label);
        }
        if std::mem::take(&mut self.keeps_duplicates) {
            // The limit on patterns has been reached. Duplicates do not count towards it, so they
            // are dropped after all.
            let mut all = std::mem::take(&mut self.patterns);
            self.patterns.warnings = std::mem::take(&mut all.warnings);
            self.patterns.has_empty = all.has_empty;
            all.iter().try_for_each(|(pattern, mask)| self.insert(pattern, mask, &[], false))?;
        }
        if self.seen.insert(&self.patterns, pattern, mask, is_named.then_some(label)) {
            self.push(pattern, mask, label)?;
        }
        Ok(())
    }

    fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) -> Result {
        if self.patterns.len() == Searcher::MAX_PATTERNS {
            return Err(crate::Error::TooManyPatterns.into());
        }
        if self.is_reference {
            self.patterns.check_reference_len(pattern.len())?;
        }
        self.patterns.push(pattern, mask, label);
        Ok(())
    }
}

/// Returns the ID on a line of a list, without the quotes that a spreadsheet or R puts around it.
fn listed_id(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii();
    let line = line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line);
    let ([b'>' | b'@', header @ ..] | header) = line;
    let id = id_of(header);
    &id[..id.windows(2).position(|pair| pair == "\u{a0}".as_bytes()).unwrap_or(id.len())]
}
