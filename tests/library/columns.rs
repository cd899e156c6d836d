//! Compares the search of a column, in each layout, with a search of each of its rows.
#![cfg(feature = "files")]

use std::ops::ControlFlow;

use fastrand::Rng;
use wfrgrep::Searcher;
use wfrgrep::files::*;
use wfrgrep::pattern::{Patterns, Syntax};

use crate::files::random_query;
use crate::oracle::seeds;

/// The buffers of some rows in every layout. A null keeps its bytes.
#[derive(Default)]
struct Buffers {
    rows: Vec<Vec<u8>>,
    bytes: Vec<u8>,
    offsets: Vec<i32>,
    large_offsets: Vec<i64>,
    views: Vec<[u8; 16]>,
    /// The buffers of the views, in which the rows lie in no order.
    scattered: [Vec<u8>; 3],
    validity: Vec<u8>,
    first_bit: usize,
}

impl Buffers {
    fn new(rng: &mut Rng, rows: Vec<Vec<u8>>) -> Self {
        let mut buffers = Self { bytes: b"aab".to_vec(), offsets: vec![3], ..Self::default() };
        for row in &rows {
            buffers.bytes.extend(row);
            buffers.offsets.push(buffers.bytes.len() as i32);
        }
        buffers.bytes.extend(b"aab");
        buffers.large_offsets = buffers.offsets.iter().map(|&offset| offset.into()).collect();
        buffers.views =
            rows.iter().rev().map(|row| view(rng, row, &mut buffers.scattered)).collect();
        buffers.views.reverse();
        buffers.first_bit = rng.usize(..9);
        let has_nulls = rng.bool();
        let bits = |_| if has_nulls { rng.u8(..) | rng.u8(..) } else { u8::MAX };
        buffers.validity = (0..rows.len() / 8 + 3).map(bits).collect();
        Self { rows, ..buffers }
    }

    /// Returns the text of a row, which is empty for a null.
    fn text(&self, row: usize) -> &[u8] {
        let bit = self.first_bit + row;
        if self.validity[bit / 8] >> (bit % 8) & 1 == 1 { &self.rows[row] } else { &[] }
    }

    fn chunk<'a>(&'a self, rng: &mut Rng, slices: &'a [&'a [u8]]) -> ColumnChunk<'a> {
        let is_fixed = self.rows.windows(2).all(|pair| pair[0].len() == pair[1].len());
        let chunk = match rng.u8(..5) {
            0 | 1 if is_fixed => {
                let row_len = self.rows.first().map_or(0, Vec::len);
                ColumnChunk::of_fixed_len(self.rows.len(), row_len, &self.bytes[3..])
            }
            0 => ColumnChunk::of_slices(slices),
            1 | 2 => ColumnChunk::of_offsets(&self.offsets, &self.bytes),
            3 => ColumnChunk::of_large_offsets(&self.large_offsets, &self.bytes),
            _ => ColumnChunk::of_views(&self.views, self.scattered.iter().map(Vec::as_slice)),
        };
        chunk.with_validity(&self.validity, self.first_bit)
    }
}

fn view(rng: &mut Rng, row: &[u8], buffers: &mut [Vec<u8>]) -> [u8; 16] {
    let mut view = (row.len() as u32).to_ne_bytes().to_vec();
    if row.len() <= 12 {
        view.extend(row);
    } else {
        let index = rng.usize(..buffers.len());
        view.extend(&row[..4]);
        view.extend([index, buffers[index].len()].map(|it| (it as u32).to_ne_bytes()).concat());
        buffers[index].extend(row);
    }
    view.resize(16, 0);
    view.try_into().unwrap()
}

/// Returns rows that are cut from one text anywhere, so that words and characters cross their ends.
fn random_rows(rng: &mut Rng, letters: &[&str]) -> Vec<Vec<u8>> {
    let (max_len, is_fixed) = (rng.choice([3, 8, 20, 200]).unwrap(), rng.u8(..8) == 0);
    let lens = Vec::from_iter((0..rng.usize(..40)).map(|_| match rng.u16(..400) {
        _ if is_fixed => max_len,
        0 => 9000,
        _ => rng.usize(..max_len),
    }));
    let mut text =
        std::iter::repeat_with(|| letters[rng.usize(..letters.len())]).flat_map(str::bytes);
    lens.into_iter().map(|len| text.by_ref().take(len).collect()).collect()
}

/// Returns a search with random options, and letters in which it has matches.
fn random_search(rng: &mut Rng, seed: u64) -> (FileSearch<Rows>, &'static [&'static str]) {
    let sequences = seed.is_multiple_of(3);
    let (mut query, mut patterns) = random_query(rng, sequences);
    let mut rows = Rows::default();
    let mut letters: &[&str] = match sequences {
        true => &["A", "A", "C", "G", "T", "T"],
        false => &["a", "a", "b", "aa", " ", "é", "a\0a\0", "b\0", "\r", "\n"],
    };
    let plain = Query { word_regexp: rng.bool(), no_overlap: rng.bool(), ..Query::default() };
    match rng.u8(..10) {
        0..4 if sequences => {
            query = Query { word_regexp: false, skip: query.skip, sequences, ..plain };
            query.matching.both_strands(rng.bool());
            let motifs: &[&str] = match rng.u8(..4) {
                0 => &["^AA", "TA$", "^ANT$"],
                1 => &["^A.{0,2}T", "A[^C]{1,3}T$", "C.{1,2}G"],
                2 => {
                    query.matching.mismatches(1);
                    &["^AACT", "TTAA$", "ACGT"]
                }
                _ => {
                    query.matching.edits(1);
                    &["^AACT", "TTAA$"]
                }
            };
            patterns = Patterns::new(Syntax::Residues, motifs).unwrap();
        }
        _ if sequences => {}
        0 => {
            query = Query { hex: true, ..plain };
            patterns = Patterns::new(Syntax::Hex, ["61 [0-3] 62", "61 ?? 20", "62 ~61"]).unwrap();
        }
        1..=3 => {
            query = plain;
            query.matching.ignore_unicode_case(true);
            match rng.u8(..4) {
                0 => _ = query.matching.edits(1),
                1 => _ = query.matching.mismatches(1),
                2 => _ = query.matching.kmers(3),
                _ => {}
            }
            patterns = Patterns::new(Syntax::Bytes, ["éaÉ", "aéé"]).unwrap();
            letters = &["é", "É", "a", "A", " ", "€"];
        }
        4 | 5 => rows.has_lines = true,
        _ => {}
    }
    query.files.block_len = rng.choice([None, None, Some(1), Some(30), Some(500)]).unwrap();
    query.files.threads = rng.usize(1..4);
    let search = FileSearch::build(patterns, &query, rows).unwrap();
    let part = search.part(rng.u64(..4)..rng.u64(..30)).filter(|_| rng.u8(..8) == 0);
    (part.unwrap_or(search), letters)
}

fn matches_of(search: &FileSearch<Rows>, text: &[u8]) -> Vec<Found> {
    let (mut cursor, mut matches) = (SliceCursor::default(), Vec::new());
    while !cursor.is_done() {
        search.slice(text).find_step(&mut cursor, usize::MAX, |found| {
            matches.push(found);
            ControlFlow::Continue(())
        });
    }
    matches
}

/// Checks every method against a search of each of `texts`. Returns the number of matches.
fn check(search: &FileSearch<Rows>, chunks: &[ColumnChunk], texts: &[&[u8]], seed: u64) -> usize {
    let expected = Vec::from_iter(texts.iter().map(|text| matches_of(search, text)));
    let (column, query) = (search.column(chunks), search.query());
    let (mut found, mut last_row) = (vec![Vec::new(); texts.len()], 0);
    let outcome = column.find(|it| {
        assert!(it.text == texts[it.row] && last_row <= it.row, "seed {seed}");
        last_row = it.row;
        found[it.row].push(it.found);
        ControlFlow::Continue(())
    });
    assert_eq!(outcome, Ok(()));
    for (row, text) in texts.iter().enumerate() {
        assert_eq!(found[row], expected[row], "seed {seed}, {}: {query:?}", text.escape_ascii());
    }
    let counts = Vec::from_iter(expected.iter().map(|matches| matches.len() as u64));
    let has_matches = Vec::from_iter(counts.iter().map(|&count| count > 0));
    assert_eq!(column.count_each(), Ok(counts), "seed {seed}: {query:?}");
    assert_eq!(column.contains(), Ok(has_matches), "seed {seed}: {query:?}");
    expected.iter().map(Vec::len).sum()
}

#[test]
fn each_row_has_the_matches_of_its_own_slice_in_every_layout() {
    let mut total = 0;
    for seed in seeds(1500) {
        let rng = &mut Rng::with_seed(seed);
        let (search, letters) = random_search(rng, seed);
        let parts = Vec::from_iter((0..rng.usize(..4)).map(|_| {
            let rows = random_rows(rng, letters);
            let key_count = rng.usize(..4) * rows.len();
            let keys = Vec::from_iter((0..key_count).map(|_| rng.u16(..rows.len() as u16)));
            (Buffers::new(rng, rows), (rng.u8(..4) == 0).then_some(keys))
        }));
        let slices = parts.iter().map(|(it, _)| Vec::from_iter(it.rows.iter().map(Vec::as_slice)));
        let (slices, mut chunks, mut texts) = (Vec::from_iter(slices), Vec::new(), Vec::new());
        for ((buffers, keys), slices) in parts.iter().zip(&slices) {
            let chunk = buffers.chunk(rng, slices);
            if let Some(keys) = keys {
                chunks.push(ColumnChunk::of_dictionary(DictionaryKeys::U16(keys), chunk));
                texts.extend(keys.iter().map(|&key| buffers.text(key.into())));
            } else {
                chunks.push(chunk);
                texts.extend((0..slices.len()).map(|row| buffers.text(row)));
            }
        }
        total += check(&search, &chunks, &texts, seed);
    }
    assert!(total > 50_000, "only {total} matches");
}

#[test]
fn big_column_has_the_matches_of_a_naive_search() {
    let rng = &mut Rng::with_seed(0);
    let rows = Vec::from_iter((0..40_000).map(|row| {
        let len = if row % 19_000 == 7 { 700_000 } else { rng.usize(..60) };
        crate::oracle::text(rng, b"abc", len)
    }));
    let buffers = Buffers::new(rng, rows);
    let texts = Vec::from_iter((0..buffers.rows.len()).map(|row| buffers.text(row)));
    let naive = texts.iter().flat_map(|text| text.windows(3)).filter(|it| it == b"aba").count();
    let patterns = Patterns::new(Syntax::Bytes, ["aba"]).unwrap();
    let search = FileSearch::build(patterns, &Query::default(), Rows::default()).unwrap();
    for chunk in [
        ColumnChunk::of_offsets(&buffers.offsets, &buffers.bytes),
        ColumnChunk::of_views(&buffers.views, buffers.scattered.iter().map(Vec::as_slice)),
    ] {
        let chunks = [chunk.with_validity(&buffers.validity, buffers.first_bit)];
        assert_eq!(check(&search, &chunks, &texts, 0), naive);
    }
}

#[test]
fn row_outside_its_buffer_is_an_error_unless_it_is_null() {
    let search = FileSearch::new(&Searcher::new("a").unwrap());
    let views = [view(&mut Rng::new(), b"a", &mut []), [0x7f; 16]];
    let values = || ColumnChunk::of_slices(&[b"a"]);
    for chunk in [
        ColumnChunk::of_offsets(&[0, 2, 1], b"ab"),
        ColumnChunk::of_offsets(&[0, 1, 3], b"ab"),
        ColumnChunk::of_large_offsets(&[0, 1, i64::MIN], b"ab"),
        ColumnChunk::of_views(&views, []),
        ColumnChunk::of_fixed_len(2, 2, b"abc"),
        ColumnChunk::of_dictionary(DictionaryKeys::U8(&[0, 1]), values()),
    ] {
        let chunks = [values(), chunk.clone()];
        assert_eq!(search.column(&chunks).contains(), Err(ColumnError::Malformed { row: 2 }));
        let chunks = [chunk.with_validity(&[1], 0)];
        assert_eq!(search.column(&chunks).count_each(), Ok(vec![1, 0]));
    }
}

#[test]
fn whole_record_among_bare_residues_is_an_error() {
    let patterns = Patterns::new(Syntax::Residues, ["GATC"]).unwrap();
    let search = FileSearch::build(patterns, &Query::of_sequences(), Offsets).unwrap();
    let values = ColumnChunk::of_slices(&[b"GATC", b">r\nGA\nTC"]);
    let contains = |chunk| search.column(&[chunk]).contains();
    assert_eq!(contains(values.clone()), Err(ColumnError::Header { row: 1 }));
    let keyed = |keys| ColumnChunk::of_dictionary(DictionaryKeys::U8(keys), values.clone());
    assert_eq!(contains(keyed(&[0, 0, 0, 1])), Err(ColumnError::Header { row: 3 }));
    assert_eq!(contains(keyed(&[0, 0, 0, 0])), Ok(vec![true; 4]));
}

#[test]
fn search_ends_when_its_visitor_breaks_or_it_is_cancelled() {
    let files = FileOptions::default();
    let search = FileSearch::new(&Searcher::new("a").unwrap()).with_files(files.clone()).unwrap();
    let chunks = [ColumnChunk::of_fixed_len(100_000, 2, &[b'a'; 200_000])];
    let mut count = 0;
    let outcome = search.column(&chunks).find(|_| {
        count += 1;
        if count < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!((outcome, count), (Ok(()), 5));
    let outcome = search.column(&chunks).find(|_| {
        files.cancel.cancel();
        count += 1;
        ControlFlow::Continue(())
    });
    assert!(outcome == Err(ColumnError::Cancelled) && count < 100_000);
}
