//! Picks the members of a family that may match where its stem has been found.
//!
//! The positions in which the members differ most are *columns*, and a member's two-bit codes there are its *signature*.
//! The first columns are dealt into k + 1 *keys*. With n mismatches left, one of any n + 1 keys is whole, so only the
//! members that share such a key with the text have their signatures compared with the text's.

use super::stems::{Family, Member};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::code_of;
use crate::engine::approximate::index::Buckets;
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::sweep::set_bits;
use crate::engine::mismatch::sites::Sites;

/// A signature is one word.
const MAX_COLUMNS: usize = 32;
/// Columns lie within this many positions of the stem's start.
const MAX_DISTANCE: isize = 256;
const MAX_KEY_LEN: usize = 10;
/// So few members are scanned as fast as they are looked up.
const FEW: usize = 16;
/// The cost in picoseconds of reading a table's columns, and of comparing one signature.
const TABLE_COST: f64 = 30_000.0;
const SIGNATURE_COST: f64 = 1000.0;

/// A member that is too short for a key of one table, or has a wildcard there, is in a later one.
pub(super) struct Members(Vec<Table>);

struct Table {
    /// Each column's distance from the stem's start. Those of each key come together, and the keys first.
    columns: Vec<isize>,
    /// With 0 there is one key, which all members share.
    key_len: usize,
    /// For each key, the entries in the order of their codes in it, and where those with each value begin.
    keys: Vec<Buckets<Entry>>,
}

#[derive(Clone, Copy)]
struct Entry {
    codes: u64,
    /// The low bit of each column in which the member accepts just one code.
    compared: u64,
    member: Member,
}

impl Members {
    pub(super) fn new(targets: &Targets, family: &Family) -> Self {
        let (mut rest, mut tables) = (family.members.clone(), Vec::new());
        while !rest.is_empty() {
            tables.push(Table::take(targets, &mut rest, family.stem_len));
        }
        Self(tables)
    }

    /// Gives `sites` each member that may match with its stem at `at`, and with `mismatches` outside it.
    #[inline(always)]
    pub(super) fn collect(&self, sites: &mut Sites, at: usize, mismatches: usize) -> Result<(), Abort> {
        for table in &self.0 {
            sites.found.spend(TABLE_COST)?;
            // A member that has a column outside the text does not fit there, so any code will do.
            let code = |&column: &isize| sites.text.get(at.wrapping_add_signed(column)).map_or(0, |&it| code_of(it));
            let codes = table.columns.iter().rev().map(code).fold(0, |codes, code| codes << 2 | u64::from(code));
            for (key, buckets) in table.keys.iter().enumerate().take(mismatches + 1) {
                let entries = buckets.get(value_of(codes, key, table.key_len));
                sites.found.spend(entries.len() as f64 * SIGNATURE_COST)?;
                // Few pass, so they are noted without a branch.
                for entries in entries.chunks(64) {
                    let mut passing = 0;
                    for entry in entries.iter().rev() {
                        passing = 2 * passing + u64::from(entry.differing(codes).count_ones() as usize <= mismatches);
                    }
                    for entry in set_bits(passing).map(|index| &entries[index]) {
                        let has_whole = |key: usize| value_of(entry.differing(codes), key, table.key_len) == 0;
                        if !(0..key).any(has_whole) {
                            sites.candidate(entry.member.needle, entry.member.offset as usize, at)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl Table {
    /// A table of most of `members`, which it takes out.
    fn take(targets: &Targets, members: &mut Vec<Member>, stem_len: usize) -> Self {
        let (best, key_count) = (best_columns(targets, members, stem_len), targets.tolerance.differences + 1);
        // How many of the best columns two thirds of the members have, with no gap.
        let mut depths = Vec::from_iter(members.iter().map(|&member| Entry::new(targets, member, &best).depth()));
        let depth = *depths.select_nth_unstable(members.len() / 3).1;
        let key_len = (depth / key_count).min(members.len().ilog2() as usize / 2 + 1).min(MAX_KEY_LEN);
        // The columns are dealt in turn, so that each key gets some of the best.
        let keyed = (0..key_count * key_len).map(|index| best[index / key_len + index % key_len * key_count]);
        let columns = Vec::from_iter(keyed.chain(best[key_count * key_len..].iter().copied()));
        let mut entries = Vec::from_iter(members.drain(..).map(|member| Entry::new(targets, member, &columns)));
        if entries.len() <= FEW || 1 << (2 * key_len) <= 2 * key_count {
            return Self { columns, key_len: 0, keys: vec![Buckets::new(1, &entries, |_| 0)] };
        }
        members.extend(entries.extract_if(.., |entry| entry.depth() < key_count * key_len).map(|entry| entry.member));
        let sort = |key| Buckets::new(1 << (2 * key_len), &entries, |entry| value_of(entry.codes, key, key_len));
        Self { keys: (0..key_count).map(sort).collect(), columns, key_len }
    }
}

impl Entry {
    fn new(targets: &Targets, member: Member, columns: &[isize]) -> Self {
        let (target, mut entry) = (targets.get(member.needle), Self { codes: 0, compared: 0, member });
        for (index, &column) in columns.iter().enumerate() {
            let at = (member.offset as usize).wrapping_add_signed(column);
            if at < target.len() && target.codes(at).is_power_of_two() {
                entry.codes |= u64::from(target.codes(at).trailing_zeros()) << (2 * index);
                entry.compared |= 1 << (2 * index);
            }
        }
        entry
    }

    /// The low bit of each compared column in which the text's `codes` differ.
    #[inline(always)]
    fn differing(&self, codes: u64) -> u64 {
        let difference = codes ^ self.codes;
        (difference | difference >> 1) & self.compared
    }

    /// How many columns are compared before the first that is not.
    fn depth(&self) -> usize {
        (self.compared | self.compared << 1).trailing_ones() as usize / 2
    }
}

#[inline(always)]
fn value_of(codes: u64, key: usize, key_len: usize) -> usize {
    (codes >> (2 * key * key_len) & ((1 << (2 * key_len)) - 1)) as usize
}

/// The positions outside the stem that tell the most pairs of members apart, the best first.
fn best_columns(targets: &Targets, members: &[Member], stem_len: usize) -> Vec<isize> {
    let mut counts = [[0u64; 4]; 2 * MAX_DISTANCE as usize];
    for member in members {
        let (target, stem) = (targets.get(member.needle), member.stem(stem_len));
        let before = stem.start.saturating_sub(MAX_DISTANCE as usize)..stem.start;
        for at in before.chain(stem.end..target.len().min(stem.start + MAX_DISTANCE as usize)) {
            if target.codes(at).is_power_of_two() {
                counts[at + MAX_DISTANCE as usize - stem.start][target.codes(at).trailing_zeros() as usize] += 1;
            }
        }
    }
    let pairs =
        |counts: &[u64; 4]| counts.iter().sum::<u64>().pow(2) - counts.iter().map(|count| count * count).sum::<u64>();
    let mut columns = Vec::from_iter(counts.iter().map(pairs).zip(-MAX_DISTANCE..));
    columns.sort_by_key(|&(pairs, _)| std::cmp::Reverse(pairs));
    // A column that is far worse than the best would weaken its key.
    let least = columns[0].0 / 8;
    columns.iter().take_while(|&&(pairs, _)| pairs > least).take(MAX_COLUMNS).map(|&(_, column)| column).collect()
}
