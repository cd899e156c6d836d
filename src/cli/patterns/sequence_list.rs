//! A file of patterns in a sequence mode: FASTA, FASTQ, a sheet, or one sequence on each line.

use std::io::BufRead;

use anyhow::{Result, bail, ensure};

use super::store::check_len;
use super::{list, residues};
use crate::input::sequence::{id_of, is_blank};

pub enum Content {
    /// They have all been visited.
    Records,
    /// Any other text, with an LF after each of its lines.
    Lines(Vec<u8>),
}

enum State {
    Start,
    Lines,
    Fasta,
    /// In a FASTQ record: its residues, and then so many qualities to come.
    Residues,
    Qualities(usize),
}

/// Visits the ID and the clean residues of each record of a FASTA or FASTQ file.
pub fn read(reader: impl BufRead, mut visit: impl FnMut(&[u8], &mut Vec<u8>) -> Result<()>) -> Result<Content> {
    let (mut state, mut text, mut id, mut residues) = (State::Start, Vec::new(), Vec::new(), Vec::new());
    let mut end_record = |id: &[u8], residues: &mut Vec<u8>| {
        let visited = if residues.is_empty() && id.is_empty() { Ok(()) } else { visit(id, residues) };
        residues.clear();
        visited
    };
    list::each_line(reader, |number, line| {
        let is_empty = line.iter().all(|&byte| is_blank(byte));
        match (&mut state, line) {
            (State::Start, _) if is_empty || matches!(line, [b';' | b'#', ..]) => text.extend([line, b"\n"].concat()),
            (State::Start | State::Fasta, [b'>', header @ ..])
            | (State::Start | State::Qualities(0), [b'@', header @ ..]) => {
                end_record(&id, &mut residues)?;
                id_of(header).clone_into(&mut id);
                state = if line[0] == b'>' { State::Fasta } else { State::Residues };
            }
            (State::Lines, [b'>', ..]) => bail!("a FASTA header follows lines that are in no record"),
            (State::Start | State::Lines, _) => {
                text.extend_from_slice(line);
                text.push(b'\n');
                state = State::Lines;
            }
            _ if is_empty => {}
            (State::Fasta, [b';' | b'#', ..]) => {}
            (State::Residues, [b'+', ..]) => state = State::Qualities(residues.len()),
            (State::Fasta | State::Residues, _) => {
                ensure!(!line.contains(&b'>'), "line {number}: a '>' stands inside a line of residues");
                ensure!(
                    matches!(state, State::Fasta) || line[0] != b'@',
                    "line {number}: the last record has no '+' line"
                );
                residues.extend_from_slice(&residues::clean(line));
                check_len(residues.len() as u64)?;
            }
            (State::Qualities(qualities_left), _) => match qualities_left.checked_sub(line.trim_ascii().len()) {
                Some(left) => *qualities_left = left,
                None => bail!("line {number}: a FASTQ record has a different number of qualities than residues"),
            },
        }
        Ok(())
    })?;
    match state {
        State::Start | State::Lines => Ok(Content::Lines(text)),
        State::Fasta | State::Qualities(0) => end_record(&id, &mut residues).map(|()| Content::Records),
        State::Residues | State::Qualities(_) => bail!("the last FASTQ record is cut short"),
    }
}

/// The lines of a text that are neither blank nor comments, with their numbers.
pub fn plain_lines(text: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let lines = (1..).zip(text.split(|&byte| byte == b'\n'));
    lines.filter(|(_, line)| !matches!(line, [b';' | b'#', ..]) && !residues::clean(line).is_empty())
}
