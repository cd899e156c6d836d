//! Reads any text as a motif. One that is accepted must give the same rows with any block size, and
//! each row must be a match by itself too.
#![no_main]

use wfrgrep::files::{FileSearch, Offsets, Query};
use wfrgrep::pattern::{Cause, Patterns, Syntax};
use wfrgrep_fuzz::{file, run};

const RECORDS: [&str; 2] = ["MNASAKDELCPECNPSTAAAAG", "ACGTACGGGTTTAAACNRTACGT"];

libfuzzer_sys::fuzz_target!(|text: &str| {
    let patterns = match Patterns::new(Syntax::Residues, [text]) {
        Ok(patterns) => patterns,
        Err(error) => {
            if let Cause::Motif(column, _) = error.cause {
                assert!((1..=text.chars().count() + 1).contains(&column), "{error}");
            }
            return;
        }
    };
    let Ok(search) = FileSearch::build(patterns, &Query::of_sequences(), Offsets) else { return };
    for record in RECORDS {
        if let Some(found) = search.slice(record.as_bytes()).first() {
            let matched = &record[found.range().start as usize..found.range().end as usize];
            assert!(search.slice(matched.as_bytes()).first().is_some());
        }
        if !text.contains([' ', '\0']) {
            let path = file("records", format!(">a\n{record}\n>b\n{record}\n").as_bytes());
            let flags = format!("--bed --regexp={text}");
            assert_eq!(run(&flags, &path, 1), run(&flags, &path, 1000));
        }
    }
});
