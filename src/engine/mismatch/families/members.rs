//! Selects the members of a family that may match where the family's stem has been found.
//!
//! The positions in which the members differ most are the *columns*, and a member's two-bit codes
//! in them are its *fingerprint*. The best columns are divided among k + 1 *keys*. If n mismatches
//! are left, at least one of any n + 1 keys matches exactly. So only the members that share such a
//! key with the text have their fingerprints compared.

use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::code_of;
use crate::engine::approximate::families::{Family, Member};
use crate::engine::approximate::index::Buckets;
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::sweep::set_bits;
use crate::engine::mismatch::sites::Sites;

/// A fingerprint has two bits for each column, and must fit in 64 bits.
const MAX_COLUMNS: usize = 32;
/// Columns lie within this many positions of the stem's start.
const MAX_DISTANCE: isize = 256;
const MAX_KEY_LEN: usize = 10;
/// A table with at most this many members has no keys, because comparing them all is as fast as a
/// lookup.
const FEW: usize = 16;
/// The picoseconds that it takes to read a table's columns from the text, and to compare one
/// fingerprint.
const TABLE_COST: f64 = 30_000.0;
const FINGERPRINT_COST: f64 = 1000.0;

/// The lookup tables of one family. A member that has a wildcard in a key of one table, or is too
/// short for that key, is put in a later table.
pub(super) struct MemberTables(Vec<FingerprintTable>);

struct FingerprintTable {
    /// Each column's distance from the stem's start. The columns of the first key come first, then
    /// those of the next key, and last those that are in no key.
    columns: Vec<isize>,
    /// The number of columns in each key. If it is 0, there is a single key, which all members
    /// share.
    key_len: usize,
    /// For each key, the members' fingerprints in buckets by the value of that key.
    keys: Vec<Buckets<Fingerprint>>,
}

#[derive(Clone, Copy)]
struct Fingerprint {
    codes: u64,
    /// A mask with the low bit of each column in which the member accepts only one code. Other
    /// columns are not compared.
    compared: u64,
    member: Member,
}

impl MemberTables {
    pub(super) fn new(targets: &Targets, family: &Family) -> Self {
        let (mut rest, mut tables) = (family.members.clone(), Vec::new());
        while !rest.is_empty() {
            tables.push(FingerprintTable::take(targets, &mut rest, family.stem_len));
        }
        Self(tables)
    }

    /// Passes to `sites` each member that may match with its stem at `at` and at most `mismatches`
    /// outside the stem.
    #[inline(always)]
    pub(super) fn collect(
        &self,
        sites: &mut Sites,
        at: usize,
        mismatches: usize,
    ) -> Result<(), Abort> {
        for table in &self.0 {
            sites.found.spend(TABLE_COST)?;
            // A member with a column outside the text can't match here anyway, so that column may
            // have any code.
            let code = |&column: &isize| {
                sites.text.get(at.wrapping_add_signed(column)).map_or(0, |&it| code_of(it))
            };
            let codes = table
                .columns
                .iter()
                .rev()
                .map(code)
                .fold(0, |codes, code| codes << 2 | u64::from(code));
            for (key, buckets) in table.keys.iter().enumerate().take(mismatches + 1) {
                let entries = buckets.get(value_of(codes, key, table.key_len));
                sites.found.spend(entries.len() as f64 * FINGERPRINT_COST)?;
                // Few fingerprints pass, so the results are gathered in a bit mask without a
                // branch.
                for entries in entries.chunks(64) {
                    let mut passing = 0;
                    for entry in entries.iter().rev() {
                        passing = 2 * passing
                            + u64::from(entry.differing(codes).count_ones() as usize <= mismatches);
                    }
                    for entry in set_bits(passing).map(|index| &entries[index]) {
                        let has_whole =
                            |key: usize| value_of(entry.differing(codes), key, table.key_len) == 0;
                        if !(0..key).any(has_whole) {
                            sites.candidate(
                                entry.member.needle,
                                entry.member.offset as usize,
                                at,
                            )?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl FingerprintTable {
    /// Builds a table for most of `members`, and leaves in the list those that don't fit its keys.
    fn take(targets: &Targets, members: &mut Vec<Member>, stem_len: usize) -> Self {
        let (best, key_count) =
            (best_columns(targets, members, stem_len), targets.tolerance.differences + 1);
        // `depth` is the number of leading columns in which two thirds of the members all have a
        // single code.
        let mut depths = Vec::from_iter(
            members.iter().map(|&member| Fingerprint::new(targets, member, &best).depth()),
        );
        let depth = *depths.select_nth_unstable(members.len() / 3).1;
        let key_len =
            (depth / key_count).min(members.len().ilog2() as usize / 2 + 1).min(MAX_KEY_LEN);
        // The columns go to the keys in turn, so that each key gets some of the best.
        let keyed = (0..key_count * key_len)
            .map(|index| best[index / key_len + index % key_len * key_count]);
        let columns = Vec::from_iter(keyed.chain(best[key_count * key_len..].iter().copied()));
        let mut entries = Vec::from_iter(
            members.drain(..).map(|member| Fingerprint::new(targets, member, &columns)),
        );
        if entries.len() <= FEW || 1 << (2 * key_len) <= 2 * key_count {
            return Self { columns, key_len: 0, keys: vec![Buckets::new(1, &entries, |_| 0)] };
        }
        members.extend(
            entries
                .extract_if(.., |entry| entry.depth() < key_count * key_len)
                .map(|entry| entry.member),
        );
        let sort = |key| {
            Buckets::new(1 << (2 * key_len), &entries, |entry| value_of(entry.codes, key, key_len))
        };
        Self { keys: (0..key_count).map(sort).collect(), columns, key_len }
    }
}

impl Fingerprint {
    fn new(targets: &Targets, member: Member, columns: &[isize]) -> Self {
        let (target, mut entry) =
            (targets.get(member.needle), Self { codes: 0, compared: 0, member });
        for (index, &column) in columns.iter().enumerate() {
            let at = (member.offset as usize).wrapping_add_signed(column);
            if at < target.len() && target.codes(at).is_power_of_two() {
                entry.codes |= u64::from(target.codes(at).trailing_zeros()) << (2 * index);
                entry.compared |= 1 << (2 * index);
            }
        }
        entry
    }

    /// Returns a mask with the low bit of each compared column in which the text's `codes` differ
    /// from the fingerprint.
    #[inline(always)]
    fn differing(&self, codes: u64) -> u64 {
        let difference = codes ^ self.codes;
        (difference | difference >> 1) & self.compared
    }

    /// Returns the number of leading columns that are compared.
    fn depth(&self) -> usize {
        (self.compared | self.compared << 1).trailing_ones() as usize / 2
    }
}

/// Returns the codes of the columns that belong to key number `key`.
#[inline(always)]
fn value_of(codes: u64, key: usize, key_len: usize) -> usize {
    (codes >> (2 * key * key_len) & ((1 << (2 * key_len)) - 1)) as usize
}

/// Returns the positions outside the stem that distinguish the most pairs of members, the best
/// first.
fn best_columns(targets: &Targets, members: &[Member], stem_len: usize) -> Vec<isize> {
    let mut counts = [[0u64; 4]; 2 * MAX_DISTANCE as usize];
    for member in members {
        let (target, stem) = (targets.get(member.needle), member.stem(stem_len));
        let before = stem.start.saturating_sub(MAX_DISTANCE as usize)..stem.start;
        for at in before.chain(stem.end..target.len().min(stem.start + MAX_DISTANCE as usize)) {
            if target.codes(at).is_power_of_two() {
                counts[at + MAX_DISTANCE as usize - stem.start]
                    [target.codes(at).trailing_zeros() as usize] += 1;
            }
        }
    }
    let pairs = |counts: &[u64; 4]| {
        counts.iter().sum::<u64>().pow(2) - counts.iter().map(|count| count * count).sum::<u64>()
    };
    let mut columns = Vec::from_iter(counts.iter().map(pairs).zip(-MAX_DISTANCE..));
    columns.sort_by_key(|&(pairs, _)| std::cmp::Reverse(pairs));
    // A column that is far worse than the best would make its key less selective, so it is left
    // out.
    let least = columns[0].0 / 8;
    columns
        .iter()
        .take_while(|&&(pairs, _)| pairs > least)
        .take(MAX_COLUMNS)
        .map(|&(_, column)| column)
        .collect()
}
