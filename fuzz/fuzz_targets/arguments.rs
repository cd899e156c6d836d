//! Fuzzes the command line, with and without `--grep`. Any series of flags must be accepted or
//! refused without a panic.
#![no_main]

use wfrgrep_fuzz::load;

/// The arguments that the fuzzer chooses from. None of them names a file to read or write, or
/// prints help.
const WORDS: &str = "--grep -v -x -w -o -z -Z -T -n -b -c -l -L -q -i -y -I -a -3 -12 -A -B -C -A1 \
                     -m -m-1 -k -k1 -e -e= -d -D --context= --color --color=tty --col --no-gr \
                     --group-separator --binary-files=text --label --column --lines --json --hex \
                     --encoding utf-16le --fasta --fastq --paired --interleaved --ids \
                     --count-table --min-matches --kmers --pam --exact-start --exact-end --iupac \
                     --both-strands --skip --length --bed --records -- 0 1 2 -1 0x10 \
                     99999999999999999999 4K skip ACGT NGG é -vx3n -5C2 a\nb";

libfuzzer_sys::fuzz_target!(|choices: &[u8]| {
    let words = Vec::from_iter(WORDS.split(' '));
    let chosen = choices.iter().take(12).map(|&choice| words[usize::from(choice) % words.len()]);
    if let Some(patterns) = load(&Vec::from_iter(chosen).join(" "), "ACGTACGT") {
        assert!(patterns.iter().all(|(bytes, mask)| mask.is_empty() || mask.len() == bytes.len()));
    }
});
