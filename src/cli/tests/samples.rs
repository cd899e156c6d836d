//! Compares the assignment of reads to samples with a naive demultiplexer, which compares every
//! read with every row of the sheet.

use super::sequences::reverse_complement;
use super::*;

struct Sample {
    name: String,
    barcodes: [String; 2],
    lane: Option<u8>,
}

struct Read {
    lane: u8,
    /// The indexes in the header, or the bases of the two mates.
    barcodes: [String; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Assigned {
    Sample(usize),
    Ambiguous,
    None,
}

/// The mismatches of an index in the first bases of `read`. An N in the sheet is any base.
fn mismatches(index: &str, read: &str) -> Option<usize> {
    let index = index.trim_end_matches('N');
    let differs = |(own, other): &(char, char)| *own != 'N' && own != other;
    (index.len() <= read.len()).then(|| index.chars().zip(read.chars()).filter(differs).count())
}

fn could_fit_both(one: &Sample, other: &Sample, most: usize) -> bool {
    let is_near = |(one, other): (&String, &String)| {
        let differs = |(a, b): &(char, char)| a != b && *a != 'N' && *b != 'N';
        one.chars().zip(other.chars()).filter(differs).count() <= 2 * most
    };
    one.name != other.name && one.barcodes.iter().zip(&other.barcodes).all(is_near)
}

/// Chooses among the samples that fit, which come with their mismatches.
fn choose(samples: &[Sample], fitting: &[(usize, usize)]) -> Assigned {
    let Some(&(least, best)) = fitting.iter().min() else { return Assigned::None };
    let lens = |row: usize| samples[row].barcodes.each_ref().map(|it| it.replace('N', "").len());
    let is_rival = |&(mismatches, row): &(usize, usize)| {
        samples[row].name != samples[best].name && (mismatches == least || lens(row) != lens(best))
    };
    if fitting.iter().any(is_rival) { Assigned::Ambiguous } else { Assigned::Sample(best) }
}

fn by_header(samples: &[Sample], read: &Read, most: usize, is_reversed: bool) -> Assigned {
    let uses_lanes = samples.iter().any(|one| {
        samples.iter().any(|other| one.lane != other.lane && could_fit_both(one, other, most))
    });
    let fit = |(row, sample): (usize, &Sample)| {
        let [first, second] = &sample.barcodes;
        let second = if is_reversed { &reverse_complement(second) } else { second };
        let counts =
            [mismatches(first, &read.barcodes[0])?, mismatches(second, &read.barcodes[1])?];
        let is_in_lane = !uses_lanes || sample.lane == Some(read.lane);
        (is_in_lane && counts.iter().all(|&count| count <= most))
            .then_some((counts[0] + counts[1], row))
    };
    choose(samples, &Vec::from_iter(samples.iter().enumerate().filter_map(fit)))
}

fn mutated(rng: &mut Rng, barcode: &str) -> String {
    let letter = |own| match rng.u8(..12) {
        0 => rng.choice("ACGTN".chars().collect::<Vec<_>>()).unwrap(),
        _ if own == 'N' => 'G',
        _ => own,
    };
    barcode.chars().map(letter).collect()
}

/// Returns samples that share barcodes and names. No name has the same barcodes twice, or barcodes
/// of different lengths.
fn random_samples(rng: &mut Rng, lens: [usize; 2], has_lanes: bool, are_even: bool) -> Vec<Sample> {
    let letters =
        if are_even { "ACGT" } else { rng.choice(["AC", "ACGT", "ACGTACGTACGTN"]).unwrap() };
    let pools = lens.map(|len| {
        let barcode = |_| {
            let len = len + usize::from(!are_even && len > 0 && rng.u8(..8) == 0);
            if len == 0 {
                String::new()
            } else {
                "A".to_owned() + &random_text(rng, letters, len - 2) + "C"
            }
        };
        Vec::from_iter((0..6).map(barcode))
    });
    let mut samples = Vec::<Sample>::new();
    for number in 0..rng.usize(1..20) {
        let barcodes = pools.each_ref().map(|pool| rng.choice(pool).unwrap().clone());
        let lens = |it: &[String; 2]| it.each_ref().map(|it| it.replace('N', "").len());
        let may_share = |name: &String| {
            let mut rows = samples.iter().filter(|it| it.name == *name);
            rows.all(|it| it.barcodes != barcodes && lens(&it.barcodes) == lens(&barcodes))
        };
        let shared =
            samples.last().map(|it| it.name.clone()).filter(|it| rng.u8(..5) == 0 && may_share(it));
        let name = shared.unwrap_or(format!("s{number}"));
        samples.push(Sample { name, barcodes, lane: has_lanes.then(|| rng.u8(1..3)) });
    }
    samples
}

/// Checks the table, the selected records and the files of a split. `records` has the stored bytes
/// of each read or pair.
fn check(
    setup: Setup,
    flags: &[String],
    inputs: &[&[u8]],
    samples: &[Sample],
    records: &[(String, Assigned)],
    case: &str,
) -> Run {
    let run = |more: &str| setup.run(&[flags, &words(more)].concat(), inputs);
    let of = |is_wanted: &dyn Fn(Assigned) -> bool| {
        Vec::from_iter(records.iter().filter(|it| is_wanted(it.1)).map(|it| it.0.as_str()))
    };
    let named =
        samples.iter().enumerate().map(|(row, it)| (it.name.as_str(), Assigned::Sample(row)));
    let rows = Vec::from_iter(
        named.chain([("(ambiguous)", Assigned::Ambiguous), ("(none)", Assigned::None)]),
    );
    let table =
        rows.iter().map(|&(name, class)| format!("{name}\t{}\n", of(&|it| it == class).len()));
    let folder = tempfile::tempdir().unwrap();
    let split = run(&format!("--output={}", folder.path().join("{name}").display()));
    assert_eq!(
        split.out,
        format!("pattern\t0\n{}", String::from_iter(table)),
        "{case}: {}",
        split.messages
    );
    for &(name, _) in &rows {
        let written = std::fs::read_to_string(folder.path().join(name.trim_matches(['(', ')'])));
        assert_eq!(written.unwrap(), of(&|class| rows.contains(&(name, class))).concat(), "{case}");
    }
    assert_eq!(run("--count-table").out, split.out, "{case}");
    assert_eq!(run("--records").out, of(&|it| it != Assigned::None).concat(), "{case}");
    assert_eq!(
        run("--records -vc").out,
        format!("{}\n", of(&|it| it == Assigned::None).len()),
        "{case}"
    );
    split
}

pub(super) fn sheet_file(content: &str) -> (tempfile::TempPath, String) {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, content).unwrap();
    let flag = format!("--file={}", path.display());
    (path, flag)
}

fn fastq(header: &str, bases: &str) -> String {
    format!("@{header}\n{bases}\n+\n{}\n", "I".repeat(bases.len()))
}

#[test]
fn reads_go_to_the_sample_whose_indexes_their_header_has() {
    for seed in seeds(250) {
        let rng = &mut Rng::with_seed(seed);
        let lens = [rng.choice([4, 6, 8, 20]).unwrap(), rng.choice([0, 5, 8, 17]).unwrap()];
        let (most, has_lanes, is_reversed) = (rng.usize(..3), rng.bool(), rng.bool());
        let samples = random_samples(rng, lens, has_lanes, false);
        let row = |Sample { name, barcodes: [first, second], lane }: &Sample| {
            format!("{},{name},{first},{second}\n", lane.map_or(String::new(), |it| it.to_string()))
        };
        let rows = String::from_iter(samples.iter().map(row));
        let (_path, sheet) = sheet_file(&format!("[Data]\nLane,Sample_ID,index,index2\n{rows}"));
        let read = |_| {
            let own = rng.choice(&samples).unwrap();
            let other = if rng.u8(..5) == 0 { rng.choice(&samples).unwrap() } else { own };
            let second = &other.barcodes[1];
            let second = if is_reversed { &reverse_complement(second) } else { second };
            let barcodes =
                [&own.barcodes[0], second].map(|it| mutated(rng, it) + &random_text(rng, "AC", 1));
            Read { lane: rng.u8(1..4), barcodes }
        };
        let reads = Vec::from_iter((0..40).map(read));
        let [as_written, reversed] = [false, true].map(|is_reversed| {
            Vec::from_iter(reads.iter().map(|read| by_header(&samples, read, most, is_reversed)))
        });
        let fitting =
            |classes: &[Assigned]| classes.iter().filter(|&&it| it != Assigned::None).count();
        let is_taken_reversed = fitting(&reversed) > fitting(&as_written);
        let mates = if rng.bool() { 1..=1 } else { 1..=2 };
        let record = |(number, Read { lane, barcodes: [first, second] }): (usize, &Read)| {
            // The bases hold an index too, which must not count.
            let header = |mate| format!("M:7:FC:{lane}:1:{number}:9 {mate}:N:0:{first}+{second}");
            String::from_iter(
                mates.clone().map(|mate| fastq(&header(mate), &samples[0].barcodes[0])),
            )
        };
        let classes = if is_taken_reversed { reversed } else { as_written };
        let records = Vec::from_iter(reads.iter().enumerate().map(record).zip(classes));
        let mut flags = vec![sheet, format!("-k{most}")];
        flags.extend(mates.contains(&2).then(|| "--interleaved".to_owned()));
        let file = String::from_iter(records.iter().map(|it| it.0.as_str()));
        let setup = Setup::random(rng);
        let case = format!("seed {seed}: {setup:?} {flags:?}\n{rows}");
        let Run { messages, .. } =
            check(setup, &flags, &[file.as_bytes()], &samples, &records, &case);
        assert_eq!(messages.contains("have the reverse complement"), is_taken_reversed, "{case}");
        let collides = |one: &Sample| {
            samples.iter().any(|it| it.lane == one.lane && could_fit_both(one, it, most))
        };
        assert_eq!(messages.contains("two samples"), samples.iter().any(collides), "{case}");
    }
}

#[test]
fn pairs_go_to_the_sample_whose_barcodes_their_mates_have() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let (most, range_len) = (rng.usize(..2), rng.usize(6..12));
        let samples = random_samples(rng, [6, 6], false, true);
        let rows = samples.iter().map(|it| format!("{},{}\n", it.name, it.barcodes.join(",")));
        let rows = String::from_iter(rows);
        let (_path, sheet) = sheet_file(&format!("sample,barcode1,barcode2\n{rows}"));
        let (mut files, mut records) = ([String::new(), String::new()], Vec::new());
        for number in 0..40 {
            let own = rng.choice(&samples).unwrap();
            let mates = [0, 1].map(|mate| {
                let source = if rng.u8(..6) == 0 { rng.choice(&samples).unwrap() } else { own };
                let barcode = &source.barcodes[mate ^ usize::from(rng.u8(..10) == 0)];
                let before = rng.usize(..3);
                random_text(rng, "ACGT", before)
                    + &mutated(rng, barcode)
                    + &random_text(rng, "ACGT", 6)
            });
            let fit = |(row, sample): (usize, &Sample)| {
                let least = |mate: usize| {
                    let at =
                        |start| mismatches(&sample.barcodes[mate], &mates[mate][start..range_len]);
                    (0..range_len).filter_map(at).min().filter(|&count| count <= most)
                };
                Some((least(0)? + least(1)?, row))
            };
            let class =
                choose(&samples, &Vec::from_iter(samples.iter().enumerate().filter_map(fit)));
            let stored = mates.each_ref().map(|bases| fastq(&format!("r{number}"), bases));
            files.iter_mut().zip(&stored).for_each(|(file, record)| *file += record);
            records.push((stored.concat(), class));
        }
        let both = String::from_iter(records.iter().map(|it| it.0.as_str()));
        let (pairing, inputs) = match rng.bool() {
            true => ("--paired", vec![files[0].as_bytes(), files[1].as_bytes()]),
            false => ("--interleaved", vec![both.as_bytes()]),
        };
        let flags =
            [vec![sheet], words(&format!("-k{most} --length={range_len} {pairing}"))].concat();
        let setup = Setup::random(rng);
        check(
            setup,
            &flags,
            &inputs,
            &samples,
            &records,
            &format!("seed {seed}: {setup:?} {flags:?}"),
        );
    }
}

#[test]
fn only_the_first_reads_decide_the_orientation() {
    let (_path, sheet) = sheet_file("Sample_ID,index,index2\na,AAAA,AACC\n");
    let reads = |second: &str, count| fastq(&format!("r 1:N:0:AAAA+{second}"), "A").repeat(count);
    let file = reads("GGTT", 5001) + &reads("AACC", 20_000);
    for seed in seeds(4) {
        let setup = Setup {
            block_len: 1000 << (3 * (seed % 4)),
            ..Setup::random(&mut Rng::with_seed(seed))
        };
        let run = setup.run(&[sheet.clone(), "--records".into(), "-c".into()], &[file.as_bytes()]);
        assert_eq!(run.out, "5001\n", "{setup:?}");
    }
}
