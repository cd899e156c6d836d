//! Tests of compressed files: whole, cut and corrupt.

use flate2::{Compression, GzBuilder};

use super::*;

fn gzip_with(builder: GzBuilder, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = builder.write(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    gzip_with(GzBuilder::new().filename("name"), bytes)
}

pub fn bgzf(bytes: &[u8]) -> Vec<u8> {
    bgzf_after(&[], bytes)
}

fn bgzf_with_another_field(bytes: &[u8]) -> Vec<u8> {
    bgzf_after(b"XY\x03\0abc", bytes)
}

fn bgzf_after(other: &[u8], bytes: &[u8]) -> Vec<u8> {
    let member = |bytes| {
        let mut member =
            gzip_with(GzBuilder::new().extra([other, b"BC\x02\0\0\0"].concat()), bytes);
        let len = member.len() as u16 - 1;
        member[16 + other.len()..][..2].copy_from_slice(&len.to_le_bytes());
        member
    };
    bytes.chunks(1 + bytes.len() / 9).chain([&[][..]]).flat_map(member).collect()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = liblzma::write::XzEncoder::new(Vec::new(), 0);
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    let info = lz4_flex::frame::FrameInfo::new()
        .content_checksum(true)
        .block_size(lz4_flex::frame::BlockSize::Max64KB);
    let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(info, Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn lzma(bytes: &[u8]) -> Vec<u8> {
    let stream = liblzma::stream::Stream::new_lzma_encoder(
        &liblzma::stream::LzmaOptions::new_preset(0).unwrap(),
    );
    let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream.unwrap());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Packer = fn(&[u8]) -> Vec<u8>;
/// All but the last of these formats are mixed in one test file.
const PACKERS: [Packer; 8] = [gzip, bgzf, bgzf_with_another_field, zstd, xz, bzip2, lzma, lz4];

fn flags(pattern: &str) -> [String; 2] {
    ["--decompress", pattern].map(String::from)
}

fn offsets(text: &str, pattern: &str) -> String {
    (0..text.len())
        .filter(|&at| text[at..].starts_with(pattern))
        .map(|at| format!("{at}\n"))
        .collect()
}

#[test]
fn members_of_every_format_join_into_one_text() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let mut text = String::new();
        let mut file = Vec::new();
        for _ in 0..rng.usize(1..5) {
            let len = rng.choice([0, 1, 30, 900]).unwrap();
            let part = random_text(rng, "ab", len);
            file.extend(PACKERS[if seed % 8 == 0 { 7 } else { rng.usize(..7) }](part.as_bytes()));
            file.extend(vec![0; rng.choice([0, 0, 4, 511]).unwrap()]);
            text += &part;
        }
        let setup = Setup::random(rng);
        let out = offsets(&text, "abab");
        let expected = Run { status: u8::from(out.is_empty()), out, messages: String::new() };
        assert_eq!(setup.run(&flags("abab"), &[&file]), expected, "seed {seed}: {setup:?}");
    }
}

#[test]
fn text_that_only_begins_like_an_archive_passes_through() {
    for (seed, text) in ["", "B", "BZh9 is a word", "(", "P*M", "]\0\0", "\x1f", "BZh91AY&S"]
        .into_iter()
        .enumerate()
    {
        for content in [text.to_owned(), format!("{text}B{}B", ".".repeat(300))] {
            let run = Setup::random(&mut Rng::with_seed(seed as u64))
                .run(&flags("B"), &[content.as_bytes()]);
            assert_eq!(
                (run.out, run.messages),
                (offsets(&content, "B"), String::new()),
                "{content:?}"
            );
        }
    }
}

#[test]
fn cut_at_any_byte_is_an_error_and_invents_nothing() {
    let rng = &mut Rng::with_seed(0);
    let text = random_text(rng, "ab", 300);
    for (format, pack) in PACKERS.into_iter().enumerate() {
        let file = pack(text.as_bytes());
        for len in 14..file.len() {
            let run = Setup::random(rng).run(&flags("ab"), &[&file[..len]]);
            // `.lzma` has no magic number, so a file that is cut before anything decodes is
            // searched as plain bytes.
            if file[0] == 0x5d && len < 24 && run.messages.is_empty() {
                continue;
            }
            let is_between_blocks = run.messages.contains("BGZF data has no end marker");
            assert!(run.messages.contains("cut short"), "format {format}, {len} bytes: {run:?}");
            assert!(run.status == 2 || is_between_blocks, "format {format}, {len} bytes: {run:?}");
            // If nothing could be unpacked, the stored bytes are searched.
            let stored = offsets(
                &String::from_iter(file[..len].iter().map(|&byte| char::from(byte.min(127)))),
                "ab",
            );
            assert!(
                offsets(&text, "ab").starts_with(&run.out) || run.out == stored,
                "format {format}, {len} bytes"
            );
        }
    }
}

#[test]
fn matches_before_a_damaged_end_are_kept() {
    let rng = &mut Rng::with_seed(0);
    let text = format!("needle{}", random_text(rng, "abcdefgh", 400_000));
    for (format, pack) in PACKERS.into_iter().enumerate() {
        let file = pack(text.as_bytes());
        let mut flipped = file.clone();
        flipped[file.len() - 2] ^= 0xff;
        for damaged in [&flipped, &file[..file.len() - 99], &[&file[..], b"junk"].concat()] {
            let run = Setup { block_len: 1 << 20, ..Setup::random(rng) }
                .run(&flags("needle"), &[damaged]);
            assert_eq!((&*run.out, run.status), ("0\n", 2), "format {format}: {run:?}");
        }
    }
}

#[test]
fn blocks_that_other_threads_decode_keep_their_order_up_to_a_fault() {
    let rng = &mut Rng::with_seed(0);
    let parts = Vec::from_iter((0..12).map(|_| random_text(rng, "abcdefgh", 30_000)));
    let streams = Vec::from_iter(parts.iter().map(|part| bzip2(part.as_bytes())));
    let (text, file) = (parts.concat(), streams.concat());
    let fault = streams[..9].concat().len() + 2;
    let mut corrupt = file.clone();
    corrupt[fault + 2] ^= 1;
    for _ in 0..8 {
        let setup = Setup { block_len: 4096, ..Setup::random(rng) };
        for whole in [&file, &bzip2(text.as_bytes())] {
            let run = setup.run(&flags("abcd"), &[whole]);
            assert_eq!((run.out, run.status), (offsets(&text, "abcd"), 0), "{setup:?}");
        }
        for damaged in [&corrupt, &file[..fault + 999]] {
            let run = setup.run(&flags("abcd"), &[damaged]);
            let before = offsets(&parts[..9].concat(), "abcd");
            assert_eq!((run.out, run.status), (before, 2), "{setup:?}");
        }
    }
}

#[test]
fn formats_without_blocks_are_searched_up_to_the_cut() {
    let text = format!("needle{}", random_text(&mut Rng::with_seed(0), "abcdefgh", 2000));
    for file in [gzip(text.as_bytes()), xz(text.as_bytes())] {
        let run =
            Setup::random(&mut Rng::with_seed(0)).run(&flags("needle"), &[&file[..file.len() / 2]]);
        assert_eq!((&*run.out, run.status), ("0\n", 2));
    }
}

#[test]
fn all_that_precedes_corrupt_deflate_data_is_searched() {
    let text = random_text(&mut Rng::with_seed(0), "ab", 5000);
    let mut encoder = GzBuilder::new().write(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).and_then(|()| encoder.flush()).unwrap();
    // These bytes start a deflate block of a type that does not exist.
    let file = [&encoder.get_ref()[..], &[0xff; 20]].concat();
    let run = Setup::random(&mut Rng::with_seed(0)).run(&flags("ab"), &[&file]);
    assert_eq!((run.out, run.status), (offsets(&text, "ab"), 2));
}

#[test]
fn gzip_comment_is_searched_and_so_is_the_original_name_under_archives() {
    let builder =
        GzBuilder::new().filename("secret.txt").comment("a note").extra(&b"XY\x05\0extra"[..]);
    let file =
        [gzip_with(builder, b"a note"), gzip_with(GzBuilder::new().comment("later"), b"")].concat();
    let out = |flags: &str| Setup::random(&mut Rng::with_seed(0)).run(&words(flags), &[&file]).out;
    assert_eq!(out("-H note"), "0:2\n0{}:2\n");
    assert_eq!(out("-c -e extra -e later"), "2\n");
    assert_eq!(out("-c secret"), "0\n");
    assert_eq!(out("-H --archives secret"), "0{}:0\n");
    assert_eq!(out("--decompress note"), "2\n");
}

#[test]
fn reads_in_bgzf_are_parsed_across_members_on_any_threads() {
    for seed in seeds(30) {
        let rng = &mut Rng::with_seed(seed);
        let reads = Vec::from_iter((0..rng.usize(1..5000)).map(|_| random_text(rng, "AC", 12)));
        let record = |read: &String| format!("@r\n{read}\n+\n{}\n", "I".repeat(read.len()));
        let file = bgzf(String::from_iter(reads.iter().map(record)).as_bytes());
        let count = reads.iter().filter(|read| read.contains("ACCA")).count();
        // With blocks of this length, members become tasks while the text is still searched solo.
        let setup = Setup { block_len: 30_000, ..Setup::random(rng) };
        let run =
            setup.run(&["--fastq", "--records", "-c", "ACCA"].map(String::from), &[&file, &file]);
        assert_eq!(run.out, format!("{count}\n").repeat(2), "seed {seed}: {setup:?}");
    }
}
