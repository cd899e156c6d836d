//! Tests search with mismatches against a naive count.

use std::collections::BTreeSet;

use fastrand::Rng;
use wfrgrep::{Engine, Match, Searcher, Strand};

use crate::oracle::{self, Masked, Rules, available_instruction_sets, seeds};

/// A match's start, its pattern, whether it is on the reverse strand, its end, and its mismatches.
type Site = (usize, usize, bool, usize, usize);

#[derive(Clone, Copy, Debug, Default)]
struct Case {
    rules: Rules,
    mismatches: usize,
    exact_start: usize,
    exact_end: usize,
}

fn sites(matches: impl Iterator<Item = Match>) -> Vec<Site> {
    matches
        .map(|it| {
            (it.start(), it.pattern(), it.strand() == Strand::Reverse, it.end(), it.mismatches())
        })
        .collect()
}

fn unmasked(patterns: impl IntoIterator<Item = Vec<u8>>) -> Vec<Masked> {
    patterns.into_iter().map(|pattern| (pattern, Vec::new())).collect()
}

impl Case {
    fn random(rng: &mut Rng, rules: Rules, most: usize) -> Self {
        let mut exact = || if rng.u8(..3) == 0 { oracle::length(rng, 14) } else { 0 };
        Self {
            rules,
            exact_start: exact(),
            exact_end: exact(),
            mismatches: oracle::length(rng, most),
        }
    }

    fn is_loose(self, at: usize, len: usize) -> bool {
        at >= self.exact_start && at + self.exact_end < len
    }

    fn is_valid(self, (pattern, mask): &Masked) -> bool {
        let is_wildcard = |at: usize| {
            mask.get(at) == Some(&0) || (self.rules.iupac && pattern[at] | 0x20 == b'n')
        };
        (0..pattern.len())
            .filter(|&at| self.is_loose(at, pattern.len()) && !is_wildcard(at))
            .count()
            > self.mismatches
    }

    /// Returns, for each letter of a pattern and each strand, which text bytes match it.
    fn acceptance(self, patterns: &[Masked]) -> Vec<[[bool; 256]; 2]> {
        let mut table = vec![[[false; 256]; 2]; 256];
        for &letter in patterns.iter().flat_map(|(pattern, _)| pattern).collect::<BTreeSet<_>>() {
            let mut strands = vec![letter];
            if self.rules.both_strands {
                strands.extend(oracle::reverse_complement(&[letter]));
            }
            for (accepted, letter) in table[usize::from(letter)].iter_mut().zip(strands) {
                *accepted = std::array::from_fn(|byte| self.rules.accepts(letter, byte as u8));
            }
        }
        table
    }

    fn naive(self, patterns: &[Masked], text: &[u8]) -> Vec<Site> {
        let (table, mut found) = (self.acceptance(patterns), Vec::new());
        for (index, (pattern, mask)) in patterns.iter().enumerate() {
            let len = pattern.len();
            let has_exact_end = self.exact_start > 0 || self.exact_end > 0;
            for strand in 0..=usize::from(self.rules.has_reverse_strand(pattern, has_exact_end)) {
                'starts: for (start, window) in text.windows(len).enumerate() {
                    let mut mismatches = 0;
                    for at in 0..len {
                        let byte = window[if strand == 1 { len - 1 - at } else { at }];
                        let accepts = match mask.get(at) {
                            Some(mask) => (byte ^ pattern[at]) & mask == 0,
                            None => table[usize::from(pattern[at])][strand][usize::from(byte)],
                        };
                        mismatches += usize::from(!accepts);
                        if !accepts && (mismatches > self.mismatches || !self.is_loose(at, len)) {
                            continue 'starts;
                        }
                    }
                    found.push((start, index, strand == 1, start + len, mismatches));
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// Checks listing, counting and searching in pieces on each instruction set. Returns the
    /// engines that `Auto` ran.
    fn check(
        self,
        seed: u64,
        engines: &[Engine],
        mut patterns: Vec<Masked>,
        text: &[u8],
    ) -> BTreeSet<&'static str> {
        patterns.retain(|pattern| self.is_valid(pattern));
        let (expected, mut ran) = (self.naive(&patterns, text), BTreeSet::new());
        let mut rng = Rng::with_seed(seed);
        for (&engine, cap) in
            engines.iter().flat_map(|it| available_instruction_sets().map(move |cap| (it, cap)))
        {
            let mut builder = Searcher::builder();
            builder
                .ignore_case(self.rules.ignore_case)
                .iupac(self.rules.iupac)
                .both_strands(self.rules.both_strands);
            builder
                .mismatches(self.mismatches)
                .exact_start(self.exact_start)
                .exact_end(self.exact_end);
            builder.engine(engine).max_instruction_set(cap);
            let searcher = builder
                .build_masked(patterns.iter().map(|(pattern, mask)| (pattern, mask)))
                .unwrap();
            let (mut scanner, case) =
                (searcher.scanner(), format!("seed {seed}, {self:?}, {engine:?}, {cap:?}"));
            assert!(
                sites(scanner.find_in(text, 0..text.len())) == expected,
                "matches differ: {case}"
            );
            ran.extend(scanner.stats().engines.into_iter().filter(|_| engine == Engine::Auto));
            assert_eq!(searcher.count(text), expected.len() as u64, "{case}");
            assert_eq!(sites(searcher.find(text).into_iter()).first(), expected.first(), "{case}");
            let (mut pieces, mut at) = (Vec::new(), 0);
            while at < text.len() {
                let end = at + oracle::length(&mut rng, text.len());
                let visible =
                    &text[..text.len().min(end + searcher.max_pattern_len().saturating_sub(1))];
                pieces.extend(sites(scanner.find_in(visible, at..end)));
                at = end;
            }
            assert!(pieces == expected, "matches differ in pieces: {case}");
        }
        ran
    }

    /// Returns a piece of the text with about as many changes as are allowed.
    fn pattern(self, rng: &mut Rng, letters: &[u8], text: &[u8], len: usize) -> Vec<u8> {
        let mut pattern = oracle::pattern(rng, letters, text, len);
        for _ in 0..rng.usize(self.mismatches / 2..=self.mismatches + 1) {
            pattern[rng.usize(..len)] = letters[rng.usize(..letters.len())];
        }
        pattern
    }

    /// Returns patterns that are taken from a text of bases, and then scatters other letters over
    /// that text.
    fn bases(self, rng: &mut Rng, count: usize, lens: [usize; 2], text: &mut [u8]) -> Vec<Vec<u8>> {
        let mut patterns = Vec::new();
        for _ in 0..count {
            let len = rng.usize(lens[0]..=lens[1]);
            let mut pattern = self.pattern(rng, b"ACGT", text, len);
            if self.rules.iupac && rng.bool() {
                oracle::degenerate(rng, &mut pattern, 8);
            }
            patterns.push(pattern);
        }
        // Without ambiguity codes, the complement of a pattern with no T matches U too, which other
        // tests cover.
        let uracil = if self.rules.both_strands && !self.rules.iupac { b'T' } else { b'U' };
        for _ in 0..text.len() / 50 {
            let at = rng.usize(..text.len());
            text[at] = [b'N', b'R', uracil, b'\n', text[at] | 0x20][rng.usize(..5)];
        }
        patterns
    }
}

const EACH_METHOD: &[Engine] = &[Engine::Auto, Engine::Simd, Engine::Wide];

fn nucleotide_rules(rng: &mut Rng) -> Rules {
    Rules { ignore_case: rng.bool(), iupac: rng.bool(), both_strands: rng.bool() }
}

#[test]
fn bytes_and_wildcards_match_the_naive_count() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let (letters, len, ignore_case) =
            (oracle::any_letters(rng), oracle::length(rng, 4000), rng.bool());
        let (text, case) =
            (oracle::text(rng, &letters, len), Case::random(rng, Rules::default(), 8));
        let case = Case { rules: Rules { ignore_case, ..case.rules }, ..case };
        let patterns = (0..oracle::length(rng, 40)).map(|_| {
            let len = case.mismatches + oracle::length(rng, 200);
            let mask_len = if rng.u8(..3) == 0 { len } else { 0 };
            let mask =
                oracle::random(rng, b"\xff\xff\xff\xff\xff\xff\0\0\xf0\x0f\xdf\xfd\xfb", mask_len);
            (case.pattern(rng, &letters, &text, len), mask)
        });
        case.check(seed, EACH_METHOD, patterns.collect(), &text);
    }
}

#[test]
fn a_few_primers_match_the_naive_count() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let (rules, len, count) =
            (nucleotide_rules(rng), oracle::length(rng, 6000), oracle::length(rng, 8));
        let (case, mut text) = (Case::random(rng, rules, 6), oracle::text(rng, b"ACGT", len));
        let patterns = case.bases(rng, count, [2, 90], &mut text);
        case.check(seed, EACH_METHOD, unmasked(patterns), &text);
    }
}

#[test]
fn lists_of_guides_and_barcodes_match_the_naive_count() {
    let mut ran = BTreeSet::new();
    for seed in seeds(80) {
        let rng = &mut Rng::with_seed(seed);
        let (rules, shortest, count) =
            (nucleotide_rules(rng), rng.usize(6..30), rng.usize(40..200));
        let mut case = Case::random(rng, rules, 4);
        let mut text =
            [oracle::random(rng, b"ACGT", 1500), oracle::text(rng, b"ACGT", 500)].concat();
        let longest = shortest + [0, 0, 2, 120][rng.usize(..4)];
        let mut patterns = case.bases(rng, count, [shortest, longest], &mut text);
        let pams: &[&[u8]] =
            if rules.iupac { &[b"NGG", b"TTTV", b"NNGRRT"] } else { &[b"GG", b"TTA", b"ACGTAC"] };
        let pam = pams[rng.usize(..pams.len())];
        // The patterns that came from beside a PAM still match.
        let beside = |rng: &mut Rng, pattern: &[u8], text: &mut [u8]| {
            let at = rng.usize(..text.len() - pattern.len());
            let base = |&code: &u8| if b"ACGT".contains(&code) { code } else { b'G' };
            pattern.iter().map(base).zip(&mut text[at..]).for_each(|(base, letter)| *letter = base);
            text[at + rng.usize(..pattern.len())] = b'A';
        };
        let side = rng.u8(..3);
        if side < 2 {
            *[&mut case.exact_start, &mut case.exact_end][usize::from(side)] =
                pam.len() + rng.usize(..2) * 5;
            for pattern in &mut patterns {
                *pattern =
                    if side == 0 { [pam, pattern].concat() } else { [pattern, pam].concat() };
            }
            patterns.iter().take(20).for_each(|pattern| beside(rng, pattern, &mut text));
        }
        ran.extend(case.check(seed, &[Engine::Auto], unmasked(patterns), &text));
    }
    assert!(ran.contains("neighbours"), "{ran:?}");
}

#[test]
fn lists_of_peptides_match_the_naive_count() {
    const RESIDUES: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";
    for seed in seeds(16) {
        let rng = &mut Rng::with_seed(seed);
        let (mismatches, count) = (2 + seed as usize % 3, rng.usize(200..700));
        let rules = Rules { ignore_case: rng.bool(), ..Rules::default() };
        let case = Case { mismatches, ..Case::random(rng, rules, 4) };
        let case = if seed < 8 { Case { exact_start: 0, exact_end: 0, ..case } } else { case };
        let peptide = |_| {
            let len = rng.usize(mismatches + 4..2 * mismatches + 7);
            oracle::random(rng, RESIDUES, len)
        };
        let patterns = Vec::from_iter((0..count).map(peptide));
        // The matches are placed end to end, so that some lie at the ends of the text.
        let mut text = patterns[..150].concat();
        for _ in 0..100 * mismatches {
            let at = rng.usize(..text.len());
            text[at] = b"\0aX"[rng.usize(..3)];
        }
        let ran = case.check(seed, &[Engine::Auto], unmasked(patterns), &text);
        assert!(seed >= 8 || ran.contains("automaton"), "seed {seed}: {ran:?}");
    }
}

/// The planner tests the PAM before the index only for a list this long.
#[test]
fn long_lists_of_guides_with_one_pam_match_the_naive_count() {
    for seed in seeds(6) {
        let rng = &mut Rng::with_seed(seed);
        let pam = [&b"NGG"[..], b"TTTV", b"NNGRRT"][seed as usize % 3];
        let (exact_start, exact_end) = if pam[0] == b'T' { (pam.len(), 0) } else { (0, pam.len()) };
        let rules = Rules { ignore_case: rng.bool(), iupac: true, both_strands: true };
        let case = Case { rules, mismatches: 3, exact_start, exact_end };
        let patterns = Vec::from_iter((0..1500).map(|_| {
            let len = 20 + rng.usize(..=seed as usize / 3 % 2);
            let guide = oracle::random(rng, b"ACGT", len);
            if exact_start > 0 { [pam, &guide].concat() } else { [&guide, pam].concat() }
        }));
        // The matches are placed end to end, so that some lie at the ends of the text.
        let mut text = Vec::new();
        for pattern in &patterns[..60] {
            let mut site = Vec::from_iter(
                pattern.iter().map(|&code| if b"ACT".contains(&code) { code } else { b'G' }),
            );
            for _ in 0..rng.usize(..5) {
                site[rng.usize(..pattern.len())] = b"ACGTN"[rng.usize(..5)];
            }
            if rng.bool() {
                let paired =
                    |base: &u8| b"TGCAN"[b"ACGTN".iter().position(|it| it == base).unwrap()];
                site = site.iter().rev().map(paired).collect();
            }
            text.extend(site);
        }
        assert!(
            case.check(seed, &[Engine::Auto], unmasked(patterns), &text).contains("neighbours")
        );
    }
}

#[test]
fn long_signatures_with_many_mismatches_match_the_naive_count() {
    for seed in seeds(16) {
        let rng = &mut Rng::with_seed(seed);
        let letters = oracle::any_letters(rng);
        let mismatches = [30, 253, 254, 255, 256, 600][seed as usize % 6];
        let case = Case { mismatches, ..Case::random(rng, Rules::default(), 1) };
        let (text, len) = (oracle::text(rng, &letters, 5000), rng.usize(mismatches + 30..4000));
        let patterns = [len, 4000].map(|len| case.pattern(rng, &letters, &text, len));
        case.check(seed, EACH_METHOD, unmasked(patterns), &text);
    }
}

#[test]
fn repeats_go_to_the_count_and_dense_matches_keep_their_order() {
    let rng = &mut Rng::with_seed(1);
    let case = Case { mismatches: 2, ..Case::default() };
    let mut text = oracle::random(rng, b"ACGT", 3000);
    text.extend(oracle::random(rng, b"AAAAAAAAAAAAAAAAAAAAAAAC", 2500));
    text.extend([b'A'; 400].iter().chain(&[b'N'; 400]).chain(&oracle::random(rng, b"ACGT", 3000)));
    let mut patterns =
        Vec::from_iter((0..150).map(|_| case.pattern(rng, b"ACGT", &text[..3000], 20)));
    patterns.extend((0..100).map(|_| case.pattern(rng, b"ACGT", &[b'A'; 20], 20)));
    let ran = case.check(1, EACH_METHOD, unmasked(patterns), &text);
    assert!(ran.contains("neighbours") && ran.contains("hamming"), "{ran:?}");
}

#[test]
fn lists_that_share_adapters_match_the_naive_count() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let rules = if seed % 4 == 0 { Rules::default() } else { nucleotide_rules(rng) };
        let letters: &[u8] = if seed % 4 == 0 { b"abcdefghij./" } else { b"ACGT" };
        let (case, spread) = (Case::random(rng, rules, 4), [0, 0, 3, 20][rng.usize(..4)]);
        let [before, after] = [[0, 12], [8, 0], [6, 6], [0, 3], [20, 20]][rng.usize(..5)];
        let adapters =
            [rng.usize(10..70), rng.usize(10..40)].map(|len| oracle::random(rng, letters, len));
        let (mut patterns, mut text) = (Vec::new(), Vec::new());
        for number in 0..rng.usize(30..300) {
            let [before, after] = [before, after].map(|len| len + rng.usize(..=spread));
            let adapter = adapters[usize::from(number % 5 == 0)].clone();
            let mut pattern = [
                oracle::random(rng, letters, before),
                adapter,
                oracle::random(rng, letters, after),
            ]
            .concat();
            // The matches are placed end to end, so that some lie at the ends of the text.
            if number < 25 {
                let mut site = pattern.clone();
                for _ in 0..rng.usize(..case.mismatches + 2) {
                    site[rng.usize(..pattern.len())] = b"ACGTNa"[rng.usize(..6)];
                }
                if rules.both_strands && rng.bool() {
                    let paired =
                        |base: &u8| b"TGCANt"[b"ACGTNa".iter().position(|it| it == base).unwrap()];
                    site = site.iter().rev().map(paired).collect();
                }
                text.extend(site);
            }
            let mut mask = if seed % 8 == 0 { vec![0xff; pattern.len()] } else { Vec::new() };
            let at = rng.usize(..pattern.len());
            match rng.u8(..10) {
                0 if rules.iupac => pattern[at] = b"NRY"[rng.usize(..3)],
                0 if !mask.is_empty() => mask[at] = [0, 0xf0][rng.usize(..2)],
                1 => pattern[at] = letters[0],
                _ => {}
            }
            patterns.push((pattern, mask));
        }
        case.check(seed, &[Engine::Auto], patterns, &text);
    }
}

#[test]
fn barcodes_beside_an_adapter_are_not_all_compared_at_it() {
    let rng = &mut Rng::with_seed(1);
    for (mismatches, before, adapter_len, after) in
        [(1, 0, 34, 12), (2, 12, 34, 0), (3, 8, 20, 8), (2, 0, 14, 12)]
    {
        let adapter = oracle::random(rng, b"ACGT", adapter_len);
        let mut tagged = || {
            [
                oracle::random(rng, b"ACGT", before),
                adapter.clone(),
                oracle::random(rng, b"ACGT", after),
            ]
            .concat()
        };
        let patterns = Vec::from_iter((0..2000).map(|_| tagged()));
        let reads = Vec::from_iter(
            (0..500).map(|number| if number < 100 { patterns[number].clone() } else { tagged() }),
        );
        let mut builder = Searcher::builder();
        let mut scanner = builder
            .mismatches(mismatches)
            .both_strands(true)
            .build_many(&patterns)
            .unwrap()
            .scanner();
        assert!(scanner.count_in(&reads.join(&[b'-'; 50][..]), 0..usize::MAX) >= 100);
        let stats = scanner.stats();
        assert!(stats.verifications < 10 * 500, "k = {mismatches}: {stats:?}");
    }
}

#[test]
fn codes_match_their_own_letters_and_palindromes_match_once() {
    let mut ran = BTreeSet::new();
    for seed in seeds(48) {
        let rng = &mut Rng::with_seed(seed);
        let rules = Rules { iupac: true, ..nucleotide_rules(rng) };
        let (mismatches, exact_end) = (rng.usize(1..4), 3 * rng.usize(..2));
        let case = Case { rules, mismatches, exact_start: 0, exact_end };
        let (primers, text) = oracle::primers_and_coded_sites(rng, 1 << (seed % 12), mismatches);
        let engines = if primers.len() > 64 { &[Engine::Auto] } else { EACH_METHOD };
        ran.extend(case.check(seed, engines, unmasked(primers), &text));
    }
    assert!(ran.contains("neighbours") && ran.contains("hamming"), "{ran:?}");
}
