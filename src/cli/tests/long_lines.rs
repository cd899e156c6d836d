//! Tests of lines that are too long to keep in memory.

use super::*;

const LIMIT: usize = 16 << 20;

#[test]
fn long_line_is_judged_whole_and_printed_whole() {
    let filler = ".".repeat(LIMIT + (3 << 20));
    let other = "-".repeat(LIMIT + 99);
    let text = format!("a\n{filler}needle.needles\n{other}\nneedle");
    let first = 2 + filler.len();
    let last = text.len() - 6;
    for (seed, (flags, expected)) in [
        ("--lines -c", "2\n".to_owned()),
        ("-vc", "2\n".to_owned()),
        ("-xn", "4:needle\n".to_owned()),
        ("-nob", format!("2:{first}:needle\n2:{}:needle\n4:{last}:needle\n", first + 7)),
        ("-wob --lines", format!("{first}:needle\n{last}:needle\n")),
        ("--grep -n", format!("2:{filler}needle.needles\n4:needle\n")),
        ("-n", format!("2:{filler}needle.needles\n4:needle\n")),
        ("-vn", format!("1:a\n3:{other}\n")),
        ("-xn -B1", format!("3-{other}\n4:needle\n")),
    ]
    .into_iter()
    .enumerate()
    {
        for route in [None, Some(Route::Map)] {
            let setup = Setup {
                block_len: 1 << 18,
                route,
                ..Setup::random(&mut Rng::with_seed(seed as u64))
            };
            let run = setup.run(&words(&format!("{flags} needle")), &[text.as_bytes()]);
            assert!(
                run.out == expected && run.messages.is_empty(),
                "{flags}: {setup:?} {:.80}",
                run.out
            );
        }
    }
}

#[test]
fn match_in_a_line_of_many_blocks_counts_for_that_line_alone() {
    const BLOCK_LEN: usize = 1 << 18;
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        // The lines end at or near the end of a block, and some have a match at a random position.
        let line = |_| {
            let mut line =
                ".".repeat(rng.usize(1..4) * BLOCK_LEN - rng.choice([0, 1, 1, 2, 9000]).unwrap());
            let at = [0, rng.usize(..line.len() - 6), line.len() - 6][rng.usize(..3)];
            line.replace_range(at..at + 6, if rng.bool() { "needle" } else { "noodle" });
            line + "\n"
        };
        let lines = Vec::from_iter((0..6).map(line));
        let matching = || (1..).zip(&lines).filter(|(_, line)| line.contains("needle"));
        let setup =
            Setup { block_len: BLOCK_LEN, route: Some(Route::Map), ..Setup::random(&mut rng) };
        for (flags, expected) in [
            ("--lines -c", format!("{}\n", matching().count())),
            ("-vc", format!("{}\n", lines.len() - matching().count())),
            ("-n", matching().map(|(number, line)| format!("{number}:{line}")).collect()),
        ] {
            let run = setup.run(&words(&format!("{flags} needle")), &[lines.concat().as_bytes()]);
            assert!(run.out == expected, "seed {seed}, {flags}: {:.80}", run.out);
        }
    }
}
