//! Tests of motifs in both forms, against a naive search that tries every length of every repeat.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

use super::edit_rule::{Limits, sites};
use super::sequences::reverse_complement;
use super::*;

const BASES: &str = "ACGT";
/// Few amino acids, so that motifs match often. No nucleotide code is among them but S.
const AMINO_ACIDS: &str = "LPSE";

/// Each element is the letters that it accepts, and how many times in a row.
#[derive(Clone, PartialEq)]
struct Motif {
    elements: Vec<(BTreeSet<char>, RangeInclusive<usize>)>,
    starts_record: bool,
    ends_record: bool,
}

impl Motif {
    /// With `is_fixed`, every element is a class that a nucleotide code stands for, once.
    fn random(rng: &mut Rng, letters: &str, is_fixed: bool) -> Self {
        let element = |nth| {
            let size = rng.choice([1, 1, 1, 2, 3, if is_fixed { 1 } else { 4 }]).unwrap();
            let repeats = match rng.u8(..if is_fixed || nth == 1 { 1 } else { 8 }) {
                5 => 3..=3,
                6 => rng.usize(..3)..=rng.usize(3..5),
                7 => rng.usize(..60)..=rng.usize(60..90),
                _ => 1..=1,
            };
            (rng.choose_multiple(letters.chars(), size).into_iter().collect(), repeats)
        };
        let elements = (0..if is_fixed { 5 } else { 3 }).map(element).collect();
        Self { elements, starts_record: rng.u8(..4) == 0, ends_record: rng.u8(..4) == 0 }
    }

    fn written(&self, rng: &mut Rng, letters: &str) -> String {
        let is_prosite = rng.bool();
        let form = |prosite: String, short: String| if is_prosite { prosite } else { short };
        let element = |(accepted, repeats): &(BTreeSet<char>, RangeInclusive<usize>)| {
            let others = String::from_iter(letters.chars().filter(|it| !accepted.contains(it)));
            let class = match accepted.len() {
                1 => String::from_iter(accepted),
                4 if letters == BASES && rng.bool() => "N".into(),
                4 => form("x".into(), ".".into()),
                3 => form(format!("{{{others}}}"), format!("[^{others}]")),
                _ => format!("[{}]", String::from_iter(accepted)),
            };
            let count = match (*repeats.start(), *repeats.end()) {
                (1, 1) => return class,
                (least, most) if least == most => least.to_string(),
                (least, most) => format!("{least},{most}"),
            };
            class + &form(format!("({count})"), format!("{{{count}}}"))
        };
        let elements = Vec::from_iter(self.elements.iter().map(element));
        let anchor = |is_set: bool, signs: &'static str| match is_set {
            true => &signs[usize::from(is_prosite)..][..1],
            false => "",
        };
        let (start, end) = (anchor(self.starts_record, "^<"), anchor(self.ends_record, "$>"));
        // A repeat of 1 makes sure that the pattern is read as a motif.
        let sign =
            if elements[0].len() == 1 { form("(1)".into(), "{1}".into()) } else { "".into() };
        let rest = elements[1..].iter().map(|it| form(format!("-{it}"), it.clone()));
        format!("{start}{}{sign}{}{end}", elements[0], String::from_iter(rest))
    }

    fn reversed(&self) -> Self {
        let complement = |(accepted, repeats): &(BTreeSet<char>, RangeInclusive<usize>)| {
            (reverse_complement(&String::from_iter(accepted)).chars().collect(), repeats.clone())
        };
        let elements = self.elements.iter().rev().map(complement).collect();
        Self { elements, starts_record: self.ends_record, ends_record: self.starts_record }
    }

    fn on_strands(&self, has_both: bool) -> Vec<(char, Self)> {
        let reverse = has_both.then(|| self.reversed()).filter(|reversed| reversed != self);
        [('+', self.clone())].into_iter().chain(reverse.map(|it| ('-', it))).collect()
    }

    fn accepts(&self, element: usize, residue: u8) -> bool {
        let accepted = &self.elements[element].0;
        // Three letters are written as a negated class, and four as a wildcard.
        accepted.contains(&char::from(residue.to_ascii_uppercase()))
            || (residue == b'*' && accepted.len() >= 3)
    }

    fn is_anchored(&self, found: &Range<usize>, text_len: usize) -> bool {
        (!self.starts_record || found.start == 0) && (!self.ends_record || found.end == text_len)
    }

    /// Returns the shortest exact match at `start`.
    fn match_at(&self, text: &[u8], start: usize) -> Option<Range<usize>> {
        let text = text.strip_suffix(b"*").filter(|_| self.ends_record).unwrap_or(text);
        let mut ends = BTreeSet::from([start]);
        for (element, (_, repeats)) in self.elements.iter().enumerate() {
            let onward = |&at: &usize| {
                let run = text[at..].iter().take(*repeats.end());
                at + repeats.start()..=at + run.take_while(|&&it| self.accepts(element, it)).count()
            };
            ends = ends.iter().flat_map(onward).collect();
        }
        ends.into_iter().map(|end| start..end).find(|found| self.is_anchored(found, text.len()))
    }
}

/// Returns FASTA of some random records, and the residues of each. The first record shows the
/// molecule. A protein may end in a stop codon.
fn random_file(rng: &mut Rng, letters: &str) -> (String, Vec<String>) {
    let is_protein = letters == AMINO_ACIDS;
    let record = |number| {
        let longest = rng.choice([3, 9, 9, 40, 400]).unwrap();
        let len = rng.usize(..longest);
        let letters = match rng.u8(..4) {
            0 => letters[..1].to_owned(),
            1 => letters.to_lowercase() + letters,
            _ => letters.to_owned(),
        };
        let stop = if is_protein && rng.bool() { "*" } else { "" };
        if number == 0 { letters[..1].repeat(40) } else { random_text(rng, &letters, len) + stop }
    };
    let records = Vec::from_iter((0..9).map(record));
    let stored = records.iter().enumerate().map(|(number, residues)| {
        let lines = residues.as_bytes().chunks(60).map(|line| str::from_utf8(line).unwrap());
        format!(">{number}\n{}\n", Vec::from_iter(lines).join("\n"))
    });
    (stored.collect(), records)
}

#[test]
fn each_start_of_a_motif_has_its_shortest_match() {
    for seed in seeds(900) {
        let rng = &mut Rng::with_seed(seed);
        let letters = rng.choice([BASES, AMINO_ACIDS]).unwrap();
        let (file, records) = random_file(rng, letters);
        let mut motifs =
            Vec::from_iter((0..rng.usize(1..4)).map(|_| Motif::random(rng, letters, false)));
        // A motif of nothing but N or X is literal.
        motifs.retain(|motif| motif.elements.iter().any(|(accepted, _)| accepted.len() < 4));
        motifs.dedup();
        let written = Vec::from_iter(motifs.iter().map(|motif| motif.written(rng, letters)));
        if written.is_empty() || BTreeSet::from_iter(&written).len() < written.len() {
            continue;
        }
        let mut flags = [pattern_flags(&written), words("--fasta")].concat();
        let has_both = letters == BASES && maybe(rng, 2, &mut flags, "--both-strands");
        let has_anchors = motifs.iter().any(|motif| motif.starts_record || motif.ends_record);
        let is_circular = !has_anchors && maybe(rng, 3, &mut flags, "--circular");
        let skipped = if !is_circular && maybe(rng, 5, &mut flags, "--skip=2") { 2 } else { 0 };

        let (mut rows, mut count, mut selected) = (String::new(), 0, 0);
        for (id, residues) in records.iter().enumerate() {
            let text = residues.repeat(1 + usize::from(is_circular));
            let text = text.as_bytes().get(skipped..).unwrap_or_default();
            let count_before = count;
            for start in 0..residues.len().saturating_sub(skipped) {
                for (motif, name) in motifs.iter().zip(&written) {
                    for (strand, motif) in motif.on_strands(has_both) {
                        let found = motif.match_at(text, start);
                        let Some(found) = found.filter(|it| it.len() <= residues.len()) else {
                            continue;
                        };
                        let (found, fields) =
                            (skipped + start..skipped + found.end, format!("{name}\t0\t{strand}"));
                        rows += &bed_rows(&id.to_string(), found, residues.len(), &fields);
                        count += 1;
                    }
                }
            }
            selected += usize::from(count > count_before);
        }
        let setup = Setup::random(rng);
        let run = |more| setup.run(&[&flags[..], &words(more)].concat(), &[file.as_bytes()]).out;
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        assert_eq!(run("--bed"), rows, "{case}");
        assert_eq!(run("-c"), format!("{count}\n"), "{case}");
        assert_eq!(run("--records -c"), format!("{selected}\n"), "{case}");
    }
}

#[test]
fn with_mismatches_or_edits_only_the_spans_that_touch_their_anchors_compete() {
    for seed in seeds(500) {
        let rng = &mut Rng::with_seed(seed);
        let (file, records) = random_file(rng, BASES);
        let mut motif = Motif::random(rng, BASES, true);
        motif.starts_record |= !motif.ends_record;
        let name = motif.written(rng, BASES);
        let (edits, has_gaps) = (rng.usize(1..3), rng.bool());
        let limits = Limits { edits, gaps: if has_gaps { edits } else { 0 }, ..Limits::default() };
        let flag = if has_gaps { "edits" } else { "mismatches" };
        let mut flags = words(&format!("--bed --{flag}={edits} -e {name}"));
        let has_both = maybe(rng, 2, &mut flags, "--both-strands");

        let mut rows = String::new();
        for (id, residues) in records.iter().enumerate() {
            let mut found = Vec::new();
            for (strand, motif) in motif.on_strands(has_both) {
                let same = |element, at: usize| motif.accepts(element, residues.as_bytes()[at]);
                let mut spans = limits.spans(motif.elements.len(), residues.len(), same);
                spans.retain(|span| motif.is_anchored(&span.range(), residues.len()));
                found.extend(sites(spans, None).into_iter().map(|it| (it.start, strand, it)));
            }
            found.sort_unstable();
            for (_, strand, span) in found {
                let fields = format!("{name}\t{}\t{strand}", span.edits);
                rows += &bed_rows(&id.to_string(), span.range(), residues.len(), &fields);
            }
        }
        let setup = Setup::random(rng);
        assert_eq!(
            setup.run(&flags, &[file.as_bytes()]).out,
            rows,
            "seed {seed}: {setup:?} {flags:?}"
        );
    }
}

#[test]
fn anchors_hold_in_a_long_run_of_records_that_repeat_one_letter() {
    let lens = Vec::from_iter((0..6000).map(|number| 3 + number % 7));
    let file = String::from_iter(lens.iter().map(|&len| format!(">r\n{}\n", "A".repeat(len))));
    let setup = Setup { block_len: 1 << 18, ..Setup::random(&mut Rng::with_seed(0)) };
    let count = |motif| setup.run(&words(&format!("--fasta -c {motif}")), &[file.as_bytes()]).out;
    let with_len =
        |wanted: RangeInclusive<usize>| lens.iter().filter(|it| wanted.contains(it)).count();
    assert_eq!(count("^A{4,6}$"), format!("{}\n", with_len(4..=6)));
    assert_eq!(count("A{4,5}$"), format!("{}\n", with_len(4..=9) + with_len(5..=9)));
}
