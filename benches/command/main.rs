//! Benchmarks the whole command against other tools, with output sent to a pipe, and prints
//! Markdown tables. Words on the command line select the rows that contain them:
//! `cargo bench --bench command -- DNA Cliffs`.

mod bare;
mod baseline;
mod cliffs;
#[path = "../support/contender.rs"]
mod contender;
mod data;
mod edits;
mod gaps;
mod growth;
mod install;
mod jobs;
mod memory;
mod outputs;
#[path = "../support/peers.rs"]
mod peers;
mod questions;
mod race;
mod reads;
mod repeats;
mod samples;
mod simulated;
#[path = "../support/mod.rs"]
mod support;
mod targets;

const PEERS: [&str; 13] = [
    "rg", "ugrep", "grep", "seqkit", "samtools", "igzip", "lbzip2", "fqgrep", "fqtk", "sassy",
    "deacon", "cutadapt", "yara-x",
];

fn main() {
    if let [_, flag, files @ ..] = &Vec::from_iter(std::env::args())[..]
        && flag == bare::FLAG
    {
        return bare::read(files);
    }
    if baseline::program().is_none() {
        peers::introduce(PEERS.into_iter().filter(|name| support::is_listed(name)));
    }
    targets::one_pattern();
    memory::run();
    targets::lists();
    targets::sequences();
    jobs::lines();
    questions::run();
    outputs::run();
    jobs::mismatches();
    edits::run();
    gaps::run();
    reads::run();
    repeats::run();
    cliffs::run();
    growth::run();
    install::run();
}
