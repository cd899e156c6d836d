//! Tests that the fast paths of the parsers are taken, and agree with a naive reading.

use fastrand::Rng;
use fearless_simd::Level;

use super::*;
use crate::InstructionSet;

fn random_text(rng: &mut Rng, letters: &[u8], len: usize) -> Vec<u8> {
    (0..len).map(|_| *rng.choice(letters).unwrap()).collect()
}

fn random_level(rng: &mut Rng) -> Level {
    InstructionSet::level(rng.choice(InstructionSet::ALL).copied())
}

/// Parses the block from `start` on, after the bytes before that, and gathers its residues.
fn gather(format: Format, level: Level, file: &[u8], start: usize) -> (Layout, Residues) {
    let (mut parser, mut prescan) = (Parser::new(format), Prescan::default());
    let (mut layout, mut residues) = (Layout::default(), Residues::default());
    for block in [&file[..start], &file[start..]] {
        prescan.run(format, level, block, &mut layout, Some(&mut residues));
        parser.lay_out(level, block, &prescan, false, &mut layout).unwrap();
        residues.gather(level, block, &layout, 0..layout.pieces.len(), 0);
    }
    (layout, residues)
}

#[test]
fn lines_of_any_width_give_their_residues_and_offsets() {
    let mut regular_residues = 0;
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let (mut file, mut offsets) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(1..4) {
            file.extend(b">id with; marks> and letters\n");
            let width = if rng.u8(..8) == 0 { rng.usize(132..700) } else { rng.usize(30..132) };
            let ending = rng.choice(["\n", "\n", "\r\n", "\r", " \n"]).unwrap();
            for _ in 0..rng.usize(..90) {
                let len = if rng.u8(..60) == 0 { rng.usize(1..2 * width) } else { width };
                let mut line = random_text(rng, b"ACGTacgtN-*.", len);
                if len > 1 && rng.u8(..40) == 0 {
                    line[rng.usize(1..len)] = *rng.choice(b" \t\r\n1;#\xc3").unwrap();
                }
                offsets
                    .extend((0..len).filter(|&at| !is_blank(line[at])).map(|at| file.len() + at));
                file.extend(line.iter().chain(ending.as_bytes()));
                file.extend(if rng.u8(..) == 0 { &b"\n;ACGT\n"[..] } else { &[] });
            }
            file.push(b'\n');
        }
        let start = rng.choice([0, 5, 20, 100, 1000]).unwrap().min(file.len());
        offsets.retain(|&at| at >= start);
        let (_, residues) = gather(Format::Fasta, random_level(rng), &file, start);
        assert!(residues.text().iter().eq(offsets.iter().map(|&at| &file[at])), "seed {seed}");
        for (index, &offset) in offsets.iter().enumerate() {
            if let Some((first, lines)) = residues.lines_at(index) {
                assert_eq!(start + lines.offset_of(index - first), offset, "seed {seed}");
                regular_residues += 1;
            }
        }
    }
    assert!(regular_residues > 500_000, "{regular_residues}");
}

#[test]
fn error_after_regular_lines_has_the_right_line_number() {
    for ending in ["\n", "\r\n", "\r"] {
        let file =
            format!(">a{ending}{}AC>b", format!("{}{ending}", "ACGTT".repeat(14)).repeat(99));
        for &set in InstructionSet::ALL {
            let (level, block) = (InstructionSet::level(Some(set)), file.as_bytes());
            let (mut prescan, mut layout) = (Prescan::default(), Layout::default());
            let mut parser = Parser::new(Format::Fasta);
            let error = block.chunks(5000).find_map(|block| {
                prescan.run(Format::Fasta, level, block, &mut layout, None);
                parser.lay_out(level, block, &prescan, false, &mut layout).err()
            });
            assert!(error.unwrap().to_string().starts_with("line 101:"), "{ending:?} {set:?}");
        }
    }
}

#[test]
fn block_that_starts_inside_a_read_gives_its_residues_and_its_text() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (mut file, usual_len) = (Vec::new(), rng.usize(60..200));
        for _ in 0..rng.usize(5..150) {
            let len = if rng.u8(..30) == 0 { rng.usize(1..200) } else { usual_len };
            let header_len = rng.usize(1..90);
            file.push(b'@');
            file.extend(random_text(rng, b"xyz", header_len));
            file.extend([b"\n", &random_text(rng, b"ACGT", len)[..], b"\n+\n"].concat());
            file.extend(random_text(rng, b"IJK", len));
            file.push(b'\n');
        }
        let start = rng.usize(..file.len());
        let block = &file[start..];
        let only = |text: &[u8], letters: &[u8]| {
            Vec::from_iter(text.iter().copied().filter(|byte| letters.contains(byte)))
        };
        let (layout, residues) = gather(Format::Fastq, random_level(rng), &file, start);
        assert!(residues.text() == only(block, b"ACGT"), "seed {seed}");
        let mut copy = TextCopy::default();
        let copy = copy.fill(block, &layout, 0..block.len()).unwrap();
        assert!(only(copy.text(), b"@xyzACGT+IJK") == only(block, b"@xyz"), "seed {seed}");
        let mut segment = 0;
        for (at, byte) in copy.text().iter().enumerate() {
            let stored = copy.stored_start(at..at + 1, &mut segment).unwrap();
            assert_eq!(*byte, block[stored], "seed {seed}");
        }
    }
}

#[test]
fn state_among_long_reads_is_guessed_from_a_long_lookbehind() {
    let read = format!("@r\n{}\n+\n{}\n", "ACG".repeat(3000), "@+I".repeat(3000));
    let (file, level) = (read.repeat(5).into_bytes(), Level::new());
    for end in (3 * read.len()..=4 * read.len()).filter(|end| end % 9000 < 50 || end % 499 == 0) {
        let (mut prescan, mut layout) = (Prescan::default(), Layout::default());
        let mut parser = Parser::new(Format::Fastq);
        prescan.run(Format::Fastq, level, &file[..end], &mut layout, None);
        parser.lay_out(level, &file[..end], &prescan, false, &mut layout).unwrap();
        let guess = Parser::guess(Format::Fastq, level, &file[100..end]);
        assert!(guess == Some(parser.without_lines()), "{end}");
    }
}
