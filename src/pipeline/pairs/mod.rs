//! Searches paired reads, which come from two files that are read in step, or from one interleaved
//! file. Reads that are assigned to samples come this way even if they have no mates, since that
//! takes whole records, and a look at the first of them.

mod mates;
mod naming;
mod samples;

use std::io;
use std::sync::{Arc, OnceLock};

use self::mates::{Blocks, MateBlock, MateReader, PairContext, Segment, TASKS_AHEAD};
use self::naming::Naming;
use super::boundary::{BlockSearcher, Part, gather_batch};
use super::dispatch::Event;
use super::feed;
use super::finder::Finder;
use super::modes::records::{Pairing, RecordFindings, RecordMode, RecordSelection, Score};
use super::run::run_tasks;
use super::samples::Orientation;
use super::settings::ReadSettings;
use super::sink::BatchSink;
use super::text::{Container, Text};
use super::window::RecordBatch;
use crate::input::sequence::{BlockEnds, Piece, SequenceBlock, SequenceReader};
use crate::input::tree::Inputs;
use crate::input::{BLOCK_LEN, Budget, Fault, Input, Source, StarvationFlag, Stream, UnpackedText};

pub fn run(
    mode: &RecordMode,
    settings: &ReadSettings,
    inputs: Inputs,
    sink: BatchSink<RecordMode>,
) -> u64 {
    run_tasks(mode, settings, sink, |feed, context| {
        let per_text = if mode.pairing == Some(Pairing::TwoFiles) { 2 } else { 1 };
        let mut inputs = inputs.flatten();
        while let files @ [first, ..] = &Vec::from_iter(inputs.by_ref().take(per_text))[..]
            && !context.is_stopped()
        {
            let opened = match files.len() == per_text {
                true => search_files(feed.mode, settings, context, files),
                false => Err((
                    first,
                    unpaired(
                        "paired files are taken two at a time, and no file of mates follows \
                              this one"
                            .into(),
                    ),
                )),
            };
            if let Err((input, error)) = opened {
                context.emit((Text::of(Source::new(&input.name)).into(), Event::Error(error)), 0);
            }
        }
    })
}

/// The two files, or the one interleaved file, that are searched as one text.
struct PairedFiles {
    text: Arc<Text>,
    /// The second file's name, if there is one.
    other: Option<String>,
    naming: OnceLock<Naming>,
    orientation: OnceLock<Orientation>,
}

/// Searches the pairs in one or two files. If a file cannot be opened, returns that file and the
/// error.
fn search_files<'a, 'i>(
    mode: &'a RecordMode,
    settings: &ReadSettings,
    context: &mut PairContext<'_, 'a>,
    inputs: &'i [Input],
) -> Result<(), (&'i Input, io::Error)> {
    let is_live = inputs.iter().any(Input::must_wait);
    let source = Source::new(&inputs[0].name);
    // The container's budget is never charged, because each file gets its own limit on unpacking
    // when it is opened.
    let container = Container::new(&source, Budget::new(None, 0));
    let text =
        Arc::new(Text { is_live, container: Some(container.clone()), ..Text::of(source.clone()) });
    let warnings = Vec::from_iter(inputs.iter().map(|_| Arc::<OnceLock<_>>::default()));
    if is_live {
        context.emit((text.clone(), Event::Tick { is_waiting: true }), 0);
        context.wait_for_turn();
    }
    let starved = (inputs.len() > 1).then(StarvationFlag::default);
    let mut readers = Vec::new();
    for (input, warning) in inputs.iter().zip(&warnings) {
        let stream = input.stream(
            &settings.outputs,
            settings.watch.until(&container.is_finished),
            starved.as_ref(),
        );
        let blocks = blocks_of(
            mode,
            settings,
            stream.map_err(|error| (input, error))?,
            input,
            is_live,
            warning.clone(),
        );
        readers.push(MateReader::new(blocks, is_live));
    }
    let other = inputs.get(1).map(|input| input.name.display().to_string());
    let files = Arc::new(PairedFiles {
        text: text.clone(),
        other,
        naming: OnceLock::new(),
        orientation: OnceLock::new(),
    });
    let end = if mode.criteria.limit == 0 {
        Ok(())
    } else {
        spawn_tasks(mode, context, &files, &mut readers)
    };
    context.emit((text, Event::End(end)), size_of::<Text>());
    let subject =
        |source| Arc::new(Text { container: Some(container.clone()), ..Text::of(source) });
    for (input, warning) in inputs.iter().zip(&warnings) {
        if let Some(warning) = warning.get() {
            context.emit((subject(Source::new(&input.name)), Event::Warning(warning)), 0);
        }
    }
    context.emit((subject(source), Event::InputEnd), 0);
    Ok(())
}

/// Returns the blocks of one file. Nothing is read until the first block is requested, because a
/// process that writes two pipes may begin with either.
fn blocks_of(
    mode: &RecordMode,
    settings: &ReadSettings,
    stream: Box<dyn Stream + Send>,
    input: &Input,
    is_live: bool,
    warning: Arc<OnceLock<&'static str>>,
) -> Blocks {
    let opener = settings.opener;
    let name = input.format_name().to_owned();
    let criteria = mode.criteria.clone();
    let block_len = settings.block_len.unwrap_or(BLOCK_LEN);
    let open = move |stream| -> io::Result<Blocks> {
        let UnpackedText { stream, decoding, .. } =
            opener.open_as_text(stream, &name, is_live, &warning)?;
        criteria.admit(&decoding)?;
        let format = decoding.record_format().expect("a search of pairs parses every text");
        let molecule = decoding.molecule().unwrap_or_default();
        let reader = SequenceReader::new(
            stream,
            format,
            criteria.level,
            block_len,
            BlockEnds::BetweenRecords,
        );
        let with_molecule =
            move |SequenceBlock { bytes, layout }| MateBlock { bytes, layout, molecule };
        Ok(Box::new(reader.map(move |block| block.map(with_molecule))))
    };
    let blocks =
        move |stream| open(stream).unwrap_or_else(|error| Box::new(std::iter::once(Err(error))));
    Box::new(std::iter::once(stream).flat_map(blocks))
}

/// Reads the files to their end, and spawns a task for each run of pairs that is ready.
fn spawn_tasks<'a>(
    mode: &'a RecordMode,
    context: &mut PairContext<'_, 'a>,
    files: &Arc<PairedFiles>,
    readers: &mut [MateReader],
) -> io::Result<()> {
    let mut pairs_before = 0;
    let mut held = samples::read_first(mode, context, files, readers)?;
    while !files.text.is_finished() && !context.is_stopped() {
        let next = held.pop_front();
        let next = next.unwrap_or_else(|| next_pairs(mode, readers, files, pairs_before, context));
        let Some(pairs) = next? else { break };
        files.naming.get_or_init(|| Naming::of(pairs.ids(0)));
        let files = files.clone();
        let count = pairs.len() as u64;
        context.spawn(TASKS_AHEAD, move |context| {
            search_pairs(mode, context, &files, &pairs, pairs_before)
        });
        pairs_before += count;
    }
    Ok(())
}

fn unpaired(cause: String) -> io::Error {
    Fault::Unpaired(cause).into()
}

/// Consecutive pairs.
enum Pairs {
    /// One segment holds the first mates, and the other holds the second mates.
    Separate([Segment; 2]),
    /// First and second mates alternate in one segment.
    Interleaved(Segment),
    /// The reads have no mates, and each stands for both mates of its pair.
    Unpaired(Segment),
}

impl Pairs {
    fn len(&self) -> usize {
        match self {
            Self::Separate([first, _]) | Self::Unpaired(first) => first.records.len(),
            Self::Interleaved(both) => both.records.len() / 2,
        }
    }

    fn segments(&self) -> &[Segment] {
        match self {
            Self::Separate(segments) => segments,
            Self::Interleaved(all) | Self::Unpaired(all) => std::slice::from_ref(all),
        }
    }

    /// Returns, for each mate of a pair, the index of its segment and its index in that segment.
    #[inline]
    fn mates(&self, pair: usize) -> [(usize, usize); 2] {
        match self {
            Self::Separate(_) => [(0, pair), (1, pair)],
            Self::Interleaved(_) => [(0, 2 * pair), (0, 2 * pair + 1)],
            Self::Unpaired(_) => [(0, pair); 2],
        }
    }

    #[inline]
    fn record(&self, pair: usize, mate: usize) -> (&[u8], &Piece) {
        let (segment, nth) = self.mates(pair)[mate];
        self.segments()[segment].record(nth)
    }

    #[inline]
    fn ids(&self, pair: usize) -> [&[u8]; 2] {
        self.mates(pair).map(|(segment, nth)| self.segments()[segment].id(nth))
    }
}

/// Returns the next pairs that are ready, or None at the end. Fails if a record is left without a
/// mate.
fn next_pairs(
    mode: &RecordMode,
    readers: &mut [MateReader],
    files: &PairedFiles,
    pairs_before: u64,
    context: &mut PairContext,
) -> io::Result<Option<Pairs>> {
    let missing_mate = |mate: Segment, number: u64, place: &str| {
        Err(unpaired(format!("record {number}, {}, {place}", String::from_utf8_lossy(mate.id(0)))))
    };
    let other = files.other.as_deref().unwrap_or_default();
    let [first, second] = readers else {
        let reader = &mut readers[0];
        return match reader.fill(None, context)? {
            0 => Ok(None),
            ready if mode.pairing.is_none() => Ok(Some(Pairs::Unpaired(reader.take(ready)))),
            1 => match (reader.take(1), reader.fill(None, context)?) {
                (mate, 0) => {
                    missing_mate(mate, 2 * pairs_before + 1, "is the last and has no mate")
                }
                (mate, _) => Ok(Some(Pairs::Separate([mate, reader.take(1)]))),
            },
            ready => Ok(Some(Pairs::Interleaved(reader.take(ready / 2 * 2)))),
        };
    };
    let in_other = |error: io::Error| Fault::InMateFile { name: other.into(), cause: error.into() };
    match (first.fill(Some(second), context)?, second.fill(Some(first), context).map_err(in_other)?)
    {
        (0, 0) => Ok(None),
        (_, 0) => missing_mate(
            first.take(1),
            pairs_before + 1,
            &format!("has no mate: {other} ends first"),
        ),
        (0, _) => missing_mate(
            second.take(1),
            pairs_before + 1,
            &format!("of {other} has no mate: this file ends first"),
        ),
        (a, b) => Ok(Some(Pairs::Separate([first.take(a.min(b)), second.take(a.min(b))]))),
    }
}

/// Applies `search` to the records of each segment that holds a searched mate.
fn search_segments<'a, T: Default>(
    mode: &'a RecordMode,
    context: &mut PairContext<'_, 'a>,
    files: &PairedFiles,
    pairs: &Pairs,
    search: impl Fn(&mut Finder, &RecordBatch) -> T,
) -> Vec<T> {
    let segments = pairs.segments();
    context.with_worker(|feed::Worker { searcher: BlockSearcher { windows, parser }, .. }, _| {
        let search_segment = |(index, Segment { block, records }): (usize, &Segment)| {
            if segments.len() == 2 && mode.mate.is_some_and(|mate| mate != index) {
                return T::default();
            }
            files.text.longest_record.add_reads(&block.layout);
            windows.finder.choose_searcher(Some(block.molecule));
            windows.finder.forget_matches();
            let batch = gather_batch(
                &windows.boundaries,
                &mut parser.residues,
                &block.bytes,
                &block.layout,
                records.clone(),
            );
            files.text.longest_record.add(batch.longest);
            let window = batch.window();
            let search_all = |finder: &mut Finder, _| (search(finder, &batch), window.bytes.len());
            windows.finder.diagnosed(window, 0..window.bytes.len(), search_all).0
        };
        Vec::from_iter(segments.iter().enumerate().map(search_segment))
    })
}

/// Searches `pairs` and emits the selected ones. Ends the text with an error at the first two
/// records that are not mates, or at the first that lacks its index.
fn search_pairs<'a>(
    mode: &'a RecordMode,
    context: &mut PairContext<'_, 'a>,
    files: &PairedFiles,
    pairs: &Pairs,
    pairs_before: u64,
) {
    let searched = mode.mate.map_or(0..2, |mate| mate..mate + 1);
    let (mut classes, mut scores, mut fault) = (None, Vec::new(), None);
    if let Some(samples) = &mode.samples {
        let assigned;
        (assigned, fault) = samples::classify(mode, samples, context, files, pairs);
        classes = Some(assigned);
    } else {
        let score = |finder: &mut Finder, batch: &RecordBatch| mode.score_batch(finder, batch);
        scores = search_segments(mode, context, files, pairs, score);
    }
    let naming = files.naming.get().expect("the first pair has been read");
    let segments = pairs.segments();
    let mate_count = if mode.pairing.is_some() { 2 } else { 1 };
    let mut selection = RecordSelection::default();
    let mut len = 0;
    for pair in 0..classes.as_ref().map_or(pairs.len(), Vec::len) {
        let mates = pairs.mates(pair);
        let mut score = Score::default();
        if mode.pairing.is_some() {
            let ids = pairs.ids(pair);
            let Some(stem) = naming.stem(ids) else {
                fault = Some(match naming.blames_first(ids) {
                    true => not_mates(files, naming.first.each_ref().map(Vec::as_slice), 0),
                    false => not_mates(files, ids, pairs_before + pair as u64),
                });
                break;
            };
            score =
                Score::of_id(mode.ids.as_ref().is_some_and(|listed| listed.find_pair(ids, stem)));
        }
        match &classes {
            Some(classes) => score = Score::of_class(classes[pair]),
            None => {
                for &(segment, nth) in &mates[searched.clone()] {
                    score.add(scores[segment][nth]);
                }
            }
        }
        let records = &mates.map(|(segment, nth)| segments[segment].record(nth))[..mate_count];
        len += records.iter().map(|(_, piece)| piece.stored.range().len()).sum::<usize>();
        selection.add(mode, score, records);
    }
    let part = Part::Whole(RecordFindings::Whole(selection));
    let size = part.size();
    context.emit((files.text.clone(), Event::Part(part.into())), size);
    context.emit(
        (files.text.clone(), fault.map_or(Event::BlockEnd(len), |fault| Event::End(Err(fault)))),
        0,
    );
}

fn not_mates(files: &PairedFiles, ids: [&[u8]; 2], pairs_before: u64) -> io::Error {
    let [first, second] = ids.map(String::from_utf8_lossy);
    unpaired(match &files.other {
        Some(other) => {
            format!(
                "record {} is {first}, but in {other} it is {second}: the files are out of step",
                pairs_before + 1
            )
        }
        None => format!(
            "records {} and {}, {first} and {second}, are not mates",
            2 * pairs_before + 1,
            2 * pairs_before + 2
        ),
    })
}
