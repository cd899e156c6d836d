//! The search of files and trees.
#![cfg(feature = "files")]

use std::ops::ControlFlow;
use std::sync::mpsc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use wfrgrep::Searcher;
use wfrgrep::files::Encoding;
use wfrgrep::files::*;
use wfrgrep::pattern::{Cause, Patterns, Reader, Syntax};

/// Takes so many rows.
struct Collect(Vec<String>, usize);

impl Collect {
    fn push(&mut self, source: &Source, text: impl std::fmt::Debug) -> ControlFlow<()> {
        self.0.push(format!("{} {text:?}", source.path().file_name().unwrap().display()));
        if self.0.len() < self.1 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl Sink for Collect {
    fn found(&mut self, source: &Source, found: Found) -> ControlFlow<()> {
        self.push(source, found.range())
    }

    fn error(&mut self, source: &Source, error: &std::io::Error) -> ControlFlow<()> {
        self.push(source, error.kind())
    }
}

#[test]
fn matches_and_errors_come_in_order_until_the_sink_breaks() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("b"), "aaa").unwrap();
    std::fs::write(folder.path().join("a"), ".".repeat(3 << 20) + "aa").unwrap();
    let all = ["a 3145728..3145730", "b 0..2", "b 1..3", "gone NotFound"];
    for wanted in 1..=all.len() {
        let (mut rows, paths) =
            (Collect(Vec::new(), wanted), [folder.path().to_owned(), folder.path().join("gone")]);
        let count = plain_search("aa", FileOptions { threads: 3, ..FileOptions::default() })
            .run(paths, &mut rows);
        assert_eq!((&rows.0[..], count), (&all.map(String::from)[..wanted], wanted.min(3) as u64));
    }
}

fn text(name: &str, content: impl Into<Vec<u8>>) -> Input {
    Input::reader(name, std::io::Cursor::new(content.into()))
}

fn search<R: Report>(syntax: Syntax, patterns: &[&str], query: &Query, report: R) -> FileSearch<R> {
    FileSearch::build(Patterns::new(syntax, patterns).unwrap(), query, report).unwrap()
}

fn plain_search(pattern: &str, files: FileOptions) -> FileSearch {
    FileSearch::new(&Searcher::new(pattern).unwrap()).with_files(files).unwrap()
}

fn results<R: Report>(
    search: &FileSearch<R>,
    inputs: impl IntoIterator<Item = Input>,
) -> Vec<R::Item<'static>> {
    search.iter(inputs).map(|result| result.unwrap().1).collect()
}

fn pool(threads: usize) -> Arc<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().into()
}

#[test]
fn each_file_of_sequences_picks_its_own_parser() {
    let mut query = Query::of_sequences();
    query.matching.both_strands(true).mismatches(1);
    let search = search(
        Syntax::Residues,
        &["5'-GAT TACA-3'"],
        &query,
        Rows { has_bases: true, ..Rows::default() },
    );
    let files = [
        text("fasta", "\u{feff}; note\n>a x\nccgat\ntaca\n"),
        text("fastq", "\n@b\nTGTTATC\n+\n>IIIIII\n"),
    ];
    let row = |row: Row| {
        format!(
            "{} {:?} {:?} {}",
            row.id.escape_ascii(),
            row.found.range(),
            row.found.strand(),
            row.bases.unwrap_or_default().escape_ascii()
        )
    };
    assert_eq!(
        Vec::from_iter(results(&search, files).into_iter().map(row)),
        ["a 2..9 Forward GATTACA", "b 0..7 Reverse GATaACA"]
    );
}

#[test]
fn records_and_pairs_come_whole_and_one_at_a_time_at_any_block_size() {
    let read = |id: &str, bases: &str| format!("@{id}\n{bases}\n+\nIIII\n");
    let first = [read("a", "ACGT"), read("b", "CCCC"), read("c", "ACGT")];
    let second = [read("a", "TTTT"), read("b", "ACGT"), read("c", "GGGG")];
    for block_len in [1, 5, 20, 4096] {
        let records = |paired| {
            let files = FileOptions {
                block_len: Some(block_len),
                max_count: Some(2),
                ..FileOptions::default()
            };
            let search = search(
                Syntax::Residues,
                &["ACGT"],
                &Query { paired, files, ..Query::default() },
                Records::default(),
            );
            let records = results(&search, [text("1", first.concat()), text("2", second.concat())]);
            assert!(records.iter().all(|record| record.ends));
            Vec::from_iter(
                records.iter().map(|record| {
                    (record.mate, String::from_utf8_lossy(&record.bytes).into_owned())
                }),
            )
        };
        assert_eq!(
            records(false),
            [&first[0], &first[2], &second[1]].map(|read| (0, read.clone()))
        );
        let pairs = [(0, &first[0]), (1, &second[0]), (0, &first[1]), (1, &second[1])];
        assert_eq!(records(true), pairs.map(|(mate, read)| (mate, read.clone())));
    }
}

#[test]
fn lines_counts_and_classes_are_typed() {
    let lines =
        Lines { after: 1, has_gaps: true, has_numbers: true, has_marks: true, ..Lines::default() };
    let lines = results(
        &search(Syntax::Bytes, &["b"], &Query::default(), lines),
        [text("", "ab\nc\nd\nb")],
    );
    let lines = Vec::from_iter(lines.iter().map(|line| {
        format!("{:?} {} {} {:?}", line.kind, line.number, line.text.escape_ascii(), line.marks)
    }));
    assert_eq!(
        lines,
        ["Selected 1 ab [1..2]", "Context 2 c []", "Gap 0  []", "Selected 4 b [0..1]"]
    );

    let query = Query { encoding: vec![Encoding::UTF_8, Encoding::UTF_16LE], ..Query::default() };
    let counts = results(
        &search(Syntax::Bytes, &["xy", "ab"], &query, PatternCounts),
        [text("", "ab a\0b\0")],
    );
    assert_eq!(counts.iter().filter(|it| it.pattern == 1).map(|it| it.count).sum::<u64>(), 2);

    let classes = search(Syntax::Residues, &["AA", "CC"], &Query::of_sequences(), Classes);
    assert_eq!(
        results(&classes, [text("", ">a\nCC\n>b\nAACC\n>c\nG\n")]),
        [Class::Pattern(1), Class::Ambiguous, Class::Unmatched]
    );
}

#[test]
fn faults_and_refusals_are_typed() {
    let search = search(Syntax::Residues, &["AC"], &Query::of_sequences(), Offsets);
    let faults = Vec::from_iter(
        search
            .iter([text("cut", b"\x1f\x8b\x08\0"), text("bad", ">a\nAC\nA>b\n")])
            .filter_map(Result::err),
    );
    assert!(
        matches!(Fault::of(&faults[0].error), Some(Fault::CutShort { format: "gzip" })),
        "{}",
        faults[0]
    );
    assert!(
        matches!(Fault::of(&faults[1].error), Some(Fault::Malformed { line: 3, .. })),
        "{}",
        faults[1]
    );

    let patterns = Arc::new(Patterns::new(Syntax::Bytes, ["ab"]).unwrap());
    let refusal =
        FileSearch::build(patterns.clone(), &Query::of_sequences(), Lines::default()).unwrap_err();
    let BuildError::Options(refusal) = refusal else { panic!("{refusal}") };
    assert_eq!((refusal.option, &refusal.problem), ("sequences", &Problem::ConflictsWith("lines")));
    assert!(
        refusal
            .describe(|option| format!("--{option}"))
            .starts_with("--sequences cannot be used with --lines: ")
    );
    let mut query = Query::default();
    query.matching.mismatches(2);
    let too_short = FileSearch::build(patterns, &query, Offsets).unwrap_err();
    assert!(
        matches!(too_short, BuildError::Patterns(error) if error.pattern.as_deref() == Some(b"ab"))
    );
    let bad_hex = Reader::new(Syntax::Hex).read_list(&text("list", "00\n0g\n")).unwrap_err();
    assert!(matches!((bad_hex.line, bad_hex.cause), (Some(2), Cause::Hex(2, _))));
}

#[test]
fn token_ends_a_search_in_which_nothing_matches_or_nothing_arrives() {
    let (quiet, _writer) = std::io::pipe().unwrap();
    for input in [Input::reader("endless", std::io::repeat(0)), Input::reader("quiet", quiet)] {
        let token = CancelToken::default();
        let results =
            plain_search("a", FileOptions { cancel: token.clone(), ..FileOptions::default() })
                .iter([input]);
        std::thread::sleep(Duration::from_millis(20));
        token.cancel();
        let errors = Vec::from_iter(results.map(|result| result.unwrap_err().error));
        assert!(errors.len() == 1 && matches!(Fault::of(&errors[0]), Some(Fault::Cancelled)));
    }
}

#[test]
fn dropping_the_iterator_ends_the_search() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let results =
        FileSearch::new(&Searcher::new("a").unwrap()).iter([Input::reader("pipe", reader)]);
    drop(results);
    // This ends once nobody reads the pipe.
    assert!(std::io::copy(&mut std::io::repeat(0), &mut writer).is_err());
}

/// Uses the pool that the search runs on, and is slow.
struct Busy(Arc<rayon::ThreadPool>, u64);

impl Sink for Busy {
    fn found(&mut self, _: &Source, found: Found) -> ControlFlow<()> {
        assert_eq!(found.range().start, self.1 % 1_000_000);
        self.1 += 1;
        if self.1.is_multiple_of(100_000) {
            self.0.join(
                || std::thread::sleep(Duration::from_millis(1)),
                || std::thread::sleep(Duration::from_millis(2)),
            );
        }
        ControlFlow::Continue(())
    }

    fn error(&mut self, _: &Source, error: &std::io::Error) -> ControlFlow<()> {
        panic!("{error}")
    }
}

#[test]
fn no_pool_deadlocks_however_its_caller_uses_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "a".repeat(1_000_000)).unwrap();
    let files = [file.path(); 3];
    for pool in [1, 2, 64].map(pool) {
        let options = FileOptions { block_len: Some(20_000), ..FileOptions::default() };
        let search = plain_search("a", options.clone());
        assert_eq!(pool.install(|| search.run(files, &mut Busy(pool.clone(), 0))), 3_000_000);
        let options = FileOptions { pool: Some(pool.clone()), ..options };
        let search = plain_search("a", options.clone());
        assert_eq!(search.run(files, &mut Busy(pool.clone(), 0)), 3_000_000);
        // Every thread of the pool waits for the iterator, so none can help the search.
        let results = Mutex::new(
            plain_search("a", FileOptions { max_count: Some(200_000), ..options }).iter(files),
        );
        let counts = pool.broadcast(|_| results.lock().unwrap().by_ref().count());
        assert_eq!(counts.iter().sum::<usize>(), 600_000);
    }
}

/// At its first match, has a job of the pool run whatever else waits there, and waits for that job.
struct Yielding(mpsc::Sender<()>, mpsc::Receiver<()>);

impl Sink for Yielding {
    fn found(&mut self, _: &Source, _: Found) -> ControlFlow<()> {
        self.0.send(()).unwrap();
        self.1.recv_timeout(Duration::from_secs(60)).expect("a helper blocks the sink's job");
        ControlFlow::Break(())
    }

    fn error(&mut self, _: &Source, error: &std::io::Error) -> ControlFlow<()> {
        panic!("{error}")
    }
}

#[test]
fn helper_does_not_block_a_job_that_the_sink_waits_for() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "a".repeat(32 << 20)).unwrap();
    let (pool, all_busy) = (pool(2), Arc::new(std::sync::Barrier::new(3)));
    let [(go, told_to_go), (done, told_done), (release, released)] =
        [(); 3].map(|()| mpsc::channel());
    // Both threads are kept busy, so the search's helper can start only inside the first job.
    let (first, second) = (all_busy.clone(), all_busy.clone());
    pool.spawn(move || {
        first.wait();
        told_to_go.recv().unwrap();
        rayon::yield_now();
        _ = (done.send(()), release.send(()));
    });
    pool.spawn(move || {
        second.wait();
        _ = released.recv();
    });
    all_busy.wait();
    let options =
        FileOptions { pool: Some(pool), block_len: Some(4 << 20), ..FileOptions::default() };
    plain_search("a", options).run([file.path()], &mut Yielding(go, told_done));
}

#[test]
fn only_the_spans_in_a_range_compete_in_decoded_and_unwrapped_text() {
    let sites = |content: Vec<u8>, pattern: &str, range: std::ops::Range<u64>| {
        let files = FileOptions { only_decompress: true, ..FileOptions::default() };
        let mut query = Query {
            skip: Some(range.start),
            length: Some(range.end - range.start),
            files,
            ..Query::default()
        };
        query.matching.edits(1);
        let search =
            search(Syntax::Bytes, &[pattern], &query, Rows { has_cigars: true, ..Rows::default() });
        let site =
            |row: Row| format!("{:?} {}", row.found.range(), row.cigar.unwrap().escape_ascii());
        Vec::from_iter(results(&search, [text("t", content)]).into_iter().map(site))
    };
    let utf16 = || "\u{feff}abcd😀".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(sites(utf16(), "abcd😀", 0..14), ["2..14 5="]);
    assert_eq!(sites(utf16(), "abcd😀", 3..14), ["4..14 1I4="]);
    assert_eq!(sites(utf16(), "abcd😀", 0..13), ["2..10 4=1I"]);
    let fasta = || format!(">r\n{}CG\nTCGAA\n", "A".repeat(30)).into_bytes();
    assert_eq!(sites(fasta(), "CGTCG", 0..39), ["33..39 5="]);
    assert_eq!(sites(fasta(), "CGTCG", 0..38), ["33..38 4=1I"]);
}

#[test]
fn parts_together_give_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    for seed in crate::oracle::seeds(150) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let letters =
            crate::oracle::text(rng, if seed % 3 == 0 { b"AAC" } else { b"AAC \n" }, 20_000);
        let content = match seed % 3 {
            0 => [&b">r"[..]]
                .into_iter()
                .chain(letters.chunks(rng.usize(30..80)))
                .collect::<Vec<_>>()
                .join(&b"\r\n"[..]),
            1 => [0xff, 0xfe]
                .into_iter()
                .chain(letters.iter().flat_map(|&letter| [letter, 0]))
                .collect(),
            _ => letters.clone(),
        };
        let path = folder.path().join("text");
        std::fs::write(&path, &content).unwrap();
        let mut query = Query { word_regexp: rng.u8(..4) == 0, ..Query::default() };
        query.matching.edits(rng.usize(..3));
        let patterns = [4, rng.usize(5..300)]
            .map(|len| str::from_utf8(&letters[rng.usize(..19_000)..][..len]).unwrap());
        query.files.block_len = rng.choice([500, 7000, 1 << 18]);
        let without_overlaps =
            search(Syntax::Bytes, &patterns, &Query { no_overlap: true, ..query.clone() }, Offsets);
        let search = search(Syntax::Bytes, &patterns, &query, Offsets);
        let mut cuts =
            Vec::from_iter((0..6).map(|_| rng.u64(..content.len() as u64)).chain([0, u64::MAX]));
        cuts.sort_unstable();
        let parts = cuts
            .windows(2)
            .flat_map(|cut| results(&search.part(cut[0]..cut[1]).unwrap(), [Input::from(&path)]));
        assert!(Vec::from_iter(parts) == results(&search, [Input::from(&path)]), "seed {seed}");
        assert!(without_overlaps.part(0..9).is_none());
    }
}

#[test]
fn events_keep_warnings_apart_and_a_wait_can_time_out() {
    use std::io::Write;
    use std::task::Poll;

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("member"), "@@").unwrap();
    let tar = std::process::Command::new("tar")
        .current_dir(&folder)
        .args(["--format=ustar", "-cf-", "member"])
        .output();
    let without_end_blocks = tar.unwrap().stdout[..1024].to_vec();
    let search = plain_search("@", FileOptions::default());
    let inputs =
        || [text("open.tar", without_end_blocks.clone()), Input::from(folder.path().join("gone"))];
    let events = Vec::from_iter(search.events::<Vec<Found>>(inputs()));
    let [Event::Results(source, matches), Event::Warning(..), Event::Error(_)] = &events[..] else {
        panic!("{events:?}")
    };
    assert_eq!((source.to_string(), matches.len()), ("open.tar{member}".into(), 2));
    assert_eq!(
        Vec::from_iter(search.iter(inputs()).map(|result| result.is_ok())),
        [true, true, false, false]
    );

    let (reader, mut writer) = std::io::pipe().unwrap();
    let mut events = search.events::<Vec<Found>>([Input::reader("pipe", reader)]);
    assert!(events.next_timeout(Duration::from_millis(10)).is_pending());
    writer.write_all(b"@").unwrap();
    drop(writer);
    assert!(matches!(
        events.next_timeout(Duration::from_secs(60)),
        Poll::Ready(Some(Event::Results(..)))
    ));
    assert!(events.next().is_none() && events.next_timeout(Duration::ZERO).is_ready());
}

/// Returns a random query of bytes or of sequences, and its patterns.
pub fn random_query(rng: &mut fastrand::Rng, sequences: bool) -> (Query, Patterns) {
    let mut query = Query { sequences, no_overlap: rng.u8(..3) == 0, ..Query::default() };
    query.skip = (rng.u8(..5) == 0).then(|| rng.u64(..40));
    query.length = (rng.u8(..5) == 0).then(|| rng.u64(..400));
    query.files.max_count = (rng.u8(..4) == 0).then(|| rng.u64(..30));
    query.files.block_len = rng.choice([64, 1 << 18]);
    query.files.raw = true;
    let differences = rng.u8(..4);
    match differences {
        0 => _ = query.matching.mismatches(1),
        1 => _ = query.matching.edits(1),
        _ => {}
    }
    if sequences {
        query.circular = rng.u8(..3) > 0;
        query.matching.both_strands(rng.bool());
        match rng.u8(..5) {
            0 => query.pam = vec!["NG".into(), "TNA".into()],
            1 => (query.amplicons, query.product_size) = (true, Some(0..=rng.usize(20..90))),
            _ => {}
        }
    } else {
        query.word_regexp = rng.bool();
        if differences == 2 {
            query.encoding =
                ["utf-8", "utf-16le"].map(|name| Encoding::for_name(name).unwrap()).into();
        }
    }
    let (syntax, letters) =
        if sequences { (Syntax::Residues, &b"AACT"[..]) } else { (Syntax::Bytes, &b"aab"[..]) };
    let patterns = [3, rng.usize(4..7)].map(|len| crate::oracle::text(rng, letters, len));
    let patterns = Patterns::new(syntax, patterns).unwrap();
    let patterns = if query.amplicons { patterns.into_pairs().unwrap() } else { patterns };
    (query, patterns)
}

#[test]
fn slice_has_the_matches_of_a_file_however_its_steps_fall() {
    let mut total = 0;
    for seed in crate::oracle::seeds(1500) {
        let (rng, sequences) = (&mut fastrand::Rng::with_seed(seed), seed % 3 > 0);
        let (query, patterns) = random_query(rng, sequences);
        let search = FileSearch::build(patterns, &query, Offsets).unwrap();
        // The second text is searched with the scanners that the first one used.
        for max_len in [12, 900] {
            let letters: &[&str] = match sequences {
                true => &["A", "A", "C", "G", "T", "T"],
                false => &["a", "a", "b", "aa", " ", "é", "a\0a\0", "b\0"],
            };
            let content = String::from_iter(
                (0..rng.usize(..max_len)).map(|_| letters[rng.usize(..letters.len())]),
            );
            let file = if sequences { format!(">r\n{content}\n") } else { content.clone() };
            let (expected, slice) =
                (results(&search, [text("file", file)]), search.slice(content.as_bytes()));
            let (mut cursor, mut found) = (SliceCursor::default(), Vec::new());
            while !cursor.is_done() {
                slice.find_step(&mut cursor, rng.usize(..100), |one| {
                    found.push(one);
                    if rng.u8(..4) == 0 {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                });
            }
            assert_eq!(found, expected, "seed {seed}: {query:?}");
            let (mut cursor, mut count) = (SliceCursor::default(), 0);
            while !cursor.is_done() {
                count += slice.count_step(&mut cursor, rng.usize(..100));
            }
            assert_eq!([count, slice.count()], [expected.len() as u64; 2], "seed {seed}");
            assert_eq!(slice.first(), expected.first().copied(), "seed {seed}");
            total += count;
        }
    }
    assert!(total > 0);
}

#[test]
fn reused_scanner_keeps_neither_bounds_nor_stats() {
    let searcher = Searcher::builder().edits(1).build("needle").unwrap();
    let search = FileSearch::new(&searcher);
    let count = |search: &FileSearch, input: Input| search.iter([input]).count();
    assert_eq!(count(&search, text("short", "a nedle")), 1);
    assert_eq!(searcher.count(b"far past the end of that text is a nedle"), 1);
    assert!(!search.stats().engines.is_empty());
    let idle = FileSearch::new(&searcher);
    assert_eq!(count(&idle, text("empty", "")), 0);
    assert_eq!((idle.stats().engines, idle.stats().verifications), (Vec::new(), 0));
}

#[test]
fn stats_are_complete_as_soon_as_an_iterator_has_ended() {
    let content = "a needle in a haystack\n".repeat(100);
    for threads in [1, 2, 8] {
        let files = FileOptions { threads, block_len: Some(64), ..FileOptions::default() };
        let search = FileSearch::new(&Searcher::new("needle").unwrap()).with_files(files).unwrap();
        for runs in 1..=100 {
            let input = Input::reader("text", std::io::Cursor::new(content.clone()));
            assert_eq!(search.iter([input]).count(), 100);
            let stats = search.stats();
            assert_eq!(stats.bytes, runs * content.len() as u64);
            assert!(!stats.engines.is_empty());
        }
    }
}
