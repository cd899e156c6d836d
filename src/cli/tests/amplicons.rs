//! Compares `--amplicons` with a naive search that pairs every forward primer site with every
//! reverse primer site.

use super::codes::accepts;
use super::edit_rule::{Limits, Span, sites};
use super::sequences::{random_record, reverse_complement};
use super::*;

/// A PCR product. Sorting these gives the order of the output.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Product {
    start: usize,
    pair: usize,
    strand: char,
    len: usize,
    /// The number of edits in the forward primer and in the reverse primer.
    edits: [usize; 2],
}

/// Returns the sites of a primer. In a circular record each site is listed again one lap later, so
/// that a product can cross the origin.
pub(super) fn sites_of(
    primer: &str,
    limits: Limits,
    residues: &str,
    is_circular: bool,
) -> Vec<Span> {
    let len = residues.len();
    let laps = 1 + usize::from(is_circular);
    let text = residues.to_uppercase().repeat(laps);
    let mut spans = limits.spans(primer.len(), text.len(), |position, at| {
        accepts(primer.as_bytes()[position].into(), text.as_bytes()[at].into())
    });
    spans.retain(|span| span.start < len && span.len <= len);
    let found = if limits.gaps > 0 { sites(spans, is_circular.then_some(len)) } else { spans };
    (0..laps)
        .flat_map(|lap| {
            found.iter().map(move |&span| Span { start: span.start + lap * len, ..span })
        })
        .collect()
}

fn products(
    pairs: &[[String; 2]],
    limits: Limits,
    residues: &str,
    is_circular: bool,
) -> Vec<Product> {
    let mut found = Vec::new();
    for (index, pair) in pairs.iter().enumerate() {
        for (strand, left, right) in [('+', &pair[0], &pair[1]), ('-', &pair[1], &pair[0])] {
            let right_sites = sites_of(
                &reverse_complement(right),
                limits.on_reverse_strand(),
                residues,
                is_circular,
            );
            for left_site in sites_of(left, limits, residues, is_circular)
                .iter()
                .filter(|site| site.start < residues.len())
            {
                for right_site in
                    right_sites.iter().filter(|site| site.start >= left_site.range().end)
                {
                    let edits = if strand == '+' {
                        [left_site.edits, right_site.edits]
                    } else {
                        [right_site.edits, left_site.edits]
                    };
                    let len = right_site.range().end - left_site.start;
                    found.push(Product { start: left_site.start, pair: index, strand, len, edits });
                }
            }
        }
    }
    found.retain(|product| product.len <= residues.len());
    found.sort_unstable();
    found
}

#[test]
fn every_product_is_reported() {
    for seed in seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let edits = rng.usize(..3);
        let is_fastq = rng.bool();
        let limits = Limits {
            edits,
            gaps: edits * rng.usize(..2),
            exact_start: 0,
            exact_end: rng.usize(..2),
        };
        let records =
            Vec::from_iter((0..rng.usize(1..5)).map(|_| random_record(rng, is_fastq, true, "\n")));
        let file = String::from_iter(records.iter().map(|record| &*record.raw));
        let letters = rng.choice(["AT", "ACGT", "AATTN"]).unwrap();
        let mut primer = |len: usize| "AT".to_owned() + &random_text(rng, letters, len) + "TA";
        let mut pairs = Vec::from_iter(
            (0..1 + seed as usize % 4).map(|index| [primer(edits + index % 3), primer(2 * edits)]),
        );
        // Any primer may also stand in another pair, or at the other end of its own.
        for index in 1..2 * pairs.len() {
            let primers = pairs.as_flattened_mut();
            if rng.u8(..3) == 0 {
                primers[index] = primers[rng.usize(..index)].clone();
            }
        }
        // A pair that is given twice counts once.
        let mut seen = std::collections::HashSet::new();
        pairs.retain(|pair| seen.insert(pair.clone()));
        let sizes = rng.choice([0..=4000, 0..=30, 20..=90]).unwrap();
        let unit = if limits.gaps > 0 { "edits" } else { "mismatches" };
        let more = format!(
            "--amplicons --{unit}={edits} --exact-end={} --product-size={}-{}",
            limits.exact_end,
            sizes.start(),
            sizes.end()
        );
        let mut flags = [pattern_flags(pairs.as_flattened()), words(&more)].concat();
        let is_circular = maybe(rng, 3, &mut flags, "--circular");
        let found = Vec::from_iter(records.iter().map(|record| {
            let all = products(&pairs, limits, &record.residues, is_circular).into_iter();
            (record, Vec::from_iter(all.filter(|product| sizes.contains(&product.len))))
        }));
        let rows = found.iter().flat_map(|(record, products)| {
            products.iter().map(
                |Product { start, pair, strand, len, edits: [forward, reverse] }| {
                    format!(
                        "{}:{start}:{strand}:{}:{len}:{forward}:{reverse}\n",
                        record.id, pairs[*pair][0]
                    )
                },
            )
        });
        let setup = Setup::random(rng);
        let run =
            |more: &str| setup.run(&[&flags[..], &words(more)].concat(), &[file.as_bytes()]).out;
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        let rows = Vec::from_iter(rows);
        let printed = run("--offsets");
        let difference =
            printed.split_inclusive('\n').zip(&rows).find(|(ours, theirs)| ours != theirs);
        assert!(printed == rows.concat(), "{case}: {difference:?}");
        assert_eq!(run("-c"), format!("{}\n", rows.len()), "{case}");
        let chosen =
            found.iter().filter(|(_, products)| products.len() > 1).map(|(record, _)| &*record.raw);
        assert_eq!(run("--min-matches=2"), String::from_iter(chosen), "{case}");
        let count = |pair: usize| {
            found
                .iter()
                .flat_map(|(_, products)| products)
                .filter(|product| product.pair == pair)
                .count()
        };
        let table = pairs
            .iter()
            .enumerate()
            .map(|(index, pair)| format!("{}\t{}\n", pair[0], count(index)));
        assert_eq!(run("--count-per-pattern"), String::from_iter(table), "{case}");
    }
}
