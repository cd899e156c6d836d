//! Tests of IUPAC codes in patterns, for nucleotides, for protein and with PAMs.

use super::*;

/// Each code, with the bases that it stands for and its complement.
const CODES: [(char, &str, char); 9] = [
    ('A', "A", 'T'),
    ('C', "C", 'G'),
    ('G', "G", 'C'),
    ('T', "TU", 'A'),
    ('U', "TU", 'A'),
    ('R', "AG", 'Y'),
    ('Y', "CTU", 'R'),
    ('V', "ACG", 'B'),
    ('N', "ACGTU", 'N'),
];

pub fn accepts(code: char, base: char) -> bool {
    CODES.iter().any(|&(own, bases, _)| own == code && (base == code || bases.contains(base)))
}

/// Returns the `len` letters at `start` as they read on `strand`, or `None` if the text is too
/// short.
fn window(text: &str, start: usize, len: usize, strand: char) -> Option<String> {
    let paired = |base| CODES.iter().find(|code| code.0 == base).map_or(base, |code| code.2);
    let window = text.get(start..start + len)?;
    Some(if strand == '+' { window.to_owned() } else { window.chars().rev().map(paired).collect() })
}

fn distinct(rng: &mut Rng, letters: &[&str], lens: std::ops::Range<usize>) -> Vec<String> {
    let mut patterns = Vec::from_iter((0..rng.usize(1..5)).map(|_| {
        let letters = rng.choice(letters).unwrap();
        let len = rng.usize(lens.clone());
        random_text(rng, letters, len)
    }));
    patterns.sort();
    patterns.dedup();
    rng.shuffle(&mut patterns);
    patterns
}

#[test]
fn each_file_reads_a_mixed_list_as_its_molecule_asks() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let patterns = distinct(rng, &["ACT", "ACURYN", "N", "X", "ALX", "ANX"], 1..5);
        let mut flags = [pattern_flags(&patterns), words("--bed")].concat();
        let is_literal = maybe(rng, 5, &mut flags, "--no-iupac");
        let no_overlap = maybe(rng, 3, &mut flags, "--no-overlap");
        let per_pattern = maybe(rng, 3, &mut flags, "--count-per-pattern");
        let texts = [(); 3].map(|()| {
            let letters =
                rng.choice(["AACTTUNN", "AACLRNX", "AAAAAAACCCCCTTTTTNNX", "ACNRRY"]).unwrap();
            let len = rng.usize(..1500);
            random_text(rng, letters, len)
        });
        let mut rows = String::new();
        let mut counts = vec![0; patterns.len()];
        for text in &texts {
            let first = &text[..text.len().min(1000)];
            let is_protein = 20 * first.matches(['L', 'X']).count() > first.len()
                || 2 * first.matches(['A', 'C', 'T', 'U', 'N']).count() < first.len();
            let matches = |pattern: &str, window: &str| {
                let is_all = |letter| pattern.chars().all(|own| own == letter);
                pattern.chars().zip(window.chars()).all(|(own, other)| match is_protein {
                    _ if is_literal => own == other,
                    true => own == other || (own == 'X' && !is_all('X')),
                    false if is_all('N') || pattern.contains(['L', 'X']) => own == other,
                    false => accepts(own, other),
                })
            };
            let places = (0..text.len())
                .flat_map(|start| (0..patterns.len()).map(move |index| (start, index, '+')));
            let found = Vec::from_iter(places.filter(|&(start, index, _)| {
                window(text, start, patterns[index].len(), '+')
                    .is_some_and(|it| matches(&patterns[index], &it))
            }));
            for (start, index, _) in
                if no_overlap { without_overlaps(found, &patterns) } else { found }
            {
                rows += &format!(
                    "r\t{start}\t{}\t{}\t0\t+\n",
                    start + patterns[index].len(),
                    patterns[index]
                );
                counts[index] += 1;
            }
        }
        let table =
            patterns.iter().zip(counts).map(|(pattern, count)| format!("{pattern}\t{count}\n"));
        let expected = if per_pattern { table.collect() } else { rows };
        // Letters in a header or in qualities must not make the file count as protein, however many
        // there are.
        let note = "LX".repeat(*rng.choice(&[1, 1, 1, 1, 1, 1, 1, 40_000]).unwrap());
        let files = texts.map(|text| match rng.bool() {
            true => format!(">r {note}\n{text}\n"),
            false => format!("@q {note}\n\n+\n\n@r\n{text}\n+\n{}\n", "L".repeat(text.len())),
        });
        let mut setup = Setup::random(rng);
        setup.block_len = setup.block_len.max(note.len() / 100);
        let run = setup.run(&flags, &files.each_ref().map(|file| file.as_bytes()));
        assert_eq!(
            (run.out, run.messages),
            (expected, String::new()),
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn site_has_one_row_with_the_shortest_pam_that_fits() {
    for seed in seeds(500) {
        let rng = &mut Rng::with_seed(seed);
        let guides = distinct(rng, &["ACGT", "AG"], 3..7);
        let leads = rng.bool();
        let mut pams = distinct(rng, &["NGA", "NRGV", "ACG"], 1..5);
        let mismatches = rng.usize(..3);
        // Several PAMs are rewritten with other codes, which match other codes in the text.
        let text =
            random_text(rng, if pams.len() == 1 { "AAAGGGCCTTN" } else { "AAAGGGCCTT" }, 400);
        let mut flags =
            [pattern_flags(&guides), words(&format!("-k{mismatches} --context-bytes=0"))].concat();
        flags.extend(pams.iter().map(|pam| format!("--pam{}={pam}", if leads { "5" } else { "" })));
        let strands = if maybe(rng, 3, &mut flags, "--forward") { "+" } else { "+-" };
        pams.sort_by_key(String::len);

        let mut sites = Vec::new();
        for (guide_start, (index, guide)) in
            (0..text.len()).flat_map(|at| guides.iter().enumerate().map(move |it| (at, it)))
        {
            for strand in strands.chars() {
                let site = |pam: &String| {
                    let start = guide_start.checked_sub(if leads == (strand == '+') {
                        pam.len()
                    } else {
                        0
                    })?;
                    let read = window(&text, start, guide.len() + pam.len(), strand)?;
                    let (ours, motif) = if leads {
                        (&read[pam.len()..], &read[..pam.len()])
                    } else {
                        read.split_at(guide.len())
                    };
                    let in_case = |(base, wanted): (char, char)| {
                        if base == wanted { base } else { base.to_ascii_lowercase() }
                    };
                    let ours = String::from_iter(ours.chars().zip(guide.chars()).map(in_case));
                    let count = ours.chars().filter(char::is_ascii_lowercase).count();
                    let bases =
                        if leads { format!("{motif}{ours}") } else { format!("{ours}{motif}") };
                    let fits = count <= mismatches
                        && pam.chars().zip(motif.chars()).all(|(code, base)| accepts(code, base));
                    fits.then_some((start, index, strand, read.len(), count, bases))
                };
                sites.extend(pams.iter().find_map(site));
            }
        }
        let row = |(start, index, strand, len, count, bases): &(
            usize,
            usize,
            char,
            usize,
            usize,
            String,
        )| {
            let strand = if strands.len() > 1 { format!(":{strand}") } else { String::new() };
            let name =
                if guides.len() > 1 { format!(":{}", guides[*index]) } else { String::new() };
            format!("r:{start}{strand}{name}:{count}:{bases}:{}\n", &text[*start..start + len])
        };
        sites.sort();
        let setup = Setup::random(rng);
        let run = setup.run(&flags, &[format!(">r\n{text}\n").as_bytes()]);
        assert_eq!(
            run.out,
            String::from_iter(sites.iter().map(row)),
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}
