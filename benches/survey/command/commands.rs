//! Builds the command lines of wfrgrep and its peers for a row.

use super::files::Files;
use super::jobs::{Matching, Storage};
use super::{CommandRow, Interface};
use crate::contender::{Answer, Contender, WFRGREP};
use crate::support::text;

/// Up to this many patterns are given with `-e`, as a user would type them.
const MAX_TYPED_PATTERNS: usize = 3;

pub struct Commands<'a> {
    pub row: &'a CommandRow,
    pub files: &'a Files,
    pub patterns: &'a [Vec<u8>],
}

impl Commands<'_> {
    /// Returns wfrgrep's command for the job, with any further flags.
    pub fn ours(&self, more_flags: &str) -> Contender {
        self.command("wfrgrep", &format!("{} {more_flags}", self.row.job.flags))
    }

    pub fn peers(&self) -> Vec<Contender> {
        let peer = |line: &'static str| {
            let (program, flags) = line.split_once(' ').unwrap_or((line, ""));
            let mut peer = self.command(program, flags);
            peer.name = if program == "wfrgrep" { flags } else { program };
            peer
        };
        // Of the greps, only ripgrep takes any bytes in hex.
        let can_search = |peer: &Contender| {
            self.row.shape.kind.is_utf8() || !matches!(peer.name, "ugrep" | "grep")
        };
        self.row.job.peers.iter().copied().map(peer).filter(can_search).collect()
    }

    fn command(&self, program: &'static str, flags: &str) -> Contender {
        let is_hex = !self.row.shape.kind.is_utf8();
        let is_compressed = matches!(self.row.job.storage, Storage::Compressed(_));
        let usual_flags = match (program, is_hex) {
            // `--hex` alone searches a compressed file's stored bytes.
            ("wfrgrep", true) if is_compressed => "--hex --decompress",
            ("wfrgrep", true) => "--hex",
            ("rg", true) => "--no-config -a -E none --no-unicode",
            ("rg", false) => "--no-config -aF",
            ("ugrep" | "grep", _) => "-aF",
            _ => "",
        };
        let tree_flag = match (self.row.interface, program) {
            (Interface::Tree, "rg") => "-uu",
            (Interface::Tree, _) => "-r",
            _ => "",
        };
        let patterns = self.pattern_arguments(program);
        let mut words = vec![if program == "wfrgrep" { WFRGREP } else { program }];
        words.extend([flags, usual_flags, tree_flag].iter().flat_map(|it| it.split_whitespace()));
        words.extend(patterns.iter().map(String::as_str));
        let operand = text(&self.files.operand);
        let feeder = match (self.row.interface, self.row.job.storage) {
            (Interface::Pipe, _) => vec!["cat", operand],
            (_, Storage::Compressed(tool)) if program == "rg" => vec![tool, "-dc", operand],
            _ => {
                words.push(operand);
                return Contender::named(program, &words, self.answer());
            }
        };
        Contender::named(program, &words, self.answer()).fed_by(&feeder)
    }

    fn answer(&self) -> Answer {
        match (self.row.job.answer, self.row.interface) {
            (Answer::Fields(b':', _), Interface::Tree) => Answer::Fields(b':', &[0, 1]),
            // The programs have different names for standard input.
            (_, Interface::Pipe) if self.row.job.flags == "-l" => Answer::RowCount,
            (answer, _) => answer,
        }
    }

    fn pattern_arguments(&self, program: &str) -> Vec<String> {
        let lines = Vec::from_iter(self.patterns.iter().map(|it| self.spelled(program, it)));
        if lines.len() <= MAX_TYPED_PATTERNS && program != "seqkit" {
            return lines.into_iter().flat_map(|line| ["-e".into(), line]).collect();
        }
        vec!["-f".into(), self.files.list(&format!("{program}-patterns"), &lines)]
    }

    /// Returns a pattern as the program reads it.
    fn spelled(&self, program: &str, pattern: &[u8]) -> String {
        if self.row.shape.kind.is_utf8() {
            let pattern = str::from_utf8(pattern).unwrap();
            return match program {
                "seqkit" => format!(">{pattern}\n{pattern}"),
                _ => pattern.into(),
            };
        }
        let wildcard = (self.row.job.matching == Matching::Wildcard).then_some(pattern.len() / 2);
        let spell = |(at, byte): (usize, &u8)| match (program, wildcard == Some(at)) {
            ("rg", true) => "(?s:.)".into(),
            ("rg", false) => format!(r"\x{byte:02x}"),
            (_, true) => "??".into(),
            (_, false) => format!("{byte:02x}"),
        };
        pattern.iter().enumerate().map(spell).collect()
    }
}
