//! Tests of zip and tar archives, nested in each other.

use super::compressed::{bgzf, gzip, zstd};
use super::plain::naive;
use super::*;

type Members = Vec<(String, Vec<u8>)>;

fn tar(members: &Members) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, &content[..]).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(members: &Members) -> Vec<u8> {
    let mut zip = rawzip::ZipArchiveWriter::new(Vec::new());
    for (name, content) in members {
        let is_stored = content.len() % 3 == 0;
        let method = if is_stored {
            rawzip::CompressionMethod::STORE
        } else {
            rawzip::CompressionMethod::DEFLATE
        };
        let (mut entry, config) = zip.new_file(&**name).compression_method(method).start().unwrap();
        let mut summer = config.wrap(io::sink());
        summer.write_all(content).unwrap();
        let deflated =
            sirocco::compress(sirocco::Format::Deflate, sirocco::deflate::Level::FASTEST, content);
        entry.write_all(if is_stored { content } else { &deflated }).unwrap();
        entry.finish(summer.finish().unwrap().1).unwrap();
    }
    zip.finish().unwrap()
}

/// Returns a random text, or an archive nested up to `depth` deep. The rows that a search should
/// print are added to `rows`.
fn random_file(rng: &mut Rng, name: &str, depth: usize, rows: &mut String) -> Vec<u8> {
    let file = if depth == 0 || rng.u8(..3) == 0 {
        let len = rng.choice([0, 3, 512, 700]).unwrap();
        let text = random_text(rng, "aaab", len);
        rows.extend(
            naive(&words("bab"), &text, false)
                .iter()
                .map(|(start, ..)| format!("{name}:{start}\n")),
        );
        text.into_bytes()
    } else {
        let member = |index| {
            let own = format!("{}{index}", "long/".repeat(rng.choice([0, 0, 40]).unwrap()));
            let content = random_file(rng, &format!("{name}{{{own}}}"), depth - 1, rows);
            (own, content)
        };
        let members = Vec::from_iter(
            (0..[1, 2, 40][if depth == 1 { name.len() % 3 } else { 1 }]).map(member),
        );
        if rng.bool() { tar(&members) } else { zip(&members) }
    };
    rng.choice([gzip, bgzf, <[u8]>::to_vec, <[u8]>::to_vec]).unwrap()(&file)
}

#[test]
fn members_are_searched_as_files_in_their_order() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let mut out = String::new();
        let file = random_file(rng, "0", 1 + seed as usize % 4, &mut out);
        let setup =
            Setup { block_len: rng.choice([7, 200, 4096, 1 << 18]).unwrap(), ..Setup::random(rng) };
        let expected = Run { status: out.is_empty().into(), out, messages: String::new() };
        assert_eq!(
            setup.run(&words("-H --archives bab"), &[&file]),
            expected,
            "seed {seed}: {setup:?}"
        );
    }
}

fn two_members() -> Members {
    ["a", "b"].map(|name| (name.into(), format!("{}needle", ".".repeat(601)).into_bytes())).into()
}

#[test]
fn archive_cut_anywhere_is_an_error_or_between_members_a_warning() {
    let tar = tar(&two_members());
    let zip = zip(&two_members());
    for (file, cuts) in
        [(&tar, (512..tar.len() - 512).step_by(32)), (&zip, (4..zip.len()).step_by(1))]
    {
        for len in cuts {
            let run = Setup::random(&mut Rng::with_seed(len as u64))
                .run(&words("--archives needle"), &[&file[..len]]);
            let is_between_members = file == &tar && len % 1536 == 0;
            let has_lost_nothing = len > 2 * 1536;
            assert_eq!(
                run.status,
                if is_between_members || has_lost_nothing { 0 } else { 2 },
                "{len} bytes: {run:?}"
            );
            assert!(
                !is_between_members || run.messages.contains("may be cut short"),
                "{len} bytes: {run:?}"
            );
            // A zip that has lost its directory is searched as stored bytes, so its offsets differ.
            assert!(file == &zip || "601\n601\n".starts_with(&run.out), "{len} bytes: {run:?}");
        }
    }
}

#[test]
fn faulty_member_is_an_error_and_the_rest_are_searched() {
    let whole = zip(&two_members());
    let record = whole.windows(4).position(|magic| magic == b"PK\x01\x02").unwrap();
    for (field, value, cause) in
        [(8, 9, "is encrypted"), (10, 98, "ppmd, is not supported"), (16, 1, "checksum")]
    {
        let mut file = whole.clone();
        file[record + field] = value;
        let run =
            Setup::random(&mut Rng::with_seed(0)).run(&words("-H --archives needle"), &[&file]);
        assert!(run.out.ends_with("0{b}:601\n") && run.status == 2, "{run:?}");
        assert!(run.messages.starts_with("0{a}: ") && run.messages.contains(cause), "{run:?}");
    }
}

#[test]
fn zip_whose_members_overlap_is_refused() {
    let mut file = zip(&two_members());
    let record = file.windows(4).rposition(|magic| magic == b"PK\x01\x02").unwrap();
    file[record + 42..][..4].fill(0);
    let run = Setup::random(&mut Rng::with_seed(0)).run(&words("--archives needle"), &[&file]);
    assert!(run.out.is_empty() && run.status == 2 && run.messages.contains("overlap"), "{run:?}");
}

#[test]
fn archives_may_nest_ten_deep_and_no_deeper() {
    let run = |file: &[u8]| {
        Setup::random(&mut Rng::with_seed(0)).run(&words("-H --archives needle"), &[file])
    };
    let innermost = format!("0{}", "{n}".repeat(10));
    for pack in [tar, zip] {
        let nested = |depth| {
            (0..depth).fold(b"needle".to_vec(), |inner, _| gzip(&pack(&vec![("n".into(), inner)])))
        };
        assert_eq!(
            run(&nested(10)),
            Run { out: format!("{innermost}:0\n"), status: 0, messages: String::new() }
        );
        let too_deep = run(&nested(11));
        assert!(
            too_deep.out.starts_with(&format!("{innermost}:")) && too_deep.status == 2,
            "{too_deep:?}"
        );
        let cause = "archives or layers of compression nest more than 10 deep";
        assert!(too_deep.messages.starts_with(&format!("{innermost}: {cause}")), "{too_deep:?}");
    }
}

#[test]
fn file_may_be_compressed_ten_times_and_no_more() {
    let run = |times| {
        let file = (0..times).fold(b"needle".to_vec(), |inner, _| gzip(&inner));
        Setup::random(&mut Rng::with_seed(0)).run(&words("needle"), &[&file])
    };
    assert_eq!(run(10), Run { out: "0\n".into(), status: 0, messages: String::new() });
    assert!(run(11).messages.contains("more than 10 deep"));
}

#[test]
fn bomb_of_ten_levels_is_stopped_by_the_limit_on_unpacked_bytes() {
    // Each level has ten copies of the next, so there are a billion innermost members.
    let level = |inner: Vec<u8>| {
        zip(&Vec::from_iter((0..10).map(|index| (index.to_string(), inner.clone()))))
    };
    let bomb = (0..9).fold(vec![b'.'; 1000], |inner, _| zstd(&level(inner)));
    let run = Setup { block_len: 1 << 18, ..Setup::random(&mut Rng::with_seed(0)) }
        .run(&words("--max-unpacked 4M needle"), &[&bomb]);
    assert!(
        run.status == 2 && run.messages.contains("more than the limit of 4194304 bytes"),
        "{run:?}"
    );
}
