//! Pairs each forward primer with its reverse primer. A wrong pair would invent products, so doubt
//! is an error.

use std::collections::HashSet;

use super::error::Error;
use super::patterns::Patterns;
use super::residues::clean;
use super::sheet::PrimerRole;

impl Patterns {
    /// Takes the patterns two at a time, as a forward and a reverse primer, for
    /// [`Query::amplicons`](crate::files::Query). A pair has its forward primer's name. A primer
    /// may be in several pairs, so read the patterns with
    /// [`takes_pairs`](super::Reader::takes_pairs), which keeps duplicates.
    pub fn into_pairs(mut self) -> Result<Self, Error> {
        if self.len() % 2 == 1 {
            let cause = "it has no reverse primer; primers are taken two at a time, or from two \
                         columns of a sheet";
            return Err(Error::malformed(cause).of_pattern(self.name(self.len() - 1)));
        }
        let mut pairs = Self::default();
        pairs.has_empty = self.has_empty;
        pairs.are_residues = self.are_residues;
        pairs.warnings = std::mem::take(&mut self.warnings);
        let mut seen = HashSet::new();
        for index in (0..self.len()).step_by(2) {
            self.check_roles(index, index + 1)?;
            let (forward, reverse, label) =
                (self.bytes(index), self.bytes(index + 1), self.label(index));
            if self.keeps_duplicates || seen.insert((forward, reverse, label)) {
                pairs.push_pair(forward, reverse, label);
            }
        }
        Ok(pairs)
    }

    /// Fails if the names of two primers show that they are not a pair, as `a_F` and `b_F` do.
    fn check_roles(&self, first: usize, second: usize) -> Result<(), Error> {
        // The label of a typed pattern is only its sequence as it was written, and says nothing of
        // its role.
        let role = |index| {
            Some(self.label(index))
                .filter(|it| *clean(it) != *self.bytes(index))
                .and_then(PrimerRole::of)
        };
        let roles = [first, second].map(role);
        let roles_clash = roles.contains(&Some(PrimerRole::Probe))
            || (roles[0].is_some() && roles[0] == roles[1]);
        // Two primers from one row of a sheet share that row's name.
        if !roles_clash || self.label(first) == self.label(second) {
            return Ok(());
        }
        let partner = self.describe(second);
        let cause = format!(
            "by their names, it and {partner} are no pair; list each forward primer and then its \
             reverse"
        );
        Err(Error::malformed(cause).of_pattern(self.label(first)))
    }
}

/// Whether a line seems to hold two primers with only blanks between them.
pub fn has_two_primers(line: &[u8]) -> bool {
    /// One primer may be written in groups, but those are shorter than this.
    const MIN_PRIMER_LEN: usize = 12;

    line.split(u8::is_ascii_whitespace).filter(|word| word.len() >= MIN_PRIMER_LEN).count() > 1
}
