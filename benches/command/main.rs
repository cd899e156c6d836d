//! The whole command beside ripgrep, ugrep, GNU grep and seqkit, with output sent to a pipe. Prints Markdown tables.
//! Words on the command line choose the rows that hold them: `cargo bench --bench command -- DNA Cliffs`.

mod cliffs;
mod contender;
mod data;
mod growth;
mod peers;
mod race;
#[path = "../support/mod.rs"]
mod support;
mod targets;

fn main() {
    peers::introduce();
    targets::one_pattern();
    targets::lists();
    targets::sequences();
    cliffs::run();
    growth::run();
}
