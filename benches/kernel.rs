//! The library against `memchr::memmem`, StringZilla and its own engines: 5 MB of text, one thread, preprocessing
//! included, all overlapping matches. Prints how many times as fast as `memmem` each is.

mod support;

use std::hint::black_box;
use std::time::Instant;

use wfrgrep::{Engine, InstructionSet, Searcher};

const LENGTHS: [usize; 7] = [4, 8, 16, 32, 64, 256, 1024];
const PATTERNS: usize = 40;
const RUNS: usize = 5;
const ENGINES: [Engine; 5] = [Engine::Auto, Engine::Simd, Engine::Wide, Engine::Wfr, Engine::Wfr4];

type Counter = Box<dyn Fn(&[u8], &[u8]) -> u64>;

/// Counts with a function that finds the first match, by starting again one byte after each.
fn restarting(text: &[u8], find: impl Fn(&[u8]) -> Option<usize>) -> u64 {
    let (mut at, mut count) = (0, 0);
    while let Some(offset) = find(&text[at..]) {
        at += offset + 1;
        count += 1;
    }
    count
}

fn contenders() -> Vec<(&'static str, Counter)> {
    let cap = std::env::var("WFRGREP_SIMD").ok().map(|name| {
        *InstructionSet::ALL.iter().find(|set| set.name() == name).expect("WFRGREP_SIMD names an instruction set")
    });
    let memmem = |pattern: &[u8], text: &[u8]| {
        let finder = memchr::memmem::Finder::new(pattern);
        restarting(text, |rest| finder.find(rest))
    };
    let stringzilla = |pattern: &[u8], text: &[u8]| restarting(text, |rest| stringzilla::sz::find(rest, pattern));
    let mut all: Vec<(_, Counter)> = vec![("memmem", Box::new(memmem)), ("stringzilla", Box::new(stringzilla))];
    for engine in ENGINES {
        let mut builder = Searcher::builder();
        builder.engine(engine);
        if let Some(cap) = cap {
            builder.max_instruction_set(cap);
        }
        all.push((engine.name(), Box::new(move |pattern, text| builder.build(pattern).unwrap().count(text))));
    }
    all
}

fn main() {
    let contenders = contenders();
    print!("{:<18}{:>12}", "text", "memmem GB/s");
    contenders[1..].iter().for_each(|(name, _)| print!("{name:>12}"));
    println!();
    for name in ["dna5", "protein5", "english5"] {
        let text = std::fs::read(support::corpus(name)).unwrap();
        for len in LENGTHS {
            let row = format!("{name} m={len}");
            if !support::is_wanted(&row) {
                continue;
            }
            let mut rng = fastrand::Rng::with_seed(len as u64);
            let mut seconds = vec![0.0; contenders.len()];
            for _ in 0..PATTERNS {
                let pattern = &text[rng.usize(..text.len() - len)..][..len];
                let expected = contenders[0].1(pattern, &text);
                // Each run takes the contenders in a new order, since each warms the caches for the next.
                let mut times = vec![Vec::new(); contenders.len()];
                let mut order: Vec<_> = (0..contenders.len()).collect();
                for _ in 0..RUNS {
                    rng.shuffle(&mut order);
                    for &index in &order {
                        let (name, count) = &contenders[index];
                        let start = Instant::now();
                        assert_eq!(count(black_box(pattern), black_box(&text)), expected, "{name}");
                        times[index].push(start.elapsed().as_secs_f64());
                    }
                }
                seconds.iter_mut().zip(times).for_each(|(total, times)| *total += support::median(times));
            }
            print!("{row:<18}{:>12.1}", (PATTERNS * text.len()) as f64 / seconds[0] / 1e9);
            seconds[1..].iter().for_each(|time| print!("{:>12.2}", seconds[0] / time));
            println!();
        }
    }
}
