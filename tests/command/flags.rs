//! Tests of how arguments are parsed, and of which flags go together.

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
fn quiet_overrides_file_names_which_override_counts() {
    run("-c --count-per-pattern -l --silent a", "a").prints("");
    run("-c --count-per-pattern -l a", "a").prints("(standard input)\n");
    run("--count-per-pattern -c a", "a").prints("a\t1\n");
}

#[test]
fn regex_flags_are_refused_with_the_reason() {
    run("-iE a", "a").fails("", "-E is not supported: patterns are exact bytes");
    run("a --perl-regexp", "a").fails("", "--perl-regexp is not supported");
}

#[test]
fn contradictions_and_omissions_are_errors() {
    run("--fasta --bed --records A", "").fails("", "cannot be used with");
    run("--both-strands A", "text").fails("", "expected a header");
    run("-c", "").fails("", "no pattern given");
    finish(Sandbox::new().command([""]), b"a").fails("", "the pattern is empty");
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(["a"]);
    command.env("WFRGREP_SIMD", "mmx");
    finish(command, b"").fails("", "WFRGREP_SIMD");
}

#[test]
fn version_is_printed() {
    run("--version", "").prints(concat!("wfrgrep ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn values_may_start_with_a_dash_and_digits_are_context() {
    run("-n1m -1 --group-separator -- --color=NONE -yUa B", "a\nb\nc\nd\ne\nB")
        .prints("1-a\n2:b\n3-c\n--\n5-e\n6:B\n");
}

/// `NEUTRAL` flags do not change what is found in `PLAIN`. Each of the `FORMS` is an output flag,
/// with what it prints.
const NEUTRAL: &str = "--hex --encoding=utf-8 -i -w --no-overlap -m9 --skip=0 --length=99 \
                       --gitignore --decompress -I -o -b -j2";
const FORMS: [(&str, &str); 12] = [
    ("-q", ""),
    ("-l", "f\n"),
    ("--count-per-pattern", "NAME\t1\n"),
    ("-c", "1\n"),
    ("--offsets", "3\n"),
    ("--context-bytes=1", "3:\\nAC\\n\n"),
    ("--json", "{\"path\":\"f\",\"offset\":3,\"length\":2,\"pattern\":\"NAME\"}\n"),
    ("--hexdump", "3\n00000000: 3e72 0a41 430a                           >r.AC.\n"),
    ("--lines", "AC\n"),
    ("-x", "AC\n"),
    ("-n", "2:AC\n"),
    ("-B1", ">r\nAC\n"),
];
const PLAIN: &str = ">r\nAC\n";

#[test]
fn pairs_of_common_flags_print_the_expected_output_or_are_refused_with_both_names() {
    let flags = Vec::from_iter(
        FORMS
            .into_iter()
            .map(|(flag, out)| (flag, Some(out)))
            .chain(NEUTRAL.split(' ').map(|it| (it, None))),
    );
    let sandbox = Sandbox::new().with("f", PLAIN);
    let mut refused = Vec::new();
    for (at, &(first, form)) in flags.iter().enumerate() {
        for &(second, _) in &flags[at + 1..] {
            let pattern = if [first, second].contains(&"--hex") { "4143" } else { "AC" };
            let output =
                sandbox.run(&format!("{first} {second} {pattern} f"), "").get_output().clone();
            let said = String::from_utf8(output.stderr).unwrap();
            if !output.status.success() {
                let is_named = |flag: &str| said.contains(flag.split(['=', '1']).next().unwrap());
                assert!(is_named(first) && is_named(second), "{first} {second}: {said}");
                refused.push(format!("{first} {second}"));
                continue;
            }
            let expected = match (first, second) {
                ("-c", "--json") => "{\"path\":\"f\",\"count\":1}\n",
                ("--offsets", "--context-bytes=1") => "3:\\nAC\\n\n",
                ("--context-bytes=1", "--json") => {
                    "{\"path\":\"f\",\"offset\":3,\"length\":2,\"pattern\":\"AC\",\"context\":\"\\\\nAC\\\\n\"}\n"
                }
                ("--context-bytes=1", "--hexdump") => {
                    "3\n00000002: 0a41 430a                                .AC.\n"
                }
                ("--json", "-n") => {
                    "{\"path\":\"f\",\"offset\":3,\"length\":2,\"pattern\":\"AC\",\"line_number\":2}\n"
                }
                ("--json", "--lines") => {
                    "{\"path\":\"f\",\"offset\":3,\"length\":2,\"pattern\":\"AC\",\"line_number\":2,\"line\":\"AC\"}\n"
                }
                ("--lines" | "-x", "-n") => "2:AC\n",
                ("--lines" | "-x", "-B1") => PLAIN,
                ("--lines" | "-x", "-b") => "3:AC\n",
                ("-n", "-B1") => "1->r\n2:AC\n",
                ("-n", "-b") => "2:3:AC\n",
                ("-B1", "-b") => "0->r\n3:AC\n",
                (_, "-o") if form.is_none() || first == "-B1" => "AC\n",
                ("-o", "-b") => "3:AC\n",
                ("-o", _) => "AC\n",
                ("--context-bytes=1", "-o") => "\\nAC\\n\n",
                ("--json", "-o") => {
                    "{\"path\":\"f\",\"offset\":3,\"length\":2,\"pattern\":\"AC\",\"text\":\"AC\"}\n"
                }
                _ => form.unwrap_or("3\n"),
            };
            // The position in the record is there unless the flags ask for stored bytes.
            assert_eq!(
                String::from_utf8(output.stdout).unwrap().replace(r#","id":"r","start":0"#, ""),
                expected.replace("NAME", pattern),
                "{first} {second}"
            );
        }
    }
    let with_lines = |flag: &str| {
        ["--lines", "-x", "-n", "-B1"].map(|lines| format!("{flag} {lines}")).join(", ")
    };
    let expected = format!(
        "--count-per-pattern -x, --offsets --json, --offsets --hexdump, {}, --offsets -o, {}, \
         --json --hexdump, --json -x, --json -B1, {}, --hexdump -o, --hex --encoding=utf-8",
        with_lines("--offsets"),
        with_lines("--context-bytes=1"),
        with_lines("--hexdump"),
    );
    assert_eq!(refused.join(", "), expected);
}

#[test]
fn flags_that_have_no_meaning_together_are_refused_with_the_reason() {
    for (flags, reason) in [
        ("--fasta --hex", "searched by residue"),
        ("--fasta -w", "searched by residue"),
        ("--fastq -v --bed", "different output formats"),
        ("--fastq --ids -k1", "does not read the sequences"),
        ("--fastq --count-table -v", "counts every record"),
        ("--fastq --paired --interleaved", "two files or in one"),
        ("--fastq --paired", "two at a time"),
        ("--fastq --output a --output b", "a second --output is for the mates"),
        ("--kmers 2 -k1", "whole patterns"),
        ("--encoding utf-8 -k1", "whole patterns"),
        ("--exact-end 2", "needs -k"),
        ("-v --skip 1", "only partly in the range"),
        ("--bed -o", "different output formats"),
        ("--records -o", "different output formats"),
        ("--bed -n", "different output formats"),
        ("--both-strands -w", "searched by residue"),
        ("--count-per-pattern --count-table", "a table of records"),
        ("--count-per-pattern --output {name}", "a table of records"),
        ("-k0 --edits 1", "one kind of edit"),
        ("-k1 --edits 0", "one kind of edit"),
        ("--paired -d recurse", "with -d (--directories)"),
        ("--mate 1", "needs --paired"),
        ("--pam NGG --pam5 TTTV", "on one side"),
        ("--pam NGG --no-iupac", "written in IUPAC codes"),
        ("--forward --both-strands", "one strand"),
        ("--output {name} -c", "writes every record"),
        ("--interleaved --output {name} --output b", "both --output files"),
    ] {
        run(&format!("{flags} ACGT"), "").fails("", reason);
    }
}

#[test]
fn short_help_fits_a_screen_and_leads_with_the_main_flags() {
    let help =
        |flag: &str| String::from_utf8(run(flag, "").code(0).get_output().stdout.clone()).unwrap();
    let short = help("--help");
    assert_eq!((help("-h"), help("-ih")), (short.clone(), short.clone()));
    assert!(short.lines().count() <= 60 && short.lines().all(|line| line.len() <= 80), "{short}");
    let flags = Vec::from_iter(short.lines().map(str::trim).filter(|line| line.starts_with('-')));
    assert!(flags[0].starts_with("--offsets") && flags[1].starts_with("-c, --count"), "{short}");
    assert!(!short.contains("--kmers") && help("--help-all").contains("--kmers"));
    run("-h b", "abc").prints("1\n");
    run("-he b", "abc").prints("1\n");
}

#[test]
fn flags_of_other_tools_are_answered_with_ours() {
    let cases = [
        ("-t py x", "--include '*.py'"),
        ("-tpy x", "--include '*.py'"),
        ("--type=py x", "--include '*.py'"),
        ("--hidden x", "hidden and ignored files already"),
        ("-uuu x", "hidden and ignored files already"),
        ("-nS x", "unless -i"),
        ("-p ACGT", "with -e"),
        ("-d -p ACGT", "codes need no flag"),
        ("--max-mismatch 1 ACGT", "-k N"),
        ("--max-errors=1 x", "--edits N"),
    ];
    for (line, advice) in cases {
        run(line, "").fails("", advice);
    }
    run("-e -t -- -", "a-t").prints("1\n");
    run("--grep -u a", "a\n").prints("a\n");
}

#[test]
fn only_a_typo_gets_a_suggestion() {
    let message = |flag: &str| {
        String::from_utf8(run(&format!("{flag} x"), "").code(2).get_output().stderr.clone())
            .unwrap()
    };
    for (typed, meant) in [
        ("--cuont", "--count"),
        ("--mismatch", "--mismatches"),
        ("--both_strands", "--both-strands"),
    ] {
        assert!(message(typed).contains(&format!("'{meant}'")), "{typed}");
    }
    for typed in ["--delete-matched", "--id-regexp", "--one-file-system"] {
        assert!(!message(typed).contains("similar"), "{typed}");
    }
}
