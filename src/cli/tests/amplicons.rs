//! The products of primer pairs, against every pairing of their sites.

use super::codes::accepts;
use super::edit_rule::{Limits, Span, sites};
use super::sequences::{random_record, reverse_complement};
use super::*;

/// Start, pair, strand, length, and the differences in the forward and the reverse primer.
type Product = (usize, usize, char, usize, [usize; 2]);

/// In a circle the sites go on for a second lap.
fn sites_of(primer: &str, limits: Limits, residues: &str, is_circular: bool) -> Vec<Span> {
    let (len, laps) = (residues.len(), 1 + usize::from(is_circular));
    let text = residues.to_uppercase().repeat(laps);
    let mut spans = limits.spans(primer.len(), text.len(), |position, at| {
        accepts(primer.as_bytes()[position].into(), text.as_bytes()[at].into())
    });
    spans.retain(|span| span.start < len && span.len <= len);
    let found = if limits.gaps > 0 { sites(spans, is_circular.then_some(len)) } else { spans };
    (0..laps).flat_map(|lap| found.iter().map(move |&span| Span { start: span.start + lap * len, ..span })).collect()
}

fn products(pairs: &[[String; 2]], limits: Limits, residues: &str, is_circular: bool) -> Vec<Product> {
    let mut found = Vec::new();
    for (index, pair) in pairs.iter().enumerate() {
        for (strand, left, right) in [('+', &pair[0], &pair[1]), ('-', &pair[1], &pair[0])] {
            let closings = sites_of(&reverse_complement(right), limits.on_reverse_strand(), residues, is_circular);
            for opening in
                sites_of(left, limits, residues, is_circular).iter().filter(|site| site.start < residues.len())
            {
                for closing in closings.iter().filter(|site| site.start >= opening.range().end) {
                    let counts =
                        if strand == '+' { [opening.edits, closing.edits] } else { [closing.edits, opening.edits] };
                    found.push((opening.start, index, strand, closing.range().end - opening.start, counts));
                }
            }
        }
    }
    found.retain(|product| product.3 <= residues.len());
    found.sort_unstable();
    found
}

#[test]
fn every_product_is_reported() {
    for seed in seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let (edits, is_fastq) = (rng.usize(..3), rng.bool());
        let limits = Limits { edits, gaps: edits * rng.usize(..2), exact_start: 0, exact_end: rng.usize(..2) };
        let records = Vec::from_iter((0..rng.usize(1..5)).map(|_| random_record(rng, is_fastq, true, "\n")));
        let file = String::from_iter(records.iter().map(|record| &*record.raw));
        let letters = rng.choice(["AT", "ACGT", "AATTN"]).unwrap();
        let mut primer = |len: usize| "AT".to_owned() + &random_text(rng, letters, len) + "TA";
        let mut pairs =
            Vec::from_iter((0..1 + seed as usize % 3).map(|index| [primer(edits + index), primer(2 * edits)]));
        if let [first, _, third] = &mut pairs[..] {
            third[1] = first[1].clone();
        }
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
            (record, Vec::from_iter(all.filter(|product| sizes.contains(&product.3))))
        }));
        let rows = found.iter().flat_map(|(record, products)| {
            products.iter().map(|(start, pair, strand, len, [forward, reverse])| {
                format!("{}:{start}:{strand}:{}:{len}:{forward}:{reverse}\n", record.id, pairs[*pair][0])
            })
        });
        let setup = Setup::random(rng);
        let run = |more: &str| setup.run(&[&flags[..], &words(more)].concat(), &[file.as_bytes()]).out;
        let (case, rows, printed) =
            (format!("seed {seed}: {setup:?} {flags:?}"), Vec::from_iter(rows), run("--offsets"));
        let difference = printed.split_inclusive('\n').zip(&rows).find(|(ours, theirs)| ours != theirs);
        assert!(printed == rows.concat(), "{case}: {difference:?}");
        assert_eq!(run("-c"), format!("{}\n", rows.len()), "{case}");
        let chosen = found.iter().filter(|(_, products)| products.len() > 1).map(|(record, _)| &*record.raw);
        assert_eq!(run("--min-matches=2"), String::from_iter(chosen), "{case}");
        let count =
            |pair: usize| found.iter().flat_map(|(_, products)| products).filter(|product| product.1 == pair).count();
        let table = pairs.iter().enumerate().map(|(index, pair)| format!("{}\t{}\n", pair[0], count(index)));
        assert_eq!(run("--count-per-pattern"), String::from_iter(table), "{case}");
    }
}
