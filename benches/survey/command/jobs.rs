//! The options and outputs of the command that change its work, each with the flags that make the
//! peers do the same.

use crate::contender::Answer;
use crate::shape::{Frequency, HUGE, Length, Shape};
use crate::text::Kind;

use super::Interface;

/// How the text is stored in its file.
#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Plain,
    Utf16 {
        has_byte_order_mark: bool,
    },
    /// The text is compressed by this program, which also decompresses it for ripgrep.
    Compressed(&'static str),
    Fasta,
}

/// How the matches must be spelled and bounded.
#[derive(Clone, Copy, PartialEq)]
pub enum Matching {
    Exact,
    AnyCase,
    Words,
    Lines,
    /// The patterns are in hex, with a wildcard for their middle byte.
    Wildcard,
    Approximate,
}

#[derive(Clone, Copy)]
pub struct Job {
    pub flags: &'static str,
    /// Each peer's program and flags. The first one's answer must be wfrgrep's. If that program is
    /// wfrgrep, no other tool does the job, and the flags are those of the nearest plainer search.
    pub peers: &'static [&'static str],
    pub answer: Answer,
    /// Whether wfrgrep lists overlapping matches, which the greps skip.
    pub finds_overlaps: bool,
    /// Whether the search of a file ends after its first matches.
    pub stops_early: bool,
    pub matching: Matching,
    pub storage: Storage,
}

const fn lines(flags: &'static str, peers: &'static [&'static str]) -> Job {
    Job {
        flags,
        peers,
        answer: Answer::Rows,
        finds_overlaps: false,
        stops_early: false,
        matching: Matching::Exact,
        storage: Storage::Plain,
    }
}

const fn counts(flags: &'static str, peers: &'static [&'static str]) -> Job {
    Job { answer: Answer::Counts, ..lines(flags, peers) }
}

const fn compressed(program: &'static str) -> Job {
    Job { storage: Storage::Compressed(program), ..counts("--lines -c", &["rg -c", "ugrep -zc"]) }
}

const COUNT: Job =
    Job { finds_overlaps: true, ..counts("-c", &["rg --count-matches", "ugrep -co"]) };
const NUMBERED: Job = lines("-n", &["rg -n", "ugrep -n", "grep -n"]);
/// In a tree the file's name comes before the offset, and `Commands::answer` adds that field.
const OFFSETS: Job = Job {
    answer: Answer::Fields(b':', &[0]),
    finds_overlaps: true,
    ..lines("--offsets", &["rg -ob", "ugrep -ob", "grep -ob"])
};
/// Each match has the first key in wfrgrep's JSON, and the second in ripgrep's.
const JSON_MATCHES: Answer = Answer::Occurrences(&[r#""offset":"#, r#""start":"#]);
const MARKED_UTF16: Storage = Storage::Utf16 { has_byte_order_mark: true };

/// The usual jobs are listed twice, so that they are drawn twice as often.
pub const JOBS: &[Job] = &[
    COUNT,
    COUNT,
    OFFSETS,
    OFFSETS,
    NUMBERED,
    NUMBERED,
    Job { flags: "--no-overlap -c", finds_overlaps: false, ..COUNT },
    Job { flags: "--no-overlap", finds_overlaps: false, ..OFFSETS },
    lines("--lines", &["rg", "ugrep", "grep"]),
    counts("--lines -c", &["rg -c", "ugrep -c", "grep -c"]),
    lines("--grep -an", NUMBERED.peers),
    lines("-v", &["rg -v", "ugrep -v", "grep -v"]),
    counts("-v -c", &["rg -vc", "ugrep -vc", "grep -vc"]),
    Job { stops_early: true, ..lines("-l", &["rg -l", "ugrep -l", "grep -l"]) },
    Job { stops_early: true, ..lines("-n -m10", &["rg -n -m10", "ugrep -n -m10", "grep -n -m10"]) },
    lines("-o", &["rg -o", "ugrep -o", "grep -o"]),
    lines("--lines -ob", OFFSETS.peers),
    lines("-n -C2", &["rg -n -C2", "ugrep -n -C2", "grep -n -C2"]),
    lines("--column", &["rg --column"]),
    Job {
        answer: Answer::RowCount,
        ..lines(
            "--color=always -n",
            &["rg --color=always -n", "ugrep --color=always -n", "grep --color=always -n"],
        )
    },
    Job { answer: JSON_MATCHES, finds_overlaps: true, ..lines("--json", &["rg --json"]) },
    Job {
        flags: "-i -c",
        peers: &["rg -i --count-matches", "ugrep -ico"],
        matching: Matching::AnyCase,
        ..COUNT
    },
    Job { matching: Matching::AnyCase, ..lines("-i -n", &["rg -in", "ugrep -in", "grep -in"]) },
    Job { matching: Matching::Words, ..lines("-w -n", &["rg -wn", "ugrep -wn", "grep -wn"]) },
    Job {
        matching: Matching::Words,
        ..counts("-w --lines -c", &["rg -wc", "ugrep -wc", "grep -wc"])
    },
    Job { matching: Matching::Lines, ..lines("-x", &["rg -x", "ugrep -x", "grep -x"]) },
    Job { peers: &["rg -U --count-matches"], matching: Matching::Wildcard, ..COUNT },
    Job { storage: MARKED_UTF16, ..COUNT },
    Job { storage: MARKED_UTF16, ..lines("-n", &["rg -n", "ugrep -n"]) },
    Job {
        flags: "--encoding utf-16le -c",
        peers: &["rg -E utf-16le --count-matches", "ugrep --encoding=UTF-16LE -co"],
        storage: Storage::Utf16 { has_byte_order_mark: false },
        ..COUNT
    },
    compressed("igzip"),
    compressed("zstd"),
    compressed("lz4"),
    compressed("xz"),
    compressed("lbzip2"),
    Job {
        answer: Answer::Fields(b'\t', &[0, 1, 2]),
        storage: Storage::Fasta,
        ..lines("--fasta --bed", &["seqkit locate -P --bed"])
    },
    Job { storage: Storage::Fasta, ..counts("--both-strands -c", &["wfrgrep --fasta -c"]) },
    lines("--count-per-pattern", &["wfrgrep -c"]),
    lines("--context-bytes 16", &["wfrgrep --offsets"]),
    Job { matching: Matching::Approximate, ..counts("-k1 -c", &["wfrgrep -c"]) },
    Job { matching: Matching::Approximate, ..lines("--edits 1 -n", &["wfrgrep -n"]) },
];

impl Job {
    pub fn is_own_peer(&self) -> bool {
        self.peers[0].starts_with("wfrgrep")
    }

    /// Returns whether the job makes sense for this input, and takes at most seconds to prepare.
    pub fn suits(&self, interface: Interface, shape: Shape) -> bool {
        let is_huge = shape.size == HUGE;
        let suits_matching = match self.matching {
            Matching::Exact => true,
            Matching::AnyCase => shape.kind.is_utf8(),
            Matching::Words | Matching::Lines => shape.kind.has_words(),
            Matching::Wildcard => shape.kind == Kind::MachineCode && shape.length != Length::Short,
            // With one difference allowed, many shorter patterns would match nearly everywhere.
            Matching::Approximate => match shape.length {
                Length::Short => false,
                Length::Medium => !is_huge && shape.pattern_count <= 64,
                Length::Long => true,
            },
        };
        let suits_storage = match self.storage {
            Storage::Plain => true,
            // Without a byte order mark, wfrgrep also matches at odd offsets, where ripgrep does
            // not. Only Chinese has the characters that make such matches.
            Storage::Utf16 { has_byte_order_mark } => {
                shape.kind.is_utf8() && (has_byte_order_mark || shape.kind != Kind::Chinese)
            }
            Storage::Compressed(program) => {
                interface == Interface::File && !(is_huge && matches!(program, "xz" | "lbzip2"))
            }
            Storage::Fasta => shape.kind == Kind::Dna && interface != Interface::Tree,
        };
        // Huge rows are few, so none is spent on a search that reads only the text's start.
        let wastes_text = is_huge && self.stops_early && shape.frequency != Frequency::Absent;
        suits_matching && suits_storage && !wastes_text
    }

    /// Returns the flags, and what else sets this job apart from others with the same flags.
    pub fn description(&self) -> String {
        let storage = match self.storage {
            Storage::Plain => "",
            Storage::Utf16 { .. } => ", UTF-16",
            Storage::Compressed("igzip") => ", compressed gzip",
            Storage::Compressed("lbzip2") => ", compressed bzip2",
            Storage::Compressed(program) => &format!(", compressed {program}"),
            Storage::Fasta => ", FASTA",
        };
        let wildcard = if self.matching == Matching::Wildcard { ", wildcard" } else { "" };
        format!("{}{storage}{wildcard}", self.flags)
    }
}
