//! Compares `--amplicons` on named primers, alternates and probes with a naive PCR, and the reasons
//! that it gives for missing products too.

use std::ops::RangeInclusive;

use super::amplicons::sites_of;
use super::edit_rule::{Limits, Span};
use super::samples::sheet_file;
use super::sequences::reverse_complement;
use super::*;

struct Oligo {
    name: String,
    amplicon: usize,
    role: &'static str,
    bases: String,
}

struct Pcr<'a> {
    oligos: &'a [Oligo],
    limits: Limits,
    sizes: RangeInclusive<usize>,
    is_circular: bool,
}

/// Two primer sites that face each other. Sorting these gives the order of the output.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    start: usize,
    /// The index of the forward primer among the oligos.
    forward: usize,
    strand: char,
    len: usize,
    total_edits: usize,
    reverse_edits: usize,
    has_overlap: bool,
    has_probe: bool,
}

impl Pcr<'_> {
    fn with_role(&self, amplicon: usize, role: &str) -> Vec<&Oligo> {
        self.oligos.iter().filter(|it| it.amplicon == amplicon && it.role == role).collect()
    }

    /// Returns an oligo's sites on the forward and on the reverse strand.
    fn sites(&self, oligo: &Oligo, residues: &str) -> [Vec<Span>; 2] {
        [oligo.bases.clone(), reverse_complement(&oligo.bases)]
            .map(|bases| sites_of(&bases, self.limits, residues, self.is_circular))
    }

    fn candidates(&self, residues: &str) -> Vec<Candidate> {
        let mut all = Vec::new();
        for (index, forward) in self.oligos.iter().enumerate().filter(|(_, it)| it.role == "LEFT") {
            let probes = self.with_role(forward.amplicon, "PROBE");
            let probe_sites =
                Vec::from_iter(probes.iter().flat_map(|it| self.sites(it, residues).concat()));
            let [forward_opens, forward_closes] = self.sites(forward, residues);
            for reverse in self.with_role(forward.amplicon, "RIGHT") {
                let [reverse_opens, reverse_closes] = self.sites(reverse, residues);
                let strands = [
                    ('+', &forward_opens, &reverse_closes),
                    ('-', &reverse_opens, &forward_closes),
                ];
                for (strand, openings, closings) in strands {
                    for opening in openings.iter().filter(|it| it.start < residues.len()) {
                        for closing in closings.iter().filter(|it| it.start > opening.start) {
                            let is_inside = |it: &Span| {
                                it.start >= opening.start && it.range().end <= closing.range().end
                            };
                            all.push(Candidate {
                                start: opening.start,
                                forward: index,
                                strand,
                                len: closing.range().end - opening.start,
                                total_edits: opening.edits + closing.edits,
                                reverse_edits: if strand == '+' {
                                    closing.edits
                                } else {
                                    opening.edits
                                },
                                has_overlap: closing.start < opening.range().end,
                                has_probe: probes.is_empty() || probe_sites.iter().any(is_inside),
                            });
                        }
                    }
                }
            }
        }
        all.retain(|it| it.len <= residues.len());
        all.sort_unstable();
        all
    }

    fn is_product(&self, it: &Candidate) -> bool {
        !it.has_overlap && it.has_probe && self.sizes.contains(&it.len)
    }

    /// Returns what the warning must say of an amplicon, or None if it has a product.
    fn reason(
        &self,
        amplicon: usize,
        records: &[String],
        candidates: &[Candidate],
    ) -> Option<String> {
        let own = || candidates.iter().filter(|it| self.oligos[it.forward].amplicon == amplicon);
        let apart = || own().filter(|it| !it.has_overlap).map(|it| it.len);
        let has_site =
            |oligo: &&Oligo| records.iter().any(|it| !self.sites(oligo, it).concat().is_empty());
        let siteless = ["LEFT", "RIGHT", "PROBE"].into_iter().find_map(|role| {
            let oligos = self.with_role(amplicon, role);
            oligos.first().filter(|_| !oligos.iter().any(has_site)).map(|it| it.bases.clone())
        });
        Some(if own().any(|it| self.is_product(it)) {
            return None;
        } else if let Some(bases) = siteless {
            bases
        } else if apart().any(|len| self.sizes.contains(&len)) {
            "the probe has no site inside".into()
        } else if let Some(len) = apart().filter(|len| len < self.sizes.start()).max() {
            format!("would have {len} bases, which is too short")
        } else if own().any(|it| it.len <= *self.sizes.end()) {
            "overlap".into()
        } else if let Some(len) = apart().min() {
            format!("would have {len} bases, which is too long")
        } else {
            "face each other".into()
        })
    }
}

fn random_scheme(rng: &mut Rng, len: usize) -> Vec<Oligo> {
    let mut oligos = Vec::<Oligo>::new();
    for amplicon in 0..rng.usize(1..5) {
        for (role, least) in [("LEFT", 1), ("RIGHT", 1), ("PROBE", 0)] {
            for alternate in 0..least + rng.choice([0, 0, 1, 2]).unwrap() {
                let bases = match oligos.last() {
                    // An alternate may be its neighbour with another 3' end, or another pair's
                    // oligo.
                    Some(last) if rng.u8(..5) == 0 => last.bases[..len - 1].to_owned() + "C",
                    _ => "A".to_owned() + &random_text(rng, "ACGT", len - 2) + "C",
                };
                let suffix =
                    if alternate == 0 { String::new() } else { format!("_alt{alternate}") };
                oligos.push(Oligo {
                    name: format!("x_{amplicon}_{role}{suffix}"),
                    amplicon,
                    role,
                    bases,
                });
            }
        }
    }
    rng.shuffle(&mut oligos);
    oligos
}

fn random_template(rng: &mut Rng, oligos: &[Oligo]) -> String {
    let mut residues = "ACGT".to_owned();
    for _ in 0..rng.usize(..14) {
        let bases = &rng.choice(oligos).unwrap().bases;
        let site = if rng.bool() { bases.clone() } else { reverse_complement(bases) };
        let gap = rng.choice([0, 3, 20, 150]).unwrap();
        residues += &(site + &random_text(rng, "AT", gap));
    }
    let origin = rng.usize(..residues.len());
    residues[origin..].to_owned() + &residues[..origin]
}

#[test]
fn named_oligos_give_every_product_and_the_reason_for_each_missing_one() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let edits = rng.usize(..2);
        let oligos = random_scheme(rng, 6 + 3 * edits);
        let rows =
            String::from_iter(oligos.iter().map(|it| format!("{}\t{}\n", it.name, it.bases)));
        let (_path, sheet) = sheet_file(&format!("name\tseq\n{rows}"));
        let sizes = rng.choice([0..=20_000, 0..=25, 60..=90]).unwrap();
        let more =
            format!("--amplicons -k{edits} --product-size={}-{}", sizes.start(), sizes.end());
        let mut flags = [vec![sheet], words(&more)].concat();
        let is_circular = maybe(rng, 3, &mut flags, "--circular");
        let limits = Limits { edits, gaps: 0, exact_start: 0, exact_end: 0 };
        let pcr = Pcr { oligos: &oligos, limits, sizes, is_circular };
        let records = Vec::from_iter((0..rng.usize(1..4)).map(|_| random_template(rng, &oligos)));
        let file = String::from_iter(records.iter().map(|residues| format!(">r\n{residues}\n")));
        let candidates = Vec::from_iter(records.iter().map(|residues| pcr.candidates(residues)));

        let mut expected = String::new();
        for mut products in candidates.clone() {
            products.retain(|it| pcr.is_product(it));
            products.dedup_by_key(|it| (it.start, it.forward, it.strand, it.len));
            for Candidate { start, forward, strand, len, total_edits, reverse_edits, .. } in
                products
            {
                let (name, forward_edits) = (&oligos[forward].name, total_edits - reverse_edits);
                expected +=
                    &format!("r:{start}:{strand}:{name}:{len}:{forward_edits}:{reverse_edits}\n");
            }
        }
        let setup = Setup::random(rng);
        let case = format!("seed {seed}: {setup:?} {flags:?}\n{rows}{file}");
        let run = |more: &str| setup.run(&[&flags[..], &words(more)].concat(), &[file.as_bytes()]);
        let Run { out, messages, .. } = run("--offsets");
        assert_eq!(out, expected, "{case}");
        for amplicon in 0..4 {
            let Some(first) = pcr.with_role(amplicon, "LEFT").first().copied() else { continue };
            let said = messages
                .split_once(&format!(" {}: ", first.name))
                .and_then(|it| it.1.split(';').next());
            match (said, pcr.reason(amplicon, &records, &candidates.concat())) {
                (Some(said), Some(reason)) => {
                    assert!(said.contains(&reason), "{case}{said} lacks {reason}")
                }
                (said, reason) => assert_eq!(said, reason.as_deref(), "{case}"),
            }
        }
        for more in ["-c", "--records", "--count-table", "--no-overlap"] {
            assert_eq!(run(more).messages, messages, "{case}{more}");
        }
    }
}
