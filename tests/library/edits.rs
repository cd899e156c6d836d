//! Tests search with edits against the naive implementation in `edit_rule`.

use std::collections::BTreeSet;
use std::io::Read;

use fastrand::Rng;
use wfrgrep::{Builder, Engine, Error, Match, Searcher, Strand};

use crate::edit_rule::{Limits, check_cigar, edit, sites};
use crate::oracle::{self, Masked, Rules, available_instruction_sets, seeds};

/// A match's start, its pattern, whether it is on the reverse strand, its end, and its edits.
type Site = (usize, usize, bool, usize, usize);

const EACH_METHOD: &[Engine] = &[Engine::Auto, Engine::Simd, Engine::Wide];

#[derive(Clone, Copy, Debug, Default)]
struct Case {
    rules: Rules,
    limits: Limits,
    in_bytes: bool,
    /// Whether case is also ignored outside ASCII, so that É matches é.
    folds: bool,
}

fn listed(matches: impl Iterator<Item = Match>) -> Vec<Site> {
    matches
        .map(|it| (it.start(), it.pattern(), it.strand() == Strand::Reverse, it.end(), it.edits()))
        .collect()
}

fn unmasked(patterns: impl IntoIterator<Item = Vec<u8>>) -> Vec<Masked> {
    patterns.into_iter().map(|pattern| (pattern, Vec::new())).collect()
}

fn units(text: &[u8], by_character: bool) -> Vec<&[u8]> {
    if !by_character {
        return text.chunks(1).collect();
    }
    let chunks = text.utf8_chunks();
    chunks
        .flat_map(|it| {
            it.valid().split_inclusive(|_| true).map(str::as_bytes).chain(it.invalid().chunks(1))
        })
        .collect()
}

/// A reader that returns its text in pieces of random lengths.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = oracle::length(&mut self.1, 1 + self.0.len()).min(buffer.len());
        self.0.read(&mut buffer[..len])
    }
}

impl Case {
    fn by_character(self, (pattern, mask): &Masked) -> bool {
        !(self.in_bytes || self.rules.iupac || self.rules.both_strands)
            && mask.is_empty()
            && str::from_utf8(pattern).is_ok()
    }

    fn is_valid(self, masked @ (pattern, mask): &Masked) -> bool {
        let is_wildcard = |at: usize| {
            mask.get(at) == Some(&0) || (self.rules.iupac && pattern[at] | 0x20 == b'n')
        };
        let len = units(pattern, self.by_character(masked)).len();
        let loose = self.limits.exact_start..len.saturating_sub(self.limits.exact_end);
        loose.filter(|&at| !is_wildcard(at)).count() > self.limits.edits
    }

    fn builder(self) -> Builder {
        let (mut builder, Limits { edits, gaps, exact_start, exact_end }) =
            (Searcher::builder(), self.limits);
        builder
            .ignore_case(self.rules.ignore_case)
            .iupac(self.rules.iupac)
            .both_strands(self.rules.both_strands);
        builder.edits(edits).max_gaps(gaps).exact_start(exact_start).exact_end(exact_end);
        builder.edit_bytes(self.in_bytes).ignore_unicode_case(self.folds);
        builder
    }

    /// Returns the matches by the naive rule, and checks the `cigars` of the matches that the
    /// searcher has found.
    fn naive(self, patterns: &[Masked], text: &[u8], cigars: &[(Site, String)]) -> Vec<Site> {
        let (texts, mut found) =
            ([false, true].map(|by_character| units(text, by_character)), Vec::new());
        for (index, masked @ (pattern, mask)) in patterns.iter().enumerate() {
            let theirs = &texts[usize::from(self.by_character(masked))];
            let offset = |at: usize| {
                theirs
                    .get(at)
                    .map_or(text.len(), |unit| unit.as_ptr().addr() - text.as_ptr().addr())
            };
            let has_exact_end = self.limits.exact_start > 0 || self.limits.exact_end > 0;
            let has_reverse = self.rules.has_reverse_strand(pattern, has_exact_end);
            for is_reverse in [false, true].into_iter().take(1 + usize::from(has_reverse)) {
                let needle =
                    if is_reverse { oracle::reverse_complement(pattern) } else { pattern.clone() };
                let ours = units(&needle, self.by_character(masked));
                // A pattern with neither T nor U could be RNA, so its complement also matches U.
                let takes_uracil =
                    is_reverse && !pattern.iter().any(|letter| b"TtUu".contains(letter));
                let same = |position: usize, at: usize| match (
                    ours[position],
                    theirs[at],
                    mask.get(position),
                ) {
                    (&[ours], &[theirs], Some(mask)) => (ours ^ theirs) & mask == 0,
                    (&[ours], &[theirs @ (b'U' | b'u')], None) if takes_uracil => {
                        self.rules.accepts(ours, theirs - 1)
                    }
                    (&[ours], &[theirs], None) => self.rules.accepts(ours, theirs),
                    ([0xc3, 0x89 | 0xa9], [0xc3, 0x89 | 0xa9], _) if self.folds => true,
                    (ours, theirs, _) => ours == theirs,
                };
                let limits = if is_reverse { self.limits.on_reverse_strand() } else { self.limits };
                for span in sites(limits.spans(ours.len(), theirs.len(), same), None) {
                    let site = (
                        offset(span.start),
                        index,
                        is_reverse,
                        offset(span.range().end),
                        span.edits,
                    );
                    if let Ok(place) = cigars.binary_search_by_key(&site, |(site, _)| *site) {
                        check_cigar(&cigars[place].1, ours.len(), span, same);
                    }
                    found.push(site);
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// Checks every way to search on each instruction set. Returns the engines that `Auto` ran.
    fn check(
        self,
        seed: u64,
        engines: &[Engine],
        mut patterns: Vec<Masked>,
        text: &[u8],
    ) -> BTreeSet<&'static str> {
        patterns.retain(|pattern| self.is_valid(pattern));
        let build = |builder: &Builder| {
            builder.build_masked(patterns.iter().map(|(pattern, mask)| (pattern, mask))).unwrap()
        };
        let searcher = build(&self.builder());
        let with_cigar =
            |found| (listed([found].into_iter())[0], searcher.cigar(found, text).unwrap());
        let expected = self.naive(
            &patterns,
            text,
            &Vec::from_iter(searcher.find_iter(text).take(2000).map(with_cigar)),
        );
        let (mut rng, mut ran) = (Rng::with_seed(seed), BTreeSet::new());
        for (&engine, cap) in
            engines.iter().flat_map(|it| available_instruction_sets().map(move |cap| (it, cap)))
        {
            let searcher = build(self.builder().engine(engine).max_instruction_set(cap));
            let (mut scanner, case) =
                (searcher.scanner(), format!("seed {seed}, {self:?}, {engine:?}, {cap:?}"));
            let found = listed(scanner.find_in(text, 0..text.len()));
            let first_difference =
                found.iter().zip(&expected).find(|(ours, theirs)| ours != theirs);
            assert!(
                found == expected,
                "matches differ: {case}: {first_difference:?}, {} of {}",
                found.len(),
                expected.len()
            );
            ran.extend(scanner.stats().engines.into_iter().filter(|_| engine == Engine::Auto));
            let (mut pieces, mut at, context) = (Vec::new(), 0, searcher.context_len());
            while at < text.len() {
                let (first, end) =
                    (at.saturating_sub(context), at + oracle::length(&mut rng, text.len()));
                let visible = &text[first
                    ..text.len().min(end + searcher.max_match_len().saturating_sub(1) + context)];
                let moved = |site: Site| (first + site.0, site.1, site.2, first + site.3, site.4);
                pieces.extend(
                    listed(scanner.find_in(visible, at - first..end - first))
                        .into_iter()
                        .map(moved),
                );
                at = end;
            }
            assert!(pieces == expected, "matches differ in pieces: {case}");
        }
        assert_eq!(searcher.count(text), expected.len() as u64, "seed {seed}");
        assert_eq!(
            listed(searcher.find(text).into_iter()).first(),
            expected.first(),
            "seed {seed}"
        );
        assert!(
            listed(searcher.find_in_reader(Trickle(text, rng)).map(Result::unwrap)) == expected,
            "seed {seed}"
        );
        ran
    }

    fn pattern(self, rng: &mut Rng, letters: &[u8], text: &[u8], len: usize) -> Vec<u8> {
        let mut pattern = oracle::pattern(rng, letters, text, len);
        edit(rng, &mut pattern, letters, self.limits.edits);
        pattern
    }

    /// Returns patterns that are taken from a text of bases, and then scatters other letters over
    /// that text.
    fn bases(self, rng: &mut Rng, count: usize, lens: [usize; 2], text: &mut [u8]) -> Vec<Masked> {
        let patterns = unmasked((0..count).map(|_| {
            let len = rng.usize(lens[0]..=lens[1]);
            let mut pattern = self.pattern(rng, b"ACGT", text, len);
            if self.rules.iupac && rng.u8(..3) == 0 {
                oracle::degenerate(rng, &mut pattern, 8);
            }
            if self.rules.both_strands && rng.bool() {
                oracle::reverse_complement(&pattern)
            } else {
                pattern
            }
        }));
        for _ in 0..text.len() / 100 {
            let at = rng.usize(..text.len());
            text[at] = [b'N', b'R', b'U', b'\n', text[at] | 0x20][rng.usize(..5)];
        }
        patterns
    }

    fn of_nucleotides(rng: &mut Rng, most: usize) -> Self {
        let rules = Rules { ignore_case: rng.bool(), iupac: rng.bool(), both_strands: rng.bool() };
        Self { rules, limits: Limits::random(rng, most), in_bytes: true, folds: false }
    }
}

#[test]
fn bytes_and_wildcards_follow_the_rule() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let (letters, len) = (oracle::any_letters(rng), oracle::length(rng, 1500));
        let (rules, text) = (
            Rules { ignore_case: rng.bool(), ..Rules::default() },
            oracle::text(rng, &letters, len),
        );
        let case =
            Case { rules, limits: Limits::random(rng, 6), in_bytes: rng.bool(), folds: false };
        let patterns = (0..oracle::length(rng, 8)).map(|_| {
            let len = case.limits.edits + oracle::length(rng, 70);
            let pattern = case.pattern(rng, &letters, &text, len);
            let mask_len = if rng.u8(..3) == 0 { pattern.len() } else { 0 };
            (
                pattern,
                oracle::random(rng, b"\xff\xff\xff\xff\xff\xff\0\0\xf0\x0f\xdf\xfd\xfb", mask_len),
            )
        });
        case.check(seed, EACH_METHOD, patterns.collect(), &text);
    }
}

#[test]
fn an_edit_is_one_character() {
    // Some of these characters share their low bits, and the pieces in `broken` are not valid UTF-8
    // on their own.
    let letters = ["a", "b", "A", "é", "É", "ũ", "€", "😀"].map(str::as_bytes);
    let broken: [&[u8]; 4] = [b"\xc3", b"\xa9", b"\xe2\x82", b"\xe9"];
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let (folds, count, len) = (rng.u8(..3) == 0, rng.usize(2..=8), oracle::length(rng, 700));
        let rules = Rules { ignore_case: folds, ..Rules::default() };
        let case = Case {
            rules,
            limits: Limits::random(rng, 3),
            in_bytes: !folds && rng.u8(..5) == 0,
            folds,
        };
        let indexes = Vec::from_iter(0..count as u8);
        let text = oracle::text(rng, &indexes, len);
        let patterns = unmasked((0..oracle::length(rng, 30)).map(|_| {
            let len = rng.usize(2..16);
            case.pattern(rng, &indexes, &text, len)
                .iter()
                .flat_map(|&index| letters[usize::from(index)])
                .copied()
                .collect()
        }));
        let unit = |&index: &u8| {
            if rng.u8(..30) == 0 { broken[rng.usize(..4)] } else { letters[usize::from(index)] }
        };
        case.check(
            seed,
            EACH_METHOD,
            patterns,
            &Vec::from_iter(text.iter().flat_map(unit).copied()),
        );
    }
}

#[test]
fn a_few_primers_follow_the_rule() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let (case, len, count) =
            (Case::of_nucleotides(rng, 7), oracle::length(rng, 1500), oracle::length(rng, 4));
        let mut text = oracle::text(rng, b"ACGT", len);
        let patterns = case.bases(rng, count, [2, 70], &mut text);
        case.check(seed, EACH_METHOD, patterns, &text);
    }
}

#[test]
fn lists_of_guides_and_barcodes_follow_the_rule() {
    let mut ran = BTreeSet::new();
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let (case, count) = (Case::of_nucleotides(rng, 6), rng.usize(40..150));
        let shortest = 5 * case.limits.edits + rng.usize(3..10);
        let mut text =
            [oracle::random(rng, b"ACGT", 500), oracle::text(rng, b"ACGT", 100)].concat();
        let longest = shortest + [0, 0, 2, 40][rng.usize(..4)];
        let patterns = case.bases(rng, count, [shortest, longest], &mut text);
        ran.extend(case.check(seed, &[Engine::Auto], patterns, &text));
    }
    assert!(ran.contains("neighbours"), "{ran:?}");
}

#[test]
fn long_patterns_with_many_edits_follow_the_rule() {
    for seed in seeds(6) {
        let rng = &mut Rng::with_seed(seed);
        let edits = [12, 20, 260][seed as usize % 3];
        let limits =
            Limits { edits, gaps: if edits > 20 { 2 } else { edits }, ..Limits::random(rng, 1) };
        let case = Case { limits, ..Case::default() };
        let len = rng.usize(3 * edits..3 * edits + 200);
        let text = oracle::random(rng, b"ACGT", len + 60);
        let mut pattern = Case { limits: Limits { edits: limits.gaps - 1, ..limits }, ..case }
            .pattern(rng, b"ACGT", &text, len);
        (0..edits - limits.gaps).for_each(|_| pattern[rng.usize(5..len - 9)] = b'A');
        case.check(seed, EACH_METHOD, unmasked([pattern]), &text);
    }
}

/// These texts are long enough that runs are skipped, windows shrink, and filters give way to their
/// fallback.
#[test]
fn repeats_follow_the_rule() {
    for seed in seeds(6) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case { limits: Limits::random(rng, 2), ..Case::default() };
        let unit = [&b"A"[..], b"AC", "Aé".as_bytes(), b"AACAG"][seed as usize % 4];
        let mut text = oracle::random(rng, b"ACGT", 5000);
        text.extend(unit.iter().cycle().take(18_000).chain(&oracle::random(
            rng,
            b"AAAAAAAAAAAAC",
            3000,
        )));
        let run = unit.repeat(12 / unit.len());
        let mut patterns =
            vec![run.clone(), [&run[..], b"G"].concat(), [b"T", &run[..]].concat(), vec![b'A'; 12]];
        patterns.push(case.pattern(rng, b"ACGT", &text[..5000], 14));
        case.check(seed, &[Engine::Auto, Engine::Wide], unmasked(patterns), &text);
    }
}

#[test]
fn a_run_is_not_verified_start_by_start() {
    let mut scanner = Searcher::builder().edits(30).build([b'A'; 500]).unwrap().scanner();
    assert_eq!(scanner.count_in(&vec![b'A'; 20_000_000], 0..usize::MAX), 20_000_000 - 499);
    assert!(scanner.stats().verifications < 100, "{:?}", scanner.stats());
}

#[test]
fn gaps_stand_as_early_as_they_can() {
    let searcher = Searcher::builder().edits(2).build("xaaay-ccz12").unwrap();
    let text = b"xaay-cccz12";
    assert_eq!(searcher.cigar(searcher.find(text).unwrap(), text).unwrap(), "1=1I4=1D5=");
    assert_eq!(searcher.cigar(searcher.find(text).unwrap(), b"something"), None);
}

#[test]
fn cigar_counts_characters_even_with_no_edit_allowed() {
    for edits in 0..2 {
        let (searcher, text) =
            (Searcher::builder().edits(edits).build("café").unwrap(), "café".as_bytes());
        assert_eq!(searcher.cigar(searcher.find(text).unwrap(), text).unwrap(), "4=");
    }
}

#[test]
fn edits_that_cannot_be_served_are_refused() {
    let error = |builder: &mut Builder| builder.build_many(["abcdef", "äöü"]).unwrap_err();
    assert!(matches!(
        error(Searcher::builder().edits(3)),
        Error::TooManyEdits { pattern: 1, positions: 3, .. }
    ));
    assert!(matches!(
        error(Searcher::builder().edits(2).exact_end(4)),
        Error::TooManyEdits { pattern: 0, .. }
    ));
    assert!(matches!(
        error(Searcher::builder().edits(1).mismatches(1)),
        Error::InvalidEdits { .. }
    ));
    assert!(matches!(error(Searcher::builder().edits(1).kmers(2)), Error::InvalidEdits { .. }));
    assert!(matches!(error(Searcher::builder().edits(10_001)), Error::EditsPastLimit { .. }));
    assert!(matches!(
        error(Searcher::builder().edits(500).max_gaps(101)),
        Error::GapsPastLimit { .. }
    ));
}

#[test]
fn codes_match_their_own_letters_and_palindromes_match_once() {
    let mut ran = BTreeSet::new();
    for seed in seeds(32) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::of_nucleotides(rng, 3);
        let case = Case { rules: Rules { iupac: true, ..case.rules }, ..case };
        let (primers, text) =
            oracle::primers_and_coded_sites(rng, 1 << (seed % 8), case.limits.edits);
        let engines = [Engine::Auto, Engine::Simd, Engine::Wide];
        ran.extend(case.check(seed, &engines, unmasked(primers), &text));
    }
    assert!(ran.contains("neighbours") && ran.contains("myers"), "{ran:?}");
}

/// Returns `pattern` with about `edits` random edits.
fn edited(rng: &mut Rng, pattern: &[u8], letters: &[u8], edits: usize) -> Vec<u8> {
    let mut copy = pattern.to_vec();
    edit(rng, &mut copy, letters, edits);
    copy
}

/// The patterns span many periods, so that long slides are derived from earlier ones.
#[test]
fn long_patterns_in_tandem_repeats_follow_the_rule() {
    for seed in seeds(24) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case { limits: Limits::random(rng, 5), ..Case::default() };
        let period = oracle::length(rng, 90);
        let repeat = oracle::random(rng, b"ACGT", period).repeat(600 / period);
        let text = edited(rng, &repeat, b"ACGT", seed as usize % 8);
        let len = rng.usize(140..300);
        let pattern = edited(rng, &repeat[..len], b"ACGT", seed as usize % 3);
        case.check(seed, &[Engine::Auto], unmasked([pattern]), &text);
    }
}

#[test]
fn lists_of_words_follow_the_rule() {
    let mut with_automaton = BTreeSet::new();
    for seed in seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let (edits, letters) = (1 + seed as usize % 3, b"etaoinshrdlucmfwypETA");
        let random = Limits::random(rng, 3);
        let limits = Limits { edits, gaps: random.gaps.min(edits), ..random };
        let rules = Rules { ignore_case: rng.bool(), ..Rules::default() };
        let words = Vec::from_iter((0..rng.usize(130..600)).map(|_| {
            let len = rng.usize(2 * edits + 2..2 * edits + 8);
            oracle::random(rng, letters, len)
        }));
        let text = Vec::from_iter((0..16).map(|_| {
            let word = rng.choice(&words).unwrap();
            edited(rng, word, letters, edits)
        }));
        let case = Case { rules, limits, ..Case::default() };
        let ran = case.check(seed, &[Engine::Auto], unmasked(words), &text.join(&b' '));
        with_automaton.extend(ran.contains("automaton").then_some(edits));
    }
    assert_eq!(with_automaton, BTreeSet::from([1, 2, 3]));
}

/// Returns `count` tags of `len` bases, each between the same two adapters.
fn tags_between(rng: &mut Rng, adapter_lens: [usize; 2], count: usize, len: usize) -> Vec<Vec<u8>> {
    let [before, after] = adapter_lens.map(|len| oracle::random(rng, b"ACGT", len));
    Vec::from_iter(
        (0..count).map(|_| [&before[..], &oracle::random(rng, b"ACGT", len), &after].concat()),
    )
}

#[test]
fn tags_beside_adapters_follow_the_rule() {
    let mut with_families = 0;
    for seed in seeds(18) {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::of_nucleotides(rng, 3);
        let (long, other, tag_len) = (rng.usize(16..26), rng.usize(1..20), rng.usize(7..13));
        let adapter_lens = [[long, 0], [0, long], [other, long]][seed as usize % 3];
        let mut patterns = tags_between(rng, adapter_lens, 200, tag_len);
        let reads = Vec::from_iter((0..6).map(|_| {
            let pattern = rng.choice(&patterns).unwrap();
            let read = edited(rng, pattern, b"ACGT", case.limits.edits);
            if rng.u8(..4) == 0 { oracle::reverse_complement(&read) } else { read }
        }));
        // Some members have too short a flank for the keys, or an ambiguity code in it.
        patterns[0].pop();
        patterns[1][adapter_lens[0] + tag_len / 2] = b'R';
        let ran = case.check(seed, &[Engine::Auto], unmasked(patterns), &reads.concat());
        with_families += usize::from(ran.contains("families"));
    }
    assert!(with_families >= 9, "{with_families}");
}
