//! Tests of mismatches, k-mers and ranges in sequences, and of selecting, pairing and counting
//! records.

use super::compressed::{bgzf, gzip};
use super::sequences::{Record, random_record, reverse_complement, strands_of};
use super::*;

/// Random options for a search of sequences, both as flags and in a form that the naive search can
/// follow.
struct Search {
    flags: Vec<String>,
    patterns: Vec<String>,
    strands: &'static str,
    is_circular: bool,
    mismatches: Option<usize>,
    kmers: Option<usize>,
    range: std::ops::Range<usize>,
}

/// A match that the naive search found.
#[derive(Clone, Copy)]
struct Site {
    start: usize,
    end: usize,
    pattern: usize,
    strand: char,
    mismatches: usize,
}

impl Search {
    fn random(rng: &mut Rng, is_fastq: bool) -> Self {
        let mut patterns = Vec::from_iter([4, 5, 9, 3].map(|len| random_text(rng, "AACGT", len)));
        patterns.truncate(rng.usize(1..=4));
        let mut flags =
            [pattern_flags(&patterns), words(if is_fastq { "--fastq" } else { "--fasta" })]
                .concat();
        let count = rng.usize(..3);
        let skip = rng.usize(..20);
        let length = rng.usize(..60);
        let mismatches = maybe(rng, 2, &mut flags, &format!("-k{count}")).then_some(count);
        let kmers = (mismatches.is_none() && maybe(rng, 2, &mut flags, "--kmers=3")).then_some(3);
        let skip = if maybe(rng, 4, &mut flags, &format!("--skip={skip}")) { skip } else { 0 };
        let end = if maybe(rng, 4, &mut flags, &format!("--length={length}")) {
            skip + length
        } else {
            usize::MAX
        };
        let has_both_strands = match kmers {
            Some(_) => !maybe(rng, 2, &mut flags, "--forward"),
            None => maybe(rng, 2, &mut flags, "--both-strands"),
        };
        let strands = if has_both_strands { "+-" } else { "+" };
        let is_circular = maybe(rng, 4, &mut flags, "--circular");
        Self { flags, patterns, strands, is_circular, mismatches, kmers, range: skip..end }
    }

    fn sites(&self, residues: &str) -> Vec<Site> {
        let text = residues.repeat(1 + usize::from(self.is_circular)).to_uppercase();
        let mut sites = Vec::new();
        for start in self.range.start..residues.len() {
            for ((index, pattern), strand) in self.patterns.iter().enumerate().flat_map(|it| {
                let strands = if self.kmers.is_some() {
                    self.strands
                } else {
                    strands_of(it.1, self.strands)
                };
                strands.chars().map(move |strand| (it, strand))
            }) {
                let needle =
                    if strand == '+' { pattern.clone() } else { reverse_complement(pattern) };
                let end = start + self.kmers.unwrap_or(needle.len());
                let Some(window) = text
                    .get(start..end)
                    .filter(|it| it.len() <= residues.len() && end <= self.range.end)
                else {
                    continue;
                };
                let differing = |piece: &[u8]| {
                    piece.iter().zip(window.bytes()).filter(|(a, b)| **a != *b).count()
                };
                let fewest = needle.as_bytes().windows(window.len()).map(differing).min();
                if let Some(mismatches) =
                    fewest.filter(|&count| count <= self.mismatches.unwrap_or(0))
                {
                    sites.push(Site { start, end, pattern: index, strand, mismatches });
                }
            }
        }
        sites
    }

    /// Returns a record's row in the count table. That is the pattern with the fewest mismatches,
    /// and then the longest match. The two rows after the patterns are for a tie and for no match.
    fn class(&self, sites: &[Site]) -> usize {
        let fit = |site: &Site| (site.mismatches, std::cmp::Reverse(site.end - site.start));
        let mut best = sites
            .iter()
            .filter(|site| Some(fit(site)) == sites.iter().map(fit).min())
            .map(|site| site.pattern);
        let count = self.patterns.len();
        best.next()
            .map_or(count + 1, |first| if best.all(|other| other == first) { first } else { count })
    }
}

fn random_records(rng: &mut Rng, is_fastq: bool, count: usize) -> Vec<Record> {
    let is_tidy = rng.bool();
    let newline = rng.choice(["\n", "\r\n"]).unwrap();
    let record = |_| {
        let record = random_record(rng, is_fastq, is_tidy, newline);
        Record {
            raw: if is_tidy && newline == "\n" && count.is_multiple_of(2) {
                record.raw.replace('\n', "\r")
            } else {
                record.raw
            },
            ..record
        }
    };
    (0..count).map(record).collect()
}

fn file<'r>(records: impl IntoIterator<Item = &'r Record>) -> Vec<u8> {
    records.into_iter().flat_map(|record| record.raw.bytes()).collect()
}

#[test]
fn sites_agree_with_a_naive_count() {
    for seed in seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let is_fastq = seed % 2 == 0;
        let search = Search::random(rng, is_fastq);
        let records = random_records(rng, is_fastq, 5);
        let context = rng.usize(..50);
        let mut expected = String::new();
        let extracts = rng.u8(..3) == 0;
        for Record { id, residues, .. } in &records {
            for Site { start, end, pattern, strand, mismatches: count } in search.sites(residues) {
                let len = residues.len();
                let laps = residues.repeat(3);
                let shown = match search.is_circular {
                    true => {
                        &laps[len + start - context.min(start + len)
                            ..(len + end + context).min(3 * len)]
                    }
                    false => &residues[start.saturating_sub(context)..len.min(end + context)],
                };
                let pattern = &search.patterns[pattern];
                let matched = laps[start..end].to_uppercase();
                if extracts {
                    let lap = if search.is_circular && context > start { len } else { 0 };
                    let first = (lap + start).saturating_sub(context);
                    let residues =
                        if strand == '+' { shown.to_owned() } else { reverse_complement(shown) };
                    expected += &format!(
                        ">{id}:{first}-{}({strand}) {pattern}\n{residues}\n",
                        first + shown.len()
                    );
                    continue;
                }
                let read = if strand == '+' { matched } else { reverse_complement(&matched) };
                let in_case = |(base, wanted): (char, char)| {
                    if base == wanted { base } else { base.to_ascii_lowercase() }
                };
                let bases = String::from_iter(read.chars().zip(pattern.chars()).map(in_case));
                expected += &format!("{id}:{start}");
                expected.extend((search.strands.len() > 1).then(|| format!(":{strand}")));
                expected.extend((search.patterns.len() > 1).then(|| format!(":{pattern}")));
                expected.extend(search.mismatches.map(|_| format!(":{count}:{bases}")));
                expected += &format!(":{shown}\n");
            }
        }
        let mut flags = search.flags;
        let setup = Setup::random(rng);
        flags.extend(
            [format!("--context-bytes={context}")]
                .into_iter()
                .chain(extracts.then(|| "--extract".into())),
        );
        assert_eq!(
            setup.run(&flags, &[&file(&records)]).out,
            expected,
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn records_and_pairs_are_chosen_counted_and_split_as_a_naive_search_would() {
    for seed in seeds(1200) {
        let rng = &mut Rng::with_seed(seed);
        let is_fastq = seed % 4 > 0;
        let search = Search::random(rng, is_fastq);
        let count = rng.usize(..12);
        let firsts = random_records(rng, is_fastq, count);
        let mut seconds = random_records(rng, is_fastq, count);
        for (first, second) in firsts.iter().zip(&mut seconds) {
            second.raw.replace_range(1..=second.id.len(), &first.id);
        }
        let pairing = rng.choice(["--records", "--paired", "--interleaved"]).unwrap();
        let units = Vec::from_iter(
            firsts
                .iter()
                .zip(&seconds)
                .map(|(a, b)| if pairing == "--records" { vec![a] } else { vec![a, b] }),
        );
        let files = if pairing == "--paired" {
            vec![file(&firsts), file(&seconds)]
        } else {
            vec![file(units.concat())]
        };
        let files = Vec::from_iter(
            files.iter().map(|file| rng.choice([gzip, bgzf, <[u8]>::to_vec]).unwrap()(file)),
        );
        let mut flags = [search.flags.clone(), words(pairing)].concat();
        let mate = rng.usize(..2);
        let is_one_mate =
            pairing != "--records" && maybe(rng, 3, &mut flags, &format!("--mate={}", mate + 1));
        let sites = |unit: &Vec<&Record>| {
            let searched = if is_one_mate { &unit[mate..=mate] } else { unit };
            Vec::from_iter(searched.iter().flat_map(|record| search.sites(&record.residues)))
        };

        let folder = tempfile::tempdir().unwrap();
        let splits = maybe(
            rng,
            5,
            &mut flags,
            &format!("--output={}", folder.path().join("{name}").display()),
        );
        let out = if splits || maybe(rng, 4, &mut flags, "--count-table") {
            let names = search.patterns.iter().map(String::as_str).chain(["(ambiguous)", "(none)"]);
            let total =
                |class| units.iter().filter(|unit| search.class(&sites(unit)) == class).count();
            "pattern\t0\n".to_owned()
                + &String::from_iter(
                    names.enumerate().map(|(class, name)| format!("{name}\t{}\n", total(class))),
                )
        } else {
            let least = if maybe(rng, 3, &mut flags, "--min-matches=7") { 7 } else { 1 };
            let is_inverted = maybe(rng, 2, &mut flags, "-v");
            let limit = if maybe(rng, 4, &mut flags, "-m3") { 3 } else { 99 };
            let chosen =
                units.iter().filter(|unit| (sites(unit).len() >= least) != is_inverted).take(limit);
            match maybe(rng, 3, &mut flags, "-c") {
                true => format!("{}\n", chosen.count()),
                false => String::from_utf8(file(chosen.flatten().copied())).unwrap(),
            }
        };
        let setup = Setup::random(rng);
        let run = setup.run(&flags, &Vec::from_iter(files.iter().map(Vec::as_slice)));
        assert_eq!(
            (run.out, run.messages),
            (out, String::new()),
            "seed {seed}: {setup:?} {flags:?}"
        );
        let names = search.patterns.iter().map(String::as_str).chain(["ambiguous", "none"]);
        for (class, name) in names.enumerate().filter(|_| splits) {
            let expected = file(
                units.iter().filter(|unit| search.class(&sites(unit)) == class).flatten().copied(),
            );
            assert!(
                std::fs::read(folder.path().join(name)).unwrap() == expected,
                "seed {seed}: {setup:?} {flags:?}"
            );
        }
    }
}

#[test]
fn records_are_picked_by_their_whole_ids_at_any_block_size() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let is_fastq = seed % 2 == 0;
        let records = random_records(rng, is_fastq, 9);
        let listed = Vec::from_iter(
            records
                .iter()
                .step_by(2)
                .map(|record| record.id[..rng.usize(1..=record.id.len())].to_owned()),
        );
        let mut flags =
            pattern_flags(&Vec::from_iter(listed.iter().map(|id| format!("@{id} note"))));
        flags.extend(words(if is_fastq { "--fastq --ids" } else { "--fasta --ids" }));
        let is_inverted = maybe(rng, 3, &mut flags, "-v");
        let setup = Setup::random(rng);
        let expected =
            file(records.iter().filter(|record| listed.contains(&record.id) != is_inverted));
        assert_eq!(
            setup.run(&flags, &[&file(&records)]).out.as_bytes(),
            expected,
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn mates_out_of_step_are_named_after_the_pairs_before_them() {
    let reads = |ids: &str| {
        String::from_iter(ids.split(' ').map(|id| format!("@{id}\nAC\n+\nII\n"))).into_bytes()
    };
    for seed in seeds(20) {
        let setup = Setup::random(&mut Rng::with_seed(seed));
        for (seconds, message) in [
            (
                reads("a/2 b.2 x/2"),
                "0: record 3 is c/1, but in 1 it is x/2: the files are out of step\n",
            ),
            (reads("a/2 b.2"), "0: record 3, c/1, has no mate: 1 ends first\n"),
            (
                [reads("a/2 b.2"), b"@c/2\nAC\n".into()].concat(),
                "0: in its mate file 1: line 10: the record that starts on line 9 is cut short\n",
            ),
        ] {
            let run =
                setup.run(&words("--fastq --paired -c AC"), &[&reads("a/1 b.1 c/1"), &seconds]);
            assert_eq!(
                run,
                Run { out: "2\n".into(), messages: message.into(), status: 2 },
                "{setup:?}"
            );
        }
        let run = setup.run(&words("--fastq --interleaved -c AC"), &[&reads("a/1 a/2 b/1")]);
        assert_eq!(
            (&*run.out, &*run.messages),
            ("1\n", "0: record 3, b/1, is the last and has no mate\n")
        );
    }
}

#[test]
fn read_with_no_bases_is_printed_with_its_four_lines() {
    let full = "@a\nAC\n+\nII\n";
    let empty = "@a\n\n+\n\n";
    let whole = [full, empty, empty, full, full, empty].concat();
    let with_returns = whole.replace('\n', "\r\n");
    let without_last_lines = whole.replace(empty, "@a\n\n+\n");
    for seed in seeds(60) {
        let setup = Setup::random(&mut Rng::with_seed(seed));
        for (text, expected) in [
            (&whole[..], &whole),
            (&with_returns, &with_returns),
            (&without_last_lines, &whole),
            (whole.trim_end(), &whole),
        ] {
            for flags in ["--fastq -v GG", "--fastq --interleaved -v GG"] {
                assert_eq!(
                    &setup.run(&words(flags), &[text.as_bytes()]).out,
                    expected,
                    "{flags} {text:?}: {setup:?}"
                );
            }
        }
    }
}
