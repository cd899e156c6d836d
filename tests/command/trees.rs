//! Tests of `-r`, and of the globs and ignore files that filter it.

use std::os::unix::fs::symlink;

use crate::sandbox::{Expect, Sandbox, WFRGREP, finish};

fn tree(names: &[&str]) -> Sandbox {
    names.iter().fold(Sandbox::new(), |sandbox, name| sandbox.with(name, "\0x"))
}

#[test]
fn walk_is_depth_first_by_name_bytes_and_skips_links_and_special_files() {
    let sandbox = tree(&["t/b/z", "t/b.c", "t/b-", "t/B", "t/.hidden", "t/é"]);
    symlink("..", sandbox.path("t/b/loop")).unwrap();
    symlink("B", sandbox.path("t/link")).unwrap();
    sandbox
        .shell(r#"mkfifo t/fifo && "$0" -r x t"#)
        .prints("t/.hidden:1\nt/B:1\nt/b/z:1\nt/b-:1\nt/b.c:1\nt/é:1\n");
}

#[test]
fn names_are_as_typed_and_named_links_are_followed() {
    let sandbox = tree(&["d/f"]);
    symlink("d", sandbox.path("link")).unwrap();
    sandbox.run("-r x", "").prints("d/f:1\n");
    sandbox
        .run("-r x . d/ link d/f -", "x")
        .prints("./d/f:1\nd/f:1\nlink/f:1\nd/f:1\n(standard input):0\n");
    sandbox.run("-rch x d", "").prints("1\n");
    sandbox.with("-/f", "x").run("-r x -- -/", "").prints("-/f:0\n");
}

#[test]
fn last_matching_glob_decides_and_named_files_are_never_filtered() {
    let sandbox = tree(&["t/a.c", "t/a.h", "t/b/z.c", "t/b/c/y.c", "t/#a", "t/!b"]);
    let lists = |flags: &str, names: &str| {
        sandbox.run(&format!("-rl {flags} x t"), "").prints(names.replace(' ', "\n"))
    };
    lists("--include *.c --exclude-dir c", "t/a.c t/b/z.c ");
    lists("--include *.[ch] --exclude ?.c", "t/a.h ");
    lists("--exclude *.c --include y*", "t/b/c/y.c ");
    lists("-g *.c -g !b", "t/a.c ");
    lists("--exclude b --exclude a.* --exclude #a --exclude !b", "t/b/c/y.c t/b/z.c ");
    lists("-g !*.c -g t/b/*.c", "t/b/z.c ");
    lists("--include *.c --exclude t/b/**", "t/a.c ");
    sandbox.shell(r#""$0" -rch --include '*.c' --exclude-dir "$PWD/t/b" x "$PWD/t""#).prints("1\n");
    lists("-g b/*.c", "t/b/z.c ");
    lists("-g t/b/**", "t/b/c/y.c t/b/z.c ");
    lists("--include *.c --exclude-dir ./b/", "t/a.c ");
    sandbox
        .run("-rl --exclude *.c --exclude-dir b --include z* x t/a.c t/b", "")
        .prints("t/a.c\nt/b/z.c\n");
    sandbox.run("-r -g [ x t", "").fails("", "bad glob");
    sandbox.run("-r --include= x t", "").fails("", "a glob is empty");
    sandbox.run("-r -g {a x t", "").fails("", "bad glob \"{a\"");
}

#[test]
fn ignore_files_and_hidden_files_count_only_when_asked() {
    let sandbox = tree(&["p/a.o", "p/src/b.o", "p/src/keep.o", "p/src/c", "p/.h/d"])
        .with("p/.gitignore", "*.o\n!keep.o\n");
    sandbox.run("-rl --gitignore x p", "").prints("p/src/c\np/src/keep.o\n");
    sandbox.run("-rl --gitignore --include *.o x p/src", "").prints("p/src/keep.o\n");
    sandbox.run("-rl x p/src", "").prints("p/src/b.o\np/src/c\np/src/keep.o\n");
    sandbox
        .shell(r#"mkdir p/src/.git && "$0" -rl --gitignore x p/src"#)
        .prints("p/src/c\np/src/keep.o\n");
    sandbox
        .shell(r#"git init -q p/src && "$0" -rl --gitignore x p/src"#)
        .prints("p/src/b.o\np/src/c\np/src/keep.o\n");
}

#[cfg(target_os = "linux")]
#[test]
fn tree_deeper_than_a_path_can_be_long_is_searched() {
    let script = format!(
        r#"(cd t && for _ in $(seq 30); do mkdir {0} && cd -P {0}; done; printf .x >f)
        for limit in 1024 20; do ulimit -n $limit; "$0" -rh x t; done"#,
        "m".repeat(250)
    );
    tree(&["t/a", "t/z"]).shell(&script).prints("1\n1\n1\n".repeat(2));
}

#[test]
fn links_are_followed_when_asked_and_loops_and_broken_links_are_reported() {
    let sandbox = tree(&["real/f", "top/z"]);
    for (target, link) in [("../real", "top/link"), (".", "top/loop"), ("gone", "top/broken")] {
        symlink(target, sandbox.path(link)).unwrap();
    }
    let said =
        "top/broken: No such file or directory\nwfrgrep: warning: top/loop: the link leads back";
    sandbox.run("-Rl x top", "").fails("top/link/f\ntop/z\n", said);
}

#[test]
fn ignore_rules_in_a_repository_are_gits() {
    let names = [
        "r/a.c",
        "r/a.{c,h}",
        "r/b1",
        "r/d/own",
        "r/d/x.log",
        "r/info",
        "r/sub/keep.log",
        "r/sub/x.log",
    ];
    let sandbox =
        tree(&names).with(".gitignore", "*\n").with(".ignore", "*\n").with("excluded", "own\n");
    let sandbox = sandbox
        .with("r/.gitignore", "*.{c,h}\nb[[:digit:]]\n*.log\n")
        .with("r/sub/.gitignore", "!keep.log \r\n");
    let setup = r#"cd r; git init -q; git config core.excludesFile ../excluded; echo /info >.git/info/exclude"#;
    let by_git =
        sandbox.shell(&format!("{setup}; git ls-files -o --exclude-standard | grep -v gitignore"));
    by_git.prints("a.c\nsub/keep.log\n");
    sandbox.run("-rl --gitignore x r", "").prints("r/a.c\nr/sub/keep.log\n");
    sandbox.run("-rl --gitignore x r/d r/sub", "").prints("r/sub/keep.log\n");
    let sandbox = sandbox.with("r/d/.gitignore/f", "").with("r/d/.ignore/f", "");
    sandbox.run("-rl --gitignore x r", "").prints("r/a.c\nr/sub/keep.log\n");
    sandbox
        .shell(r#"ln -s .ignore r/.ignore; "$0" -rl --gitignore x r"#)
        .fails("r/a.c\nr/sub/keep.log\n", "r/.ignore: ");
}

#[test]
fn exclude_file_is_the_one_that_git_is_configured_with() {
    let by_link = r#"ln -s real link; printf '[includeIf "gitdir:%s/link/"]\npath = %s/more\n' "$PWD" "$PWD" >global
        printf '[core]\nexcludesFile = %s\n' "$rules" >more; cd link/r"#;
    let by_work_tree = r#"cd real/r; git config extensions.worktreeConfig true; git config --worktree core.excludesFile "$rules""#;
    let by_variables = r#"cd real/r; export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.excludesFile GIT_CONFIG_VALUE_0="$rules""#;
    for setup in [by_link, by_work_tree, by_variables] {
        let script = format!(
            r#"export GIT_CONFIG_GLOBAL="$PWD/global"; rules="$PWD/rules"; git init -q real/r; {setup}
            git ls-files -o --exclude-standard; "$0" -rl --gitignore x"#
        );
        tree(&["real/r/kept", "real/r/own"])
            .with("rules", "own\n")
            .shell(&script)
            .prints("kept\nkept\n");
    }
}

#[test]
fn braces_give_alternatives_in_globs_and_in_ripgreps_ignore_files() {
    let sandbox = tree(&["t/a.c", "t/b.h", "t/c.cc", "t/d,", "t/e.o", "t/{"]);
    sandbox
        .run("-rl -g *.{c{,c},h} -g d[,] -g \\{ x t", "")
        .prints("t/a.c\nt/b.h\nt/c.cc\nt/d,\nt/{\n");
    sandbox
        .with("t/.ignore", "\u{feff}{a,b,c}.*\r\n[\r\n!b.{h,o}\r\n")
        .run("-rl --gitignore x t", "")
        .prints("t/b.h\nt/d,\nt/e.o\nt/{\n");
}

#[test]
fn glob_that_can_filter_nothing_gets_a_warning() {
    let said = "wfrgrep: warning: without -r or --archives, a glob filters nothing\n";
    tree(&["a.h"]).run("--include *.c x a.h", "").stdout("1\n").stderr(said).code(0);
}

#[test]
fn wide_and_deep_trees_need_few_descriptors_and_keep_their_order() {
    let mut names: Vec<_> = (0..1500).map(|n| format!("{}f{n:04}", "d/".repeat(n % 60))).collect();
    let sandbox = tree(&names.iter().map(String::as_str).collect::<Vec<_>>());
    names.sort();
    sandbox.shell(r#"ulimit -n 24; "$0" -rl -j7 x"#).prints(names.join("\n") + "\n");
}

#[test]
fn output_inside_the_tree_is_skipped() {
    tree(&["a"])
        .shell(r#""$0" -r x >out; status=$?; cat out; exit $status"#)
        .fails("a:1\n", "out: input file is also");
}

#[test]
fn files_of_every_size_are_searched_to_their_ends_and_archives_are_opened() {
    let mut sandbox = Sandbox::new();
    let mut expected = String::new();
    for (index, len) in [1, 511, 512, 4096, (256 << 10) - 1, 256 << 10, (256 << 10) + 1, 700_000]
        .repeat(9)
        .iter()
        .enumerate()
    {
        sandbox = sandbox.with(format!("{index:02}"), ".".repeat(len - 1) + "x");
        expected += &format!("{index:02}:{}\n", len - 1);
    }
    sandbox
        .shell(r#"printf .x | gzip >z.gz && "$0" -r -j3 --decompress x"#)
        .prints(expected + "z.gz:1\n");
}

#[test]
fn search_with_few_free_descriptors_skips_no_file() {
    let names = Vec::from_iter((0..120).map(|n| format!("t/{:02}/{n:03}", n / 3)));
    let text = ".\n".repeat(150_000) + "x\n";
    let sandbox = names.iter().fold(Sandbox::new(), |sandbox, name| sandbox.with(name, &text));
    sandbox.shell("for f in t/*/*[05]; do gzip <$f >gz; mv gz $f; done").success();
    let expected = String::from_iter(names.iter().map(|name| format!("{name}:150001:x\n")));
    // In the last case the limit is high, but the process has inherited nearly all the descriptors
    // that it allows.
    let inherited = "ulimit -n 1024; for n in $(seq 3 1012); do eval \"exec $n</dev/null\"; done";
    for setup in ["ulimit -n 6", "ulimit -n 12", "ulimit -n 40", inherited] {
        let mut bash = std::process::Command::new("bash");
        bash.args(["-c", &format!(r#"{setup}; exec "$0" -rn -j16 x t"#), WFRGREP])
            .current_dir(sandbox.path(""));
        finish(bash, b"").prints(&expected);
    }
}

#[test]
fn carriage_return_at_the_end_of_an_ignore_file_is_dropped_as_git_drops_it() {
    let sandbox = tree(&["r/a", "r/b.o", "r/c"]).with("r/.gitignore", "a\r\n*.o\r");
    sandbox
        .shell("cd r; git init -q; git ls-files -o --exclude-standard")
        .prints(".gitignore\nc\n");
    sandbox.run("-rl --gitignore x r", "").prints("r/c\n");
    sandbox.with("r/.ignore", "!a\r").run("-rl --gitignore x r", "").prints("r/a\nr/c\n");
}
