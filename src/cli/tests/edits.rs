//! Tests of `--edits` with every kind of output. The best of several overlapping spans must be
//! chosen only among those that the other flags allow.

use std::cmp::Reverse;
use std::ops::Range;

use super::codes::accepts;
use super::edit_rule::{Limits, Span, check_cigar, edit, sites};
use super::sequences::{random_record, reverse_complement, strands_of};
use super::*;

/// A span, its pattern and its strand.
type Site = (Span, usize, char);

fn flags_of(limits: Limits) -> Vec<String> {
    let Limits { edits, gaps, exact_start, exact_end } = limits;
    words(&format!(
        "--edits={edits} --max-gaps={gaps} --exact-start={exact_start} --exact-end={exact_end}"
    ))
}

/// Returns distinct patterns that are long enough for the limits. Most are a substring of the text
/// with a few edits.
fn patterns_in(rng: &mut Rng, text: &[char], letters: &[char], limits: Limits) -> Vec<String> {
    let mut patterns = Vec::new();
    for _ in 0..rng.choice([1, 1, 2, 4]).unwrap() {
        let shortest = limits.edits + limits.exact_start + limits.exact_end + 1;
        let len = shortest + rng.usize(1..10);
        let start = [0, rng.usize(..=text.len()), text.len().saturating_sub(5)];
        let own = text
            .iter()
            .cycle()
            .skip(start[rng.usize(..3)])
            .take(len)
            .filter(|letter| letters.contains(letter));
        let mut pattern = Vec::from_iter(own.copied().chain([letters[0]]));
        edit(rng, &mut pattern, letters, limits.edits);
        pattern.resize(pattern.len().max(shortest), letters[0]);
        let pattern = String::from_iter(pattern);
        patterns.extend((!patterns.contains(&pattern)).then_some(pattern));
    }
    patterns
}

fn maybe_range(rng: &mut Rng, flags: &mut Vec<String>, len: usize) -> Option<Range<usize>> {
    let skip = rng.usize(1..len / 2 + 2);
    let length = rng.usize(..len + 20);
    (rng.u8(..4) == 0)
        .then(|| flags.extend(words(&format!("--skip={skip} --length={length}"))))
        .map(|()| skip..skip + length)
}

fn in_order(mut all: Vec<Site>, no_overlap: bool) -> Vec<Site> {
    all.sort_by_key(|&(span, pattern, _)| (span.start, Reverse(span.len), pattern));
    let mut previous_end = [0; 2];
    all.retain(|&(span, _, strand)| {
        let previous_end = &mut previous_end[usize::from(strand == '-')];
        let is_kept = !no_overlap || span.start >= *previous_end;
        if is_kept {
            *previous_end = span.range().end;
        }
        is_kept
    });
    all.sort_by_key(|&(span, pattern, strand)| (span.start, pattern, strand));
    all
}

fn objects(run: &Run) -> Vec<serde_json::Value> {
    assert_eq!(run.messages.lines().find(|line| !line.starts_with("hint")), None);
    run.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn numbers(object: &serde_json::Value) -> [usize; 3] {
    ["offset", "length", "edits"].map(|key| object[key].as_u64().unwrap() as usize)
}

/// A text's characters, each with the stored bytes that it stands for.
struct Text {
    letters: Vec<char>,
    places: Vec<Range<usize>>,
}

impl Text {
    fn stored(&self, span: Span) -> Range<usize> {
        self.places[span.start].start..self.places[span.range().end - 1].end
    }

    fn sites(
        &self,
        patterns: &[String],
        limits: Limits,
        counts: impl Fn(Span) -> bool,
    ) -> Vec<Site> {
        let of_pattern = |(index, pattern): (usize, &String)| {
            let ours = Vec::from_iter(pattern.chars());
            let mut spans = limits.spans(ours.len(), self.letters.len(), |position, at| {
                ours[position] == self.letters[at]
            });
            spans.retain(|&span| counts(span));
            sites(spans, None).into_iter().map(move |span| (span, index, '+'))
        };
        patterns.iter().enumerate().flat_map(of_pattern).collect()
    }

    fn check_rows(&self, run: &Run, patterns: &[String], expected: &[Site], case: &str) {
        let objects = objects(run);
        let row =
            |&(span, ..): &Site| [self.stored(span).start, self.stored(span).len(), span.edits];
        assert_eq!(
            Vec::from_iter(objects.iter().map(numbers)),
            Vec::from_iter(expected.iter().map(row)),
            "{case}"
        );
        for (object, &(span, pattern, _)) in objects.iter().zip(expected) {
            let ours = Vec::from_iter(patterns[pattern].chars());
            assert_eq!(object["pattern"], patterns[pattern], "{case}");
            check_cigar(object["cigar"].as_str().unwrap(), ours.len(), span, |position, at| {
                ours[position] == self.letters[at]
            });
        }
    }
}

#[test]
fn rows_and_lines_of_text_follow_the_rule() {
    for seed in seeds(1200) {
        let rng = &mut Rng::with_seed(seed);
        let limits = Limits::random(rng, 3);
        let len = rng.choice([12, 80, 500]).unwrap();
        let is_utf16 = rng.u8(..5) == 0;
        let line_end = rng.choice(["\n", "\n", "\r\n"]).unwrap();
        let pieces =
            ["a", "a", "a", "b", "b", "é", "😀", " ", rng.choice([line_end, "a", "\r"]).unwrap()];
        let content = String::from_iter((0..len).map(|_| rng.choice(pieces).unwrap())) + line_end;
        let letters = Vec::from_iter(content.chars());
        let mut end = 2 * usize::from(is_utf16);
        let places = Vec::from_iter(letters.iter().map(|letter| {
            let len = if is_utf16 { 2 * letter.len_utf16() } else { letter.len_utf8() };
            end += len;
            end - len..end
        }));
        let file = match is_utf16 {
            true => {
                format!("\u{feff}{content}").encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            false => content.clone().into_bytes(),
        };
        let patterns = patterns_in(rng, &letters, &['a', 'b', 'é', '😀', ' '], limits);
        let mut flags = [pattern_flags(&patterns), flags_of(limits)].concat();
        let prints_lines = !is_utf16 && rng.bool();
        let by_line = prints_lines || maybe(rng, 3, &mut flags, "--lines");
        let as_words = maybe(rng, 4, &mut flags, "-w");
        let as_lines = prints_lines && !as_words && maybe(rng, 4, &mut flags, "-x");
        let no_overlap = maybe(rng, 4, &mut flags, "--no-overlap");
        // With a range, the file is searched as raw bytes and UTF-16 is not decoded.
        let range = if is_utf16 { None } else { maybe_range(rng, &mut flags, file.len()) };

        let text = Text { letters: letters.clone(), places };
        let letters = &letters;
        let ends_line = |at: usize| matches!(letters[at..], ['\n', ..] | ['\r', '\n', ..]);
        let is_word = |at: usize| letters.get(at).is_some_and(|letter| letter.is_alphabetic());
        let counts = |span: Span| {
            let Range { start, end } = span.range();
            let stored = text.stored(span);
            range
                .as_ref()
                .is_none_or(|range| range.start <= stored.start && stored.end <= range.end)
                && !(by_line && span.range().any(ends_line))
                && !(as_words && (is_word(start.wrapping_sub(1)) || is_word(end)))
                && (!as_lines || ((start == 0 || letters[start - 1] == '\n') && ends_line(end)))
        };
        let all = text.sites(&patterns, limits, counts);
        let setup = Setup::random(rng);
        let expected = in_order(all.clone(), no_overlap);
        let run = |more: &str| setup.run(&[&flags[..], &words(more)].concat(), &[&file]);
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        if !prints_lines {
            text.check_rows(&run("--json"), &patterns, &expected, &case);
            if !by_line {
                assert_eq!(run("-c").out, format!("{}\n", expected.len()), "{case}");
            }
            continue;
        }
        let line_of = |&(span, ..): &Site| {
            letters[..span.start].iter().filter(|&&letter| letter == '\n').count()
        };
        let lines = content.split_inclusive('\n').enumerate();
        let selected = lines.filter(|&(number, _)| all.iter().any(|site| line_of(site) == number));
        let selected =
            Vec::from_iter(selected.map(|(number, line)| format!("{}:{line}", number + 1)));
        assert_eq!(run("--lines -n").out, selected.concat(), "{case}");
        assert_eq!(run("--lines -c").out, format!("{}\n", selected.len()), "{case}");
        let matched = |&(span, ..): &Site| format!("{}\n", &content[text.stored(span)]);
        assert_eq!(
            run("--lines -o").out,
            String::from_iter(in_order(all, true).iter().map(matched)),
            "{case}"
        );
    }
}

#[test]
fn rows_cross_the_line_breaks_of_fasta_that_no_flag_announces() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let limits = Limits::random(rng, 3);
        let line_end = rng.choice(["\n", "\r\n"]).unwrap();
        let len = rng.choice([100, 700, 12_000]).unwrap();
        let width = rng.usize(30..70);
        let mut file = String::from(">r\n");
        let mut text = Text { letters: Vec::new(), places: Vec::new() };
        for (at, letter) in random_text(rng, "AACG", len).chars().enumerate() {
            file += if at > 0 && at % width == 0 { line_end } else { "" };
            text.letters.push(letter);
            text.places.push(file.len()..file.len() + 1);
            file.push(letter);
        }
        let patterns = patterns_in(rng, &text.letters, &['A', 'C', 'G'], limits);
        let mut flags = [pattern_flags(&patterns), flags_of(limits), words("--json")].concat();
        let expected = in_order(
            text.sites(&patterns, limits, |_| true),
            maybe(rng, 3, &mut flags, "--no-overlap"),
        );
        let setup = Setup {
            block_len: rng.choice([61, 1000, 11_000, 1 << 18]).unwrap(),
            ..Setup::random(rng)
        };
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        text.check_rows(&setup.run(&flags, &[file.as_bytes()]), &patterns, &expected, &case);
    }
}

/// The options of a search of sequence records, for the naive search to follow.
struct Search {
    patterns: Vec<String>,
    limits: Limits,
    strands: &'static str,
    /// The PAMs, shortest first. A search without PAMs has one empty string here.
    pams: Vec<String>,
    is_circular: bool,
    range: Option<Range<usize>>,
}

impl Search {
    fn sites(&self, residues: &str) -> Vec<Site> {
        let len = residues.len();
        let text = Vec::from_iter(
            residues.to_uppercase().repeat(1 + usize::from(self.is_circular)).chars(),
        );
        let range = self.range.clone().unwrap_or(0..usize::MAX);
        let mut found = Vec::new();
        let has_exact_end =
            self.limits.exact_start + self.limits.exact_end > 0 || !self.pams[0].is_empty();
        let strands = |index: usize| {
            if has_exact_end {
                self.strands
            } else {
                strands_of(&self.patterns[index], self.strands)
            }
        };
        for (index, strand) in (0..self.patterns.len())
            .flat_map(|index| strands(index).chars().map(move |it| (index, it)))
        {
            let mut spans = Vec::new();
            for (nth, pam) in self.pams.iter().enumerate() {
                let mut needle = self.patterns[index].clone() + pam;
                let limits = self.limits;
                let mut limits = Limits { exact_end: limits.exact_end + pam.len(), ..limits };
                if strand == '-' {
                    (needle, limits) = (reverse_complement(&needle), limits.on_reverse_strand());
                }
                let same = |position: usize, at: usize| {
                    accepts(needle.as_bytes()[position].into(), text[at])
                };
                let has_shorter = |span: &Span| {
                    let site = String::from_iter(&text[span.range()]);
                    let site = if strand == '-' { reverse_complement(&site) } else { site };
                    let fits = |other: &String| {
                        other
                            .chars()
                            .zip(site[site.len() - pam.len()..].chars())
                            .all(|(a, b)| accepts(a, b))
                    };
                    self.pams[..nth].iter().any(fits)
                };
                spans.extend(
                    limits
                        .spans(needle.len(), text.len(), same)
                        .into_iter()
                        .filter(|span| !has_shorter(span)),
                );
            }
            spans.retain(|span| {
                (range.start..len).contains(&span.start)
                    && span.len <= len
                    && span.range().end <= range.end
            });
            let lap = (self.is_circular && self.range.is_none()).then_some(len);
            found.extend(sites(spans, lap).into_iter().map(|span| (span, index, strand)));
        }
        found
    }
}

#[test]
fn rows_records_and_tables_of_sequences_follow_the_rule() {
    for seed in seeds(700) {
        let rng = &mut Rng::with_seed(seed);
        let limits = Limits::random(rng, 3);
        let is_fastq = rng.bool();
        let records =
            Vec::from_iter((0..rng.usize(1..6)).map(|_| random_record(rng, is_fastq, true, "\n")));
        let file = String::from_iter(records.iter().map(|record| &*record.raw));
        let letters =
            Vec::from_iter(records[rng.usize(..records.len())].residues.to_uppercase().chars());
        let mut patterns = patterns_in(rng, &letters, &['A', 'C', 'G', 'T'], limits);
        let twins = Vec::from_iter(patterns.iter().map(|pattern| reverse_complement(pattern)));
        patterns.truncate(if patterns.iter().any(|pattern| twins.contains(pattern)) {
            1
        } else {
            4
        });
        let mut flags = [
            pattern_flags(&patterns),
            flags_of(limits),
            words(["--fasta", "--fastq"][usize::from(is_fastq)]),
        ]
        .concat();
        let choices: [&[&str]; 6] =
            [&[""], &[""], &[""], &["NA"], &["AT", "NAN"], &["T", "AA", "ANT"]];
        // Without gaps each PAM is searched for separately, as it is with mismatches. The naive
        // search does not model that, so it then gets one PAM at most.
        let pams = Vec::from_iter(
            choices[rng.usize(..if limits.gaps > 0 { 6 } else { 4 })]
                .iter()
                .map(|&pam| pam.to_owned()),
        );
        flags.extend(pams.iter().filter(|pam| !pam.is_empty()).map(|pam| format!("--pam={pam}")));
        let strands = if !pams[0].is_empty() || maybe(rng, 2, &mut flags, "--both-strands") {
            "+-"
        } else {
            "+"
        };
        let is_circular = maybe(rng, 3, &mut flags, "--circular");
        let range = maybe_range(rng, &mut flags, letters.len());
        let no_overlap = maybe(rng, 4, &mut flags, "--no-overlap");
        let search = Search { patterns, limits, strands, pams, is_circular, range };
        let patterns = &search.patterns;
        let all = Vec::from_iter(records.iter().map(|record| search.sites(&record.residues)));
        let found = Vec::from_iter(
            records
                .iter()
                .zip(&all)
                .map(|(record, sites)| (record, in_order(sites.clone(), no_overlap))),
        );

        let setup = Setup::random(rng);
        let run = |more: &str| setup.run(&[&flags[..], &words(more)].concat(), &[file.as_bytes()]);
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        let rows = Vec::from_iter(
            found.iter().flat_map(|(record, sites)| sites.iter().map(move |&site| (record, site))),
        );
        let bed = rows.iter().map(|(record, (span, pattern, strand))| {
            let other_fields = format!("{:.255}\t{}\t{strand}", patterns[*pattern], span.edits);
            super::bed_rows(&record.id, span.range(), record.residues.len(), &other_fields)
        });
        assert_eq!(run("--bed").out, String::from_iter(bed), "{case}");
        for (object, (record, (span, _, strand))) in objects(&run("--json")).iter().zip(&rows) {
            let bases = object["bases"].as_str().unwrap();
            let site = &record.residues.repeat(2).to_uppercase()[span.range()];
            let site = if *strand == '-' { reverse_complement(site) } else { site.into() };
            assert_eq!(bases.replace('-', "").to_uppercase(), site, "{case}");
            assert_eq!(
                bases.chars().filter(|base| !base.is_ascii_uppercase()).count(),
                span.edits,
                "{case}"
            );
        }
        let min_matches = rng.usize(1..4);
        let chosen = found
            .iter()
            .filter(|(_, sites)| sites.len() >= min_matches)
            .map(|(record, _)| &*record.raw);
        assert_eq!(
            run(&format!("--records --min-matches={min_matches}")).out,
            String::from_iter(chosen),
            "{case}"
        );

        let mut counts = vec![0; patterns.len() + 2];
        for sites in &all {
            let fit = |&(span, pattern, _): &Site| (span.edits, Reverse(patterns[pattern].len()));
            let best = Vec::from_iter(
                sites
                    .iter()
                    .filter(|site| Some(fit(site)) == sites.iter().map(fit).min())
                    .map(|site| site.1),
            );
            let is_clear = best.iter().all(|&pattern| pattern == best[0]);
            counts[if is_clear {
                best.first().copied().unwrap_or(patterns.len() + 1)
            } else {
                patterns.len()
            }] += 1;
        }
        let table = run("--count-table").out;
        let names = patterns.iter().map(String::as_str).chain(["(ambiguous)", "(none)"]);
        for (name, count) in names.zip(counts) {
            assert!(
                table.lines().any(|line| line == format!("{name}\t{count}")),
                "{case}: {name} {count} in {table}"
            );
        }
    }
}

#[test]
fn return_before_a_newline_is_no_mismatch() {
    for seed in seeds(10) {
        let setup = Setup::random(&mut Rng::with_seed(seed));
        let run = |flags| setup.run(&words(flags), &[b"colo\r\ncolo\rx\ncolo\r"]).out;
        assert_eq!(run("-n -k1 color"), "2:colo\rx\n", "{setup:?}");
        assert_eq!(run("--grep -c -k1 color"), "3\n", "{setup:?}");
    }
}
