//! Runs each example of the README and the guide on a terminal, in a copy of `docs/samples`, and
//! compares what is shown with what the page says. `WFRGREP_REGENERATE=1 cargo test` rewrites that.
//!
//! The pages' Rust examples are doctests of the crate, and their Python examples are run by the
//! module's tests.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::sandbox::{Sandbox, WFRGREP};
use crate::terminal::terminal;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs a shell command with both its outputs on a terminal, and returns what that shows.
fn shown_by(script: &str, sandbox: &Sandbox) -> String {
    let (mut screen, program) = terminal();
    let programs = Path::new(WFRGREP).parent().unwrap().display();
    let mut child = Command::new("sh")
        .args(["-c", script])
        .current_dir(sandbox.path("samples"))
        .env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()))
        // A dumb terminal gets no colour and no progress bar.
        .envs([("TERM", "dumb"), ("LC_ALL", "C")])
        .stdin(Stdio::null())
        .stdout(program.try_clone().unwrap())
        .stderr(program)
        .spawn()
        .unwrap();
    let mut shown = Vec::new();
    // Linux reports the end of a terminal's output as an error.
    screen.read_to_end(&mut shown).unwrap_err();
    child.wait().unwrap();
    String::from_utf8(shown).unwrap().replace("\r\n", "\n")
}

/// Returns the page with the output of each command replaced by what the command shows now.
fn with_current_output(page: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("cp -R '{ROOT}/docs/samples' .")).success();
    let (mut current, mut script, mut is_in_example) = (String::new(), String::new(), false);
    for line in page.split_inclusive('\n') {
        if let Some(language) = line.trim_end().strip_prefix("```") {
            let is_tested = matches!(language, "" | "console" | "pycon" | "rust" | "sh");
            assert!(is_tested, "no test runs the examples in {language}");
            is_in_example = language == "console";
        }
        let prompt = if script.is_empty() { "$ " } else { "> " };
        if !is_in_example || line.starts_with("```") {
            current += line;
        } else if let Some(typed) = line.strip_prefix(prompt) {
            current += line;
            script += typed;
            if !script.ends_with("\\\n") {
                current += &shown_by(&std::mem::take(&mut script), &sandbox);
            }
        }
    }
    current
}

fn check_examples(name: &str) {
    let path = Path::new(ROOT).join(name);
    let page = std::fs::read_to_string(&path).unwrap();
    assert!(page.contains("```console\n$ "), "{name} has no example");
    let current = with_current_output(&page);
    if std::env::var_os("WFRGREP_REGENERATE").is_some() {
        return std::fs::write(path, current).unwrap();
    }
    for (number, (written, shown)) in (1..).zip(page.lines().zip(current.lines())) {
        assert_eq!(written, shown, "line {number} of {name}");
    }
    assert_eq!(page, current);
}

#[test]
fn examples_of_the_readme_show_what_it_says() {
    check_examples("README.md");
}

#[test]
fn examples_of_the_guide_show_what_it_says() {
    check_examples("docs/guide.md");
}
