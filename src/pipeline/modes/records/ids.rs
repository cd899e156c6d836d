//! The list of IDs that records are selected by. It remembers which of them have been found.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::engine::StringSet;

const MATE_SUFFIXES: [&[u8]; 2] = [b"/1", b"/2"];

pub struct Ids {
    listed: StringSet,
    /// Indexed by the set's keys.
    is_found: Vec<AtomicBool>,
}

impl Ids {
    pub fn new<'s>(ids: impl ExactSizeIterator<Item = &'s [u8]>) -> Self {
        let listed = StringSet::new(ids, false);
        Self { is_found: (0..listed.key_limit()).map(|_| AtomicBool::new(false)).collect(), listed }
    }

    /// Whether `id` is listed. If so, it is marked as found.
    fn find(&self, id: &[u8]) -> bool {
        self.listed.key_of(id).map(|key| self.is_found[key].store(true, Relaxed)).is_some()
    }

    /// Whether a record's ID is listed, with or without its `/1` or `/2`.
    pub fn find_record(&self, id: &[u8]) -> bool {
        // Both spellings are looked up, so that neither is reported as missing.
        self.find(id)
            | MATE_SUFFIXES
                .iter()
                .any(|suffix| id.strip_suffix(*suffix).is_some_and(|stem| self.find(stem)))
    }

    /// Whether a pair is listed. `stem` is what its two IDs share. The `/1` and `/2` are optional
    /// both in the list and in the files.
    pub fn find_pair(&self, [first, second]: [&[u8]; 2], stem: &[u8]) -> bool {
        let with_suffix = |suffix: &[u8]| self.find(&[stem, suffix].concat());
        match first == second {
            true => {
                self.find_record(stem)
                    | with_suffix(MATE_SUFFIXES[0])
                    | with_suffix(MATE_SUFFIXES[1])
            }
            false => self.find(stem) | self.find(first) | self.find(second),
        }
    }

    /// Given the listed `ids` again, returns the indexes of those that no record has had. An ID
    /// that is listed twice is returned once.
    pub fn missing<'s>(&self, ids: impl Iterator<Item = &'s [u8]>) -> Vec<usize> {
        let mut is_done =
            Vec::from_iter(self.is_found.iter().map(|is_found| is_found.load(Relaxed)));
        let is_missing = |id| {
            self.listed.key_of(id).is_some_and(|key| !std::mem::replace(&mut is_done[key], true))
        };
        ids.map(is_missing)
            .enumerate()
            .filter(|&(_, is_missing)| is_missing)
            .map(|(index, _)| index)
            .collect()
    }
}
