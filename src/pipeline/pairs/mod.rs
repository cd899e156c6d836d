//! Pairs of records: two files read in step, or one whose records come two at a time.

mod mates;

use std::io;
use std::sync::Arc;

use self::mates::{MateReader, Segment};
use super::feed::{self, Reading};
use super::mode::records::{Chosen, Part, Records, Score};
use super::report::{Event, Outcome};
use super::run::{Inputs, run_tasks};
use super::sink::{Sink, Text};
use crate::engine::StringSet;
use crate::input::{Input, Name, Watch};

const SUFFIXES: [[&[u8]; 2]; 2] = [[b"/1", b"/2"], [b".1", b".2"]];

#[derive(Clone, Copy, PartialEq)]
pub enum Pairing {
    TwoFiles,
    Interleaved,
}

type Context<'c, 'a> = feed::Context<'c, 'a, Records>;

/// With two files to a pair, there must be an even number of `inputs`.
pub fn run(mode: &Records, pairing: Pairing, reading: &Reading, inputs: Inputs, sink: &mut dyn Sink) -> Outcome {
    run_tasks(mode, reading, sink, |feed, context| {
        let (mut inputs, per_text) = (inputs.flatten(), if pairing == Pairing::TwoFiles { 2 } else { 1 });
        while let files @ [_, ..] = &Vec::from_iter(inputs.by_ref().take(per_text))[..]
            && !context.is_stopped()
        {
            search_files(feed.mode, reading, context, files);
        }
    })
}

/// The file or two that make one text.
struct Files {
    text: Arc<Text>,
    /// The second file's name, if there is one.
    other: Option<String>,
}

fn search_files<'a>(mode: &'a Records, reading: &Reading, context: &mut Context<'_, 'a>, inputs: &[Input]) {
    let text_of = |input: &Input| Text::named(Name::of_path(input.name()));
    // A reader opens its file on its own thread, where a failure would count as a fault in the text of both mates.
    for input in inputs {
        let checked =
            if input.must_wait() { Ok(()) } else { input.stream(&reading.outputs, Watch::default()).map(drop) };
        if let Err(error) = checked {
            return context.emit((text_of(input).into(), Event::Error(error)), 0);
        }
    }
    let text = Arc::new(Text { is_live: inputs.iter().any(Input::must_wait), ..text_of(&inputs[0]) });
    let other = inputs.get(1).map(|input| String::from_utf8_lossy(input.name()).into_owned());
    if text.is_live {
        context.emit((text.clone(), Event::Tick { is_urgent: true }), 0);
        context.wait_for_turn();
    }
    let watch = Watch { is_cancelled: text.is_finished.clone(), ..reading.watch.clone() };
    let start = |input: &Input| {
        MateReader::start(input.clone(), mode.sequences.format, mode.query.level, reading, watch.clone())
    };
    let files = Arc::new(Files { text: text.clone(), other });
    let end = match mode.limit {
        0 => Ok(()),
        _ => inputs
            .iter()
            .map(start)
            .collect::<io::Result<Vec<_>>>()
            .and_then(|mut readers| spawn_tasks(mode, context, &files, &mut readers, &watch)),
    };
    context.emit((text, Event::End(end)), size_of::<Text>());
}

/// Spawns a task for each batch of pairs that has arrived.
fn spawn_tasks<'a>(
    mode: &'a Records,
    context: &mut Context<'_, 'a>,
    files: &Arc<Files>,
    readers: &mut [MateReader],
    watch: &Watch,
) -> io::Result<()> {
    let mut pairs_before = 0;
    while !files.text.is_finished() && !context.is_stopped() {
        if files.text.is_live {
            context.before_waiting();
        }
        let Some(pairs) = next_pairs(readers, files, pairs_before, watch)? else { break };
        let (files, count) = (files.clone(), pairs.len() as u64);
        context.spawn(2, move |context| search_pairs(mode, context, &files, &pairs, pairs_before));
        pairs_before += count;
    }
    Ok(())
}

/// Consecutive pairs.
enum Pairs {
    /// The first mates, and the second.
    SideBySide([Segment; 2]),
    InTurn(Segment),
}

impl Pairs {
    fn len(&self) -> usize {
        match self {
            Self::SideBySide([first, _]) => first.records.len(),
            Self::InTurn(both) => both.records.len() / 2,
        }
    }

    fn segments(&self) -> &[Segment] {
        match self {
            Self::SideBySide(segments) => segments,
            Self::InTurn(both) => std::slice::from_ref(both),
        }
    }

    /// Each mate of a pair: its segment, and its place there.
    fn mates(&self, pair: usize) -> [(usize, usize); 2] {
        if matches!(self, Self::InTurn(_)) { [(0, 2 * pair), (0, 2 * pair + 1)] } else { [(0, pair), (1, pair)] }
    }
}

fn next_pairs(
    readers: &mut [MateReader],
    files: &Files,
    pairs_before: u64,
    watch: &Watch,
) -> io::Result<Option<Pairs>> {
    let alone = |mate: Segment, number: u64, place: &str| {
        Err(io::Error::other(format!("record {number}, {}, {place}", String::from_utf8_lossy(mate.id(0)))))
    };
    let other = files.other.as_deref().unwrap_or_default();
    let [first, second] = readers else {
        let reader = &mut readers[0];
        return match reader.fill(None, watch)? {
            0 => Ok(None),
            1 => match (reader.take(1), reader.fill(None, watch)?) {
                (mate, 0) => alone(mate, 2 * pairs_before + 1, "is the last and has no mate"),
                (mate, _) => Ok(Some(Pairs::SideBySide([mate, reader.take(1)]))),
            },
            ready => Ok(Some(Pairs::InTurn(reader.take(ready / 2 * 2)))),
        };
    };
    let in_other = |error: io::Error| io::Error::new(error.kind(), format!("in its mate file {other}: {error}"));
    match (first.fill(Some(second), watch)?, second.fill(Some(first), watch).map_err(in_other)?) {
        (0, 0) => Ok(None),
        (_, 0) => alone(first.take(1), pairs_before + 1, &format!("has no mate: {other} ends first")),
        (0, _) => alone(second.take(1), pairs_before + 1, &format!("of {other} has no mate: this file ends first")),
        (a, b) => Ok(Some(Pairs::SideBySide([first.take(a.min(b)), second.take(a.min(b))]))),
    }
}

fn search_pairs<'a>(mode: &'a Records, context: &mut Context<'_, 'a>, files: &Files, pairs: &Pairs, pairs_before: u64) {
    let segments = pairs.segments();
    let scores = context.with_worker(|feed::Worker { mode: worker, .. }, _| {
        let score = |Segment { batch, records }: &Segment| {
            mode.scores(&mut worker.finder, &mut worker.residues, &batch.bytes, &batch.layout, records.clone())
        };
        Vec::from_iter(segments.iter().map(score))
    });
    let (mut chosen, mut fault, mut len) = (Chosen::default(), None, 0);
    for pair in 0..pairs.len() {
        let mates = pairs.mates(pair);
        let ids = mates.map(|(segment, nth)| segments[segment].id(nth));
        let Some(stem) = common_stem(ids) else {
            fault = Some(not_mates(files, ids, pairs_before + pair as u64));
            break;
        };
        let mut score = Score::of(mode.ids.as_ref().is_some_and(|listed| is_listed(listed, ids, stem)));
        mates.iter().for_each(|&(segment, nth)| score.join(scores[segment][nth]));
        let records = mates.map(|(segment, nth)| segments[segment].record(nth));
        len += records.iter().map(|(_, piece)| piece.raw.range().len()).sum::<usize>();
        chosen.take(mode, score, &records);
    }
    let size = chosen.size() + size_of::<Part>();
    context.emit((files.text.clone(), Event::Part(Part::Whole(chosen).into())), size);
    context.emit((files.text.clone(), fault.map_or(Event::BlockEnd(len), |fault| Event::End(Err(fault)))), 0);
}

/// What two mates' IDs share once their suffixes are dropped. None if they are not mates.
#[inline]
fn common_stem([first, second]: [&[u8]; 2]) -> Option<&[u8]> {
    if first == second {
        return Some(first);
    }
    SUFFIXES.iter().flat_map(|&[one, two]| [[one, two], [two, one]]).find_map(|[ours, theirs]| {
        let stem = first.strip_suffix(ours).unwrap_or(first);
        (stem == second.strip_suffix(theirs).unwrap_or(second)).then_some(stem)
    })
}

/// A mate's suffix is optional, in the list and in the files.
fn is_listed(listed: &StringSet, [first, second]: [&[u8]; 2], stem: &[u8]) -> bool {
    listed.contains(stem)
        || match first == second {
            true => SUFFIXES[0].iter().any(|suffix| listed.contains(&[stem, suffix].concat())),
            false => listed.contains(first) || listed.contains(second),
        }
}

fn not_mates(files: &Files, ids: [&[u8]; 2], pairs_before: u64) -> io::Error {
    let [first, second] = ids.map(String::from_utf8_lossy);
    io::Error::other(match &files.other {
        Some(other) => {
            format!("record {} is {first}, but in {other} it is {second}: the files are out of step", pairs_before + 1)
        }
        None => format!(
            "records {} and {}, {first} and {second}, are not mates",
            2 * pairs_before + 1,
            2 * pairs_before + 2
        ),
    })
}
