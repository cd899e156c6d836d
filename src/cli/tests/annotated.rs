//! Tests of FASTA and FASTQ with no sequence flag, whose matches have the file's own offsets.

use std::ops::Range;

use serde_json::Value;

use super::*;

/// A generated file, with what each of its parts is.
#[derive(Default)]
struct File {
    bytes: String,
    records: Vec<Record>,
    /// The offsets of the qualities and `+` lines, without their line ends.
    hidden: Vec<Range<usize>>,
    /// The offset of the fault from which on the file is text, if it has one.
    fault: Option<usize>,
}

#[derive(Default)]
struct Record {
    id: String,
    stored: Range<usize>,
    /// The offset of each residue.
    residues: Vec<usize>,
}

impl File {
    fn random(rng: &mut Rng, letters: &str) -> Self {
        let mut file = Self::default();
        let is_fastq = rng.bool();
        let line_end = rng.choice(["\n", "\n", "\r\n", " \n", "\n\n\n\n\n\n"]).unwrap();
        let line_end = if is_fastq && line_end.len() > 2 { "\n" } else { line_end };
        file.bytes += rng.choice(["", "", "", "\u{feff}", "; ACCA\n", "\u{feff}; A\n"]).unwrap();
        for index in 0..rng.choice([1, 3, 12]).unwrap() {
            let id = format!("{}{index}", random_text(rng, "AACx", index * 7 % 11));
            let start = file.bytes.len();
            let mark = if is_fastq { '@' } else { '>' };
            file.bytes += &format!("{mark}{id} {}{line_end}", random_text(rng, "AC", 5));
            let len = rng.choice([0, 3, 40, 100, 100, 700, 5000]).unwrap();
            let len = if index == 0 { len.max(1) } else { len };
            let width = rng.choice([1, 7, 33, 60, 70, 128, 9000, 9000, 9000]).unwrap();
            let mut residues = Vec::new();
            for line in random_text(rng, letters, len).as_bytes().chunks(width) {
                residues.extend(file.bytes.len()..file.bytes.len() + line.len());
                file.bytes += str::from_utf8(line).unwrap();
                file.bytes += line_end;
                if !is_fastq && rng.u8(..) == 0 {
                    file.bytes += ";CACAAC\n";
                }
            }
            if is_fastq {
                file.bytes += if len == 0 { line_end } else { "" };
                let separator = rng.choice(["+", "+", "+AACA"]).unwrap();
                for line in [separator, &random_text(rng, "AAC@+", len)] {
                    file.hidden.push(file.bytes.len()..file.bytes.len() + line.len());
                    file.bytes += line;
                    file.bytes += line_end;
                }
            }
            file.records.push(Record { id, stored: start..file.bytes.len(), residues });
        }
        if rng.u8(..4) == 0 {
            file.fault = Some(file.bytes.len());
            if is_fastq {
                file.bytes += "no record\n";
            } else {
                // A file that lacks its final newline was joined to another.
                file.records.last_mut().unwrap().residues.push(file.bytes.len());
                file.bytes += "A>CA\n";
            }
            file.bytes += &random_text(rng, "AACac\n>@", 300);
            file.bytes += "\n";
        }
        file
    }

    fn residues(&self, record: &Record) -> Vec<u8> {
        record.residues.iter().map(|&at| self.bytes.as_bytes()[at]).collect()
    }

    /// Returns every match of `patterns` with at most `allowed` mismatches, in order.
    fn matches(&self, patterns: &[String], allowed: usize) -> Vec<Site> {
        let bytes = self.bytes.as_bytes();
        let mut is_residue = vec![false; bytes.len()];
        let mut is_hidden = vec![false; bytes.len()];
        self.records.iter().flat_map(|it| &it.residues).for_each(|&at| is_residue[at] = true);
        self.hidden.iter().for_each(|range| is_hidden[range.clone()].fill(true));
        let fold = |letter: &u8| match letter.to_ascii_uppercase() {
            b'U' => b'T',
            letter => letter,
        };
        let mut sites = Vec::new();
        for (pattern, own) in patterns.iter().map(String::as_bytes).enumerate() {
            for record in &self.records {
                for (start, window) in self.residues(record).windows(own.len()).enumerate() {
                    if window.iter().zip(own).filter(|(a, b)| fold(a) != fold(b)).count() <= allowed
                    {
                        let (offset, last) = (record.residues[start], start + own.len() - 1);
                        let end = record.residues[last] + 1;
                        sites.push(Site {
                            offset,
                            pattern,
                            end,
                            at: Some((record.id.clone(), start)),
                        });
                    }
                }
            }
            for (offset, window) in bytes.windows(own.len()).enumerate() {
                let end = offset + own.len();
                let is_text = |at: usize| !is_residue[at] && !bytes[at].is_ascii_whitespace();
                let crosses_fault = (offset..end).any(is_text) && !window.contains(&b'\n');
                if window.iter().zip(own).filter(|(a, b)| a != b).count() <= allowed
                    && !is_hidden[offset..end].contains(&true)
                    && (!is_residue[offset..end].contains(&true) || crosses_fault)
                {
                    sites.push(Site { offset, pattern, end, at: None });
                }
            }
        }
        sites.sort_by_key(|site| (site.offset, site.pattern, site.at.is_none()));
        sites.dedup_by_key(|site| (site.offset, site.pattern));
        sites
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Site {
    offset: usize,
    pattern: usize,
    end: usize,
    /// The record's ID and the position in it.
    at: Option<(String, usize)>,
}

fn objects(run: &Run) -> Vec<Value> {
    assert_eq!(run.messages, "");
    run.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn number(object: &Value, key: &str) -> usize {
    object[key].as_u64().unwrap() as usize
}

fn sites(run: &Run, patterns: &[String]) -> Vec<Site> {
    let site = |object: &Value| Site {
        offset: number(object, "offset"),
        pattern: patterns.iter().position(|pattern| object["pattern"] == **pattern).unwrap(),
        end: number(object, "offset") + number(object, "length"),
        at: object["id"].as_str().map(|id| (id.to_owned(), number(object, "start"))),
    };
    objects(run).iter().map(site).collect()
}

/// The tiniest blocks take too long on a long file.
fn setup_for(rng: &mut Rng, len: usize) -> Setup {
    let setup = Setup::random(rng);
    Setup { block_len: setup.block_len.max(len / 300 + 1), ..setup }
}

fn patterns_in(rng: &mut Rng, file: &File) -> Vec<String> {
    let record = rng.choice(&file.records).unwrap();
    random_patterns(rng, "AC", str::from_utf8(&file.residues(record)).unwrap())
}

#[test]
fn headers_are_text_and_residues_cross_line_breaks_and_qualities_are_not_searched() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let letters = rng.choice(["AAC", "AACacTU"]).unwrap();
        let file = File::random(rng, letters);
        let patterns = patterns_in(rng, &file);
        let mut flags = pattern_flags(&patterns);
        let is_long = patterns.iter().all(|pattern| pattern.len() > 4);
        let allowed = usize::from(is_long && maybe(rng, 2, &mut flags, "-k1"));
        let mut expected = file.matches(&patterns, allowed);
        // A match in a comment shares no byte with the one in the residues around it.
        let can_nest = file.bytes.contains(";C");
        if allowed == 0 && !can_nest && maybe(rng, 3, &mut flags, "--no-overlap") {
            expected.sort_by_key(|site| (site.offset, std::cmp::Reverse(site.end), site.pattern));
            let mut end = 0;
            expected.retain(|site| {
                let is_clear = site.offset >= end;
                end = if is_clear { site.end } else { end };
                is_clear
            });
        }
        let setup = setup_for(rng, file.bytes.len());
        let context = format!("seed {seed}: {setup:?} {flags:?}");
        let run = |flag| setup.run(&[&flags[..], &words(flag)].concat(), &[file.bytes.as_bytes()]);
        let found = sites(&run("--json"), &patterns);
        let differing = found.iter().zip(&expected).find(|(found, expected)| found != expected);
        assert_eq!((differing, found.len()), (None, expected.len()), "{context}");
        assert_eq!(run("-c").out, format!("{}\n", expected.len()), "{context}");
        let count_of = |pattern| expected.iter().filter(|site| site.pattern == pattern).count();
        let table = patterns.iter().enumerate();
        let table = table.map(|(index, name)| format!("{name}\t{}\n", count_of(index)));
        assert_eq!(run("--count-per-pattern").out, String::from_iter(table), "{context}");
    }
}

#[test]
fn inverting_selects_whole_records_and_the_lines_outside_them() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let file = File::random(rng, "AACacTU");
        let patterns = patterns_in(rng, &file);
        let found = file.matches(&patterns, 0);
        let mut ends = Vec::from_iter(file.records.iter().map(|record| record.stored.end));
        let records = file.records[0].stored.start..file.fault.unwrap_or(file.bytes.len());
        // In FASTA, the line with the fault still belongs to the last record.
        if file.fault.is_some() && file.hidden.is_empty() {
            ends.pop();
        }
        let newlines = file.bytes.match_indices('\n').map(|(at, _)| at);
        ends.extend(newlines.filter(|at| !records.contains(at)).map(|at| at + 1));
        ends.sort_unstable();
        let units = std::iter::once(0).chain(ends.clone()).zip(ends).map(|(start, end)| start..end);
        let mut flags = [pattern_flags(&patterns), words("-v")].concat();
        let limit = if maybe(rng, 4, &mut flags, "-m2") { 2 } else { usize::MAX };
        let kept = units.filter(|unit| !found.iter().any(|site| unit.contains(&site.offset)));
        let kept = kept.map(|unit| &file.bytes[unit]).filter(|unit| !unit.trim().is_empty());
        let kept = Vec::from_iter(kept.take(limit));
        let setup = setup_for(rng, file.bytes.len());
        let context = format!("seed {seed}: {setup:?} {flags:?}");
        assert!(setup.run(&flags, &[file.bytes.as_bytes()]).out == kept.concat(), "{context}");
        let count = setup.run(&[flags, words("-c")].concat(), &[file.bytes.as_bytes()]);
        assert_eq!(count.out, format!("{}\n", kept.len()), "{context}");
    }
}

#[test]
fn residues_have_the_matches_with_edits_that_a_search_of_sequences_finds() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let file = File::random(rng, "GGTgt");
        let bytes = &file.bytes.as_bytes()[..file.fault.unwrap_or(file.bytes.len())];
        let pattern = random_text(rng, "GGT", 9);
        let setup = setup_for(rng, bytes.len());
        let run = |flags: String| objects(&setup.run(&words(&flags), &[bytes]));
        let flags = format!("--json --edits 2 {pattern}");
        let fields =
            |object: &Value, start| ["id", start, "edits", "cigar"].map(|key| object[key].clone());
        let plain = Vec::from_iter(run(flags.clone()).iter().map(|it| fields(it, "start")));
        let format = if file.hidden.is_empty() { "--fasta" } else { "--fastq" };
        let flagged = run(format!("{format} {flags}"));
        let flagged = Vec::from_iter(flagged.iter().map(|it| fields(it, "offset")));
        assert!(plain == flagged, "seed {seed}: {setup:?} {pattern}");
    }
}

#[test]
fn excerpts_and_lines_do_not_depend_on_where_blocks_end() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let file = File::random(rng, "ACGTacgt");
        let pattern = [random_text(rng, "ACGT", 4)];
        let shape =
            rng.choice(["--context-bytes 9", "-n", "--lines --column", "-w", "-o"]).unwrap();
        let flags = [pattern_flags(&pattern), words("--json"), words(shape)].concat();
        let setup = setup_for(rng, file.bytes.len());
        let whole = Setup { block_len: 1 << 18, route: Some(Route::Read), ..setup };
        let run = |setup: Setup| setup.run(&flags, &[file.bytes.as_bytes()]);
        assert!(run(setup) == run(whole), "seed {seed}: {setup:?} {flags:?}");
    }
}

#[test]
fn pattern_that_holds_whitespace_matches_the_stored_bytes() {
    let patterns = ["CG\nT", "CGT", "b\nAA", "T\n+", "\n@c"].map(String::from);
    let fasta: &[u8] = b">a b\nAACG\nTT\n";
    let fastq: &[u8] = b"@a b\nAACGT\n+\nIIIII\n@c\nA\n+\nI\n";
    for seed in seeds(20) {
        let setup = Setup::random(&mut Rng::with_seed(seed));
        let flags = [pattern_flags(&patterns), words("--json")].concat();
        let found = |file| {
            let sites = sites(&setup.run(&flags, &[file]), &patterns);
            Vec::from_iter(sites.iter().map(|site| [site.offset, site.end, site.pattern]))
        };
        assert_eq!(found(fasta), [[3, 7, 2], [7, 11, 0], [7, 11, 1]], "seed {seed}");
        assert_eq!(found(fastq), [[3, 7, 2], [7, 10, 1], [18, 21, 4]], "seed {seed}");
    }
}

/// Whatever a file is taken for, only qualities and `+` lines may hide what its bytes hold.
#[test]
fn default_finds_every_match_of_four_bytes_that_raw_finds() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let letters = rng.choice(["AAC", "ACGTRYNu", "MKLVE", "AC -*1"]).unwrap();
        let file = File::random(rng, letters);
        let marks: [&[u8]; 8] = [
            b"",
            b"",
            b"",
            b"\xff\xfe",
            b"\xfe\xff",
            b"\xff\xfe\0\0",
            b"\0\0\xfe\xff",
            b"\xff\xfea\0\n\0",
        ];
        let mark = rng.choice(marks).unwrap();
        let bytes = [mark, file.bytes.as_bytes()].concat();
        let lines =
            file.bytes.split(['\n', '\r']).filter(|line| line.len() >= 4 && line.is_ascii());
        let Some(line) = rng.choice(Vec::from_iter(lines)) else { continue };
        let rest = &line[rng.usize(..=line.len() - 4)..];
        let pattern = [rest[..rest.len().min(rng.usize(4..12))].to_owned()];
        let setup = setup_for(rng, bytes.len());
        let context = format!("seed {seed}: {setup:?} {pattern:?}");
        let run = |flags| setup.run(&[pattern_flags(&pattern), words(flags)].concat(), &[&bytes]);
        let offsets =
            |flags| Vec::from_iter(sites(&run(flags), &pattern).iter().map(|it| it.offset));
        let is_hidden =
            |at: &usize| mark.is_empty() && file.hidden.iter().any(|it| it.contains(at));
        let (raw, default) = (offsets("--json --raw"), offsets("--json"));
        let missed = raw.iter().find(|at| default.binary_search(at).is_err() && !is_hidden(at));
        assert_eq!(missed, None, "{context}");
        let lines = run("--lines -o").out.lines().filter(|&line| line == pattern[0]).count();
        assert!(lines >= run("--raw --lines -o").out.lines().count(), "{context}");
    }
}
