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
    run("a --context=3", "a").fails("", "--context is not supported: matches are reported by byte offset");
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
