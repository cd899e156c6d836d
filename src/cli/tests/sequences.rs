use super::*;

pub struct Record {
    pub id: String,
    pub residues: String,
    pub raw: String,
}

fn wrapped(text: &str, width: usize, newline: &str) -> String {
    text.as_bytes()
        .chunks(width)
        .map(|line| format!("{}{newline}", str::from_utf8(line).unwrap()))
        .collect()
}

/// Returns a random record. With `is_tidy` it is one that needletail can read: it has no comments,
/// no stray blanks and no wrapped FASTQ lines.
pub fn random_record(rng: &mut Rng, is_fastq: bool, is_tidy: bool, newline: &str) -> Record {
    let longest = rng.choice([4, 40, 700]).unwrap();
    let len = rng.usize(usize::from(is_tidy)..longest);
    let id_len = rng.usize(1..12);
    let letters = rng.choice(["AT", "ACGT", "AAAAAAAT", "ACGTacgtN"]).unwrap();
    let id = random_text(rng, "ACGT>@;+|", id_len);
    let residues = random_text(rng, letters, len);
    let note = rng.choice(["", " ACGT AATT", "\t>x ;y"]).unwrap();
    let width = if is_fastq && is_tidy { len } else { rng.choice([1, 7, 60, 64, 1000]).unwrap() };
    let line_end =
        if is_tidy { "" } else { rng.choice(["", "", " ", "\n", "\n;ACGT >A"]).unwrap() };
    let lines = wrapped(&residues, width, &format!("{line_end}{newline}"));
    let raw = if is_fastq {
        let qualities = wrapped(&random_text(rng, "@+;ACGTI", len), width, newline);
        let qualities = if len == 0 { newline } else { &qualities };
        format!(
            "@{id}{note}{newline}{lines}+{}{newline}{qualities}",
            rng.choice(["", &id]).unwrap()
        )
    } else {
        format!(">{id}{note}{newline}{lines}")
    };
    Record { id, residues, raw }
}

pub fn reverse_complement(pattern: &str) -> String {
    let paired = |base| "TGCAtgcaN".as_bytes()["ACGTacgtN".find(base).unwrap()];
    pattern.chars().rev().map(|base| char::from(paired(base))).collect()
}

/// Returns those of `strands` on which a pattern has rows, given that it has no exact end.
pub fn strands_of<'s>(pattern: &str, strands: &'s str) -> &'s str {
    if reverse_complement(pattern).eq_ignore_ascii_case(pattern) { "+" } else { strands }
}

fn naive(patterns: &[String], residues: &str, strands: &str, is_circular: bool) -> Vec<Found> {
    let text = residues.repeat(1 + usize::from(is_circular)).to_uppercase();
    let mut found = Vec::new();
    for (index, pattern) in
        patterns.iter().enumerate().filter(|(_, pattern)| pattern.len() <= residues.len())
    {
        for strand in strands_of(pattern, strands).chars() {
            let needle = if strand == '+' { pattern.clone() } else { reverse_complement(pattern) }
                .to_uppercase();
            let starts = (0..residues.len()).filter(|&start| text[start..].starts_with(&needle));
            found.extend(starts.map(|start| (start, index, strand)));
        }
    }
    found.sort_unstable();
    found
}

/// Returns the IDs and residues of a file, as needletail parses them.
fn parse_independently(file: &str) -> Vec<(String, String)> {
    let mut reader = needletail::parse_fastx_reader(file.as_bytes()).unwrap();
    let mut records = Vec::new();
    while let Some(record) = reader.next() {
        let record = record.unwrap();
        let id = str::from_utf8(record.id()).unwrap().split_whitespace().next().unwrap().to_owned();
        records.push((id, String::from_utf8(record.seq().into_owned()).unwrap()));
    }
    records
}

#[test]
fn sequence_files_agree_with_needletail_and_a_naive_search() {
    for seed in seeds(2000) {
        let rng = &mut Rng::with_seed(seed);
        let is_fastq = rng.bool();
        let is_tidy = rng.bool();
        let newline = rng.choice(["\n", "\r\n"]).unwrap();
        let mut records: Vec<_> =
            (0..rng.usize(1..9)).map(|_| random_record(rng, is_fastq, is_tidy, newline)).collect();
        let mut file: String = records.iter().map(|record| &*record.raw).collect();
        if rng.bool() {
            file.truncate(file.trim_end().len());
            let last = records.last_mut().unwrap();
            let line_ends = if is_fastq && last.residues.is_empty() { "\n\n" } else { "\n" };
            last.raw = format!("{}{line_ends}", last.raw.trim_end());
        }
        if is_tidy {
            let written: Vec<_> =
                records.iter().map(|record| (record.id.clone(), record.residues.clone())).collect();
            assert_eq!(parse_independently(&file), written, "seed {seed}");
        } else {
            file.insert_str(
                0,
                rng.choice(["", "\u{feff}", "\u{feff}\r\n", "\n \n;note\n"]).unwrap(),
            );
        }

        let joined: String =
            records.iter().map(|record| record.residues.repeat(1 + seed as usize % 2)).collect();
        let patterns = random_patterns(rng, "ACGT", &joined);
        let mut flags = pattern_flags(&patterns);
        flags.extend(
            patterns.iter().any(|pattern| pattern.contains('N')).then(|| "--no-iupac".to_owned()),
        );
        maybe(rng, 2, &mut flags, if is_fastq { "--fastq" } else { "--fasta" });
        let strands = if maybe(rng, 2, &mut flags, "--both-strands") { "+-" } else { "+" };
        let is_circular = maybe(rng, 3, &mut flags, "--circular");
        let no_overlap = maybe(rng, 4, &mut flags, "--no-overlap");
        let limit = rng.usize(1..12);
        let limit =
            if maybe(rng, 4, &mut flags, &format!("-m{limit}")) { limit } else { usize::MAX };
        let by_record = maybe(rng, 3, &mut flags, "--records");
        flags.extend((!by_record).then(|| "--bed".to_owned()));

        let mut rows = Vec::new();
        for Record { id, residues, raw } in &records {
            let found = naive(&patterns, residues, strands, is_circular);
            let found = if no_overlap { without_overlaps(found, &patterns) } else { found };
            let bed = |&(start, pattern, strand): &Found| {
                let name = &patterns[pattern];
                super::bed_rows(
                    id,
                    start..start + name.len(),
                    residues.len(),
                    &format!("{name:.255}\t0\t{strand}"),
                )
            };
            if by_record {
                rows.extend(found.first().map(|_| raw.clone()))
            } else {
                rows.extend(found.iter().map(bed))
            }
        }
        rows.truncate(limit);
        let out = if maybe(rng, 3, &mut flags, "-c") {
            format!("{}\n", rows.len())
        } else {
            rows.concat()
        };
        let expected = Run { out, messages: String::new(), status: u8::from(rows.is_empty()) };
        let setup = Setup::random(rng);
        assert_eq!(
            setup.run(&flags, &[file.as_bytes()]),
            expected,
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn damaged_file_gives_the_same_rows_and_error_at_any_block_size() {
    for seed in seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let is_fastq = rng.u8(..4) > 0;
        let mut file: Vec<_> = (0..4)
            .flat_map(|_| random_record(rng, is_fastq, false, "\n").raw.into_bytes())
            .collect();
        let at = rng.usize(..file.len());
        match rng.u8(..3) {
            0 => file.truncate(at),
            1 => drop(file.remove(at)),
            _ => file.insert(at, *rng.choice(b"\n\r@>+;A\xef").unwrap()),
        }
        let mut flags =
            vec![if is_fastq { "--fastq" } else { "--fasta" }.to_owned(), "AT".to_owned()];
        for flag in ["--circular", "--records", "-c", "-m2"] {
            maybe(rng, 3, &mut flags, flag);
        }
        let setup = Setup::random(rng);
        let whole =
            Setup { block_len: 1 << 16, route: Some(Route::Read), ..setup }.run(&flags, &[&file]);
        assert_eq!(
            whole.status == 2,
            whole.messages.starts_with("0: line "),
            "seed {seed}: {whole:?}"
        );
        assert_eq!(setup.run(&flags, &[&file]), whole, "seed {seed}: {setup:?} {flags:?}");
    }
}

#[test]
fn byte_order_mark_before_a_later_header_is_dropped_wherever_blocks_end() {
    // A byte order mark, or part of one, counts as residues unless a header follows it.
    let file = b"\xef\xbb\xbf>a\nAT\n\xef\xbb\xbf>b AT\nCAT\n\xef\xbbAT\n\xef\xbb\xbfAT\n\
                T\xef\xbb\xbf.AT\n\xef";
    let records = String::from_utf8_lossy(&[b">a\nAT\n", &file[12..], b"\n"].concat()).into_owned();
    for block_len in 1..file.len() {
        let setup =
            Setup { block_len, route: Some(Route::Read), ..Setup::random(&mut Rng::with_seed(0)) };
        assert_eq!(
            setup.run(&["--fasta", "AT"].map(String::from), &[file]).out,
            "a:0\nb:1\nb:5\nb:10\nb:17\n"
        );
        assert_eq!(
            setup.run(&["--fasta", "--records", "AT"].map(String::from), &[file]).out,
            records
        );
    }
}

#[test]
fn record_too_long_to_hold_in_memory_is_printed_whole() {
    let long = format!(">long\n{}GAATTC\nAAAA\n", "ACCA".repeat(20).repeat(130_000));
    let file = format!(">short\nAAAA\n{long}>other\n{}", "C".repeat(5 << 20));
    for route in [None, Some(Route::Read)] {
        let setup = Setup { block_len: 1 << 18, route, ..Setup::random(&mut Rng::with_seed(0)) };
        let run =
            setup.run(&["--fasta", "--records", "GAATTC"].map(String::from), &[file.as_bytes()]);
        assert!(run.out == long && run.status == 0, "{route:?}");
    }
}

/// Returns FASTQ reads of equal length. Most have the plain four-line form, for which the parser
/// has a fast path.
fn even_reads(rng: &mut Rng, count: usize) -> String {
    let len = rng.choice([20, 63, 64, 65, 128, 150]).unwrap();
    let newline = rng.choice(["\n", "\n", "\n", "\r\n"]).unwrap();
    let read = |index| {
        let len = if rng.u8(..10) == 0 { rng.usize(..len) } else { len };
        let residues = random_text(rng, "ACGT", len);
        let qualities = random_text(rng, "@+;ACGTI", len);
        let note = rng.choice(["", "", " 1:N:0", "\tx"]).unwrap();
        [&format!("@r{index}{note}"), &residues, "+", &qualities, ""].join(newline)
    };
    (0..count).map(read).collect()
}

#[test]
fn spans_that_guess_their_start_agree_with_blocks_that_are_too_short_to() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let mut file = even_reads(rng, 120).into_bytes();
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..file.len());
            file[at] = *rng.choice(b"\n\r @+;A").unwrap();
        }
        let flags = words(
            rng.choice(["--fastq ACGT", "--fastq --records ACGT", "--fastq --circular ACGT"])
                .unwrap(),
        );
        let setup =
            Setup { block_len: rng.choice([700, 1000, 1500, 4096]).unwrap(), ..Setup::random(rng) };
        // No read fits in a block this short, so the parser takes the lines one at a time and never
        // uses its fast path.
        let by_lines =
            Setup { block_len: 61, threads: 1, route: None, ..setup }.run(&flags, &[&file]);
        assert_eq!(setup.run(&flags, &[&file]), by_lines, "seed {seed}: {setup:?} {flags:?}");
    }
}

#[test]
fn qualities_that_look_like_reads_are_not_searched() {
    let decoys = format!("@decoy\n{0}\n+\n{0}\n", "GAATTC".repeat(12)).repeat(400);
    let letters = decoys.bytes().filter(|&byte| byte != b'\n').count();
    let real = |id| format!("@{id}\nTTGAATTC\n+\nIIIIIIII\n");
    let file =
        format!("{}@long\n{}\n+\n{decoys}{}@cut\nAC", real("a"), "A".repeat(letters), real("b"));
    let fault = "0: line 1613: the record that starts on line 1612 is cut short\n";
    for seed in seeds(20) {
        let rng = &mut Rng::with_seed(seed);
        let setup = Setup { block_len: rng.usize(500..5000), ..Setup::random(rng) };
        let expected = Run { out: "a:2\nb:2\n".into(), messages: fault.into(), status: 2 };
        assert_eq!(setup.run(&words("--fastq GAATTC"), &[file.as_bytes()]), expected, "{setup:?}");
    }
}

#[test]
fn reads_too_long_for_a_short_lookbehind_are_found_in_mapped_spans() {
    for seed in seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let (mut file, mut rows) = (String::new(), String::new());
        for index in 0..150 {
            let len = rng.usize(1500..5000);
            let residues = random_text(rng, "ACGT", len);
            let mut qualities = random_text(rng, "@+;ACGTI", len);
            if seed % 2 == 1 && rng.u8(..8) == 0 {
                // These lines of qualities look like a read that only a long lookbehind holds.
                let decoy = "GAATTC".repeat(len / 13);
                let rest = &qualities[2 * decoy.len() + 2..];
                qualities = format!("@\n{decoy}\n+\n{decoy}\n{rest}");
            }
            file += &format!("@r{index}\n{residues}\n+\n{qualities}\n");
            rows.extend(residues.match_indices("GAATTC").map(|(at, _)| format!("r{index}:{at}\n")));
        }
        let route = rng.choice([Route::Map, Route::Faster]);
        let setup = Setup { block_len: rng.usize(9000..14_000), route, ..Setup::random(rng) };
        let expected = Run { out: rows, messages: String::new(), status: 0 };
        let run = setup.run(&words("--fastq GAATTC"), &[file.as_bytes()]);
        assert!(run == expected, "seed {seed}: {setup:?}");
    }
}
