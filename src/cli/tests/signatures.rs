//! Tests of hex signatures with jumps and alternatives, printed as rows and as lines.

use std::collections::BTreeSet;

use super::signature_rule::{ends, random_parts, written};
use super::*;

#[test]
fn rows_and_lines_have_the_shortest_match_that_counts() {
    for seed in seeds(800) {
        let rng = &mut Rng::with_seed(seed);
        let letters = rng.choice(["aab", "aAb \n", "aaaaaaab\n"]).unwrap();
        let len = rng.choice([10, 100, 900]).unwrap();
        let text = random_text(rng, letters, len) + "\n";
        let bytes = text.as_bytes();
        let all = Vec::from_iter((0..rng.usize(1..4)).map(|_| random_parts(rng, bytes, 1)));
        let named = Vec::from_iter(
            all.iter()
                .enumerate()
                .map(|(index, parts)| format!("s{index} = {{ {} }}", written(rng, parts))),
        );
        let mut flags = [pattern_flags(&named), words("--hex")].concat();
        let ignores_case = maybe(rng, 4, &mut flags, "-i");
        let as_words = maybe(rng, 4, &mut flags, "-w");
        let as_lines = !as_words && maybe(rng, 5, &mut flags, "-x");
        let range = if rng.u8(..4) == 0 {
            rng.usize(..len / 2)..rng.usize(len / 2..len)
        } else {
            0..bytes.len()
        };
        flags.extend(
            (range.end < len)
                .then(|| words(&format!("--skip={} --length={}", range.start, range.len())))
                .into_iter()
                .flatten(),
        );

        let is_edge = |at: usize| match bytes.get(at) {
            Some(&byte) => {
                (!as_words || !byte.is_ascii_alphabetic()) && (!as_lines || byte == b'\n')
            }
            None => true,
        };
        let mut found = Vec::new();
        for start in range.clone().filter(|start| is_edge(start.wrapping_sub(1))) {
            for (index, parts) in all.iter().enumerate() {
                let ends = ends(parts, &bytes[..range.end], BTreeSet::from([start]), ignores_case);
                found.extend(
                    ends.into_iter().find(|&end| is_edge(end)).map(|end| (start, index, end)),
                );
            }
        }
        let setup = Setup::random(rng);
        let run = |more: &str| setup.run(&[&flags[..], &words(more)].concat(), &[bytes]).out;
        let case = format!("seed {seed}: {setup:?} {flags:?}");
        let mut start = 0;
        let lines = text.split_inclusive('\n').filter(|line| {
            start += line.len();
            found.iter().any(|found| (start - line.len()..start).contains(&found.0))
        });
        assert_eq!(run("--lines"), String::from_iter(lines), "{case}");
        if !as_lines {
            let row = |&(start, index, end): &(usize, usize, usize)| {
                format!(
                    "{{\"path\":\"0\",\"offset\":{start},\"length\":{},\
                     \"pattern\":\"s{index}\"}}\n",
                    end - start
                )
            };
            assert_eq!(run("--json"), String::from_iter(found.iter().map(row)), "{case}");
            assert_eq!(run("-c"), format!("{}\n", found.len()), "{case}");
        }
    }
}
