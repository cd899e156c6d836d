//! How arguments are read.

use crate::sandbox::{Expect, Sandbox, finish, run};

#[test]
fn pattern_may_look_like_a_flag() {
    run("-e -v", "a-v").prints("1\n");
    run("--regexp -v", "a-v").prints("1\n");
    run("-- -v", "a-v").prints("1\n");
    run("-e --", "a--").prints("1\n");
    run("-ce-v", "a-v").prints("1\n");
}

#[test]
fn equals_sign_after_a_short_flag_belongs_to_the_pattern() {
    run("-e=x", "x=x").prints("1\n");
    run("-ie=", "x=x").prints("1\n");
    run("-e -e=x", "-e==x-e=x").prints("5\n");
    run("--regexp=x", "=x").prints("1\n");
}

#[test]
fn flags_repeat_and_the_last_value_wins() {
    run("-c -c -Fabo --text -m1 --max-count=2 -j1 -j2 --offsets --offsets a", "aaa").prints("2\n");
    run("--color=always --colour=never a", "a").prints("0\n");
}

#[test]
fn quiet_beats_names_which_beat_counts() {
    run("-c --count-per-pattern -l --silent a", "a").prints("");
    run("-c --count-per-pattern -l a", "a").prints("(standard input)\n");
    run("--count-per-pattern -c a", "a").prints("a\t1\n");
}

#[test]
fn other_grep_flags_are_refused_with_the_reason() {
    run("-iE a", "a").fails("", "-E is not supported: patterns are exact bytes");
    run("a --context=3", "a").fails("", "--context is not supported: context is counted in bytes");
}

#[test]
fn contradictions_and_omissions_are_errors() {
    run("--fasta --bed --records A", "").fails("", "cannot be used with");
    run("--both-strands A", "").fails("", "--both-strands needs --fasta or --fastq");
    run("-c", "").fails("", "no pattern given");
    finish(Sandbox::new().command([""]), b"a").fails("", "the pattern is empty");
    Sandbox::new().shell(r#"WFRGREP_SIMD=mmx "$0" a"#).fails("", "WFRGREP_SIMD");
}

#[test]
fn version_is_printed() {
    run("--version", "").prints(concat!("wfrgrep ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn every_pair_of_flags_works_or_is_refused_by_both_names() {
    let flags = "--hex --encoding=utf-8 -i --no-overlap -m1 --skip=1 --length=99 -r --gitignore -g* --decompress \
                 --offsets --hex-offsets --context-bytes=1 --hexdump --lines -n -b -o --json -c --count-per-pattern -l \
                 -q -H --null --fasta --bed --records --both-strands";
    let flags: Vec<_> = flags.split(' ').collect();
    let sandbox = Sandbox::new().with("f", b">r\nAC\n\xac\n");
    let mut refused = Vec::new();
    for (at, first) in flags.iter().enumerate() {
        for second in &flags[at + 1..] {
            let needs_mode = ["--bed", "--records", "--both-strands"].contains(second) && *first != "--fasta";
            let mode = if needs_mode { " --fasta" } else { "" };
            let output = sandbox.run(&format!("{first} {second}{mode} AC f"), "").get_output().clone();
            let said = String::from_utf8(output.stderr).unwrap();
            let is_named = |flag: &str| said.contains(flag.split('=').next().unwrap());
            if !output.status.success() {
                assert!(is_named(first) && (is_named(second) || needs_mode), "{first} {second}: {said}");
                refused.extend((!needs_mode).then(|| format!("{first} {second}")));
            }
        }
    }
    let expected = "--hex --encoding=utf-8, --hex --fasta, --encoding=utf-8 --fasta, --skip=1 --fasta, \
                    --length=99 --fasta, --offsets --hexdump, --offsets --lines, --offsets -n, --offsets --json, \
                    --context-bytes=1 --lines, --context-bytes=1 -n, --hexdump --lines, --hexdump -n, --hexdump --json, \
                    --lines -o, --lines --json, --lines --fasta, -n -o, -n --fasta";
    assert_eq!(refused.join(", "), expected);
}
