//! Benchmarks the whole command against other tools, with output sent to a pipe, and prints
//! Markdown tables. Words on the command line select the rows that contain them:
//! `cargo bench --bench command -- DNA Cliffs`.

mod bare;
mod baseline;
mod cliffs;
mod contender;
mod data;
mod edits;
mod gaps;
mod growth;
mod install;
mod jobs;
mod peers;
mod race;
mod reads;
mod simulated;
#[path = "../support/mod.rs"]
mod support;
mod targets;

fn main() {
    if let [_, flag, file] = &Vec::from_iter(std::env::args())[..]
        && flag == bare::FLAG
    {
        return bare::read(file);
    }
    peers::introduce();
    targets::one_pattern();
    targets::memory();
    targets::lists();
    targets::sequences();
    jobs::lines();
    jobs::mismatches();
    edits::run();
    gaps::run();
    reads::run();
    cliffs::run();
    growth::run();
    install::run();
}
