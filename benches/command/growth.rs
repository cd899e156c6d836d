//! How time and memory follow the input's length and the thread count.

use std::process::Stdio;

use crate::contender::{Answer, Contender};
use crate::data::{self, text};
use crate::race::{duration, time};
use crate::support::{is_wanted, three_digits};

/// The most anonymous memory that was seen, in MB. Mapped file pages are the page cache's, and do not count.
fn peak_heap(contender: &Contender) -> f64 {
    let mut child = contender.command().stdout(Stdio::null()).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kib = status.split_once("RssAnon:").and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        peak = peak.max(kib.unwrap_or(0));
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    f64::from(peak) * 1024.0 / 1e6
}

pub fn run() {
    if !is_wanted("Growth") {
        return;
    }
    println!("\n| Growth | 108 MB | Ten times that | Ratio | Heap | One thread takes |\n|---|---|---|---|---|---|");
    let files = [data::repeated("dna.seq", 4), crate::support::corpus("dna1g")];
    let list = data::kmers(1000, 20);
    let rows = [
        ("Counting 8 bases", ["-c", "GATTACAG"]),
        ("Offsets of 6 bases", ["--offsets", "GAATTC"]),
        ("Counting 1,000 20-mers", ["-cf", text(&list)]),
    ];
    for (work, [flag, value]) in rows {
        let ours = |line, file| Contender::new(line, &[flag, value, text(file)], Answer::Count);
        let heat = [ours("wfrgrep -j2", &files[0]), ours("wfrgrep -j2", &files[1]), ours("wfrgrep -j1", &files[1])];
        let [short_heap, long_heap] = [&heat[0], &heat[1]].map(peak_heap);
        let [short, long, alone] = time(&heat, vec![Vec::new(); 3])[..] else { unreachable!("there are three") };
        let (ratio, slowdown) = (three_digits(long / short), three_digits(alone / long));
        let (short, long) = (duration(short), duration(long));
        println!("| {work} | {short} | {long} | {ratio}× | {short_heap:.1} MB, then {long_heap:.1} | {slowdown}× |");
    }
}
