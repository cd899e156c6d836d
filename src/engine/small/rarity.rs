//! Guesses which bytes of a needle are rare, without seeing the text.

use super::kernel::ANCHORS;

/// The bytes that are usually commonest, in descending order: those of binary files, the lead bytes
/// of Cyrillic and Chinese in UTF-8, and those of prose, code and logs.
const COMMONEST: &[u8] =
    b"\0\xd0\xd1 \xffe\xe5\xe4\xe6\xe7\xe8\xe3\xe9\xef\xe2\xc3taionsr\nlhdc\t0u.m,p1_fg-2\
      \x48\x01\x80\x89\x8bwby/:\"=)(v3k45;*TAESCIRN6879POLDMx'F>BG<UHW[]{}#VYzjqK";

/// How common each byte is guessed to be.
static RANKS: [u8; 256] = {
    let mut ranks = [0; 256];
    let mut byte = 0x80;
    // The other bytes of letters beyond ASCII are about as common as capitals are.
    while byte < 0xc0 {
        ranks[byte] = 32;
        byte += 1;
    }
    let mut place = 0;
    while place < COMMONEST.len() {
        ranks[COMMONEST[place] as usize] = (COMMONEST.len() - place) as u8;
        place += 1;
    }
    ranks
};

/// Only this many bytes of a needle are ranked, since that takes time for each.
const MAX_RANKED: usize = 64;

/// Returns the offsets of a needle's anchors, of which the first two are its rarest bytes. The
/// anchors cover a needle of up to [`ANCHORS`] bytes.
#[inline(always)]
pub(super) fn rarest(needle: &[u8]) -> [u8; ANCHORS] {
    // A key sorts by rank, and has the offset in its low byte.
    let key = |at: usize| u32::from(RANKS[usize::from(needle[at])]) << 8 | at as u32;
    let (mut first, mut second) = (key(0), u32::MAX);
    for at in 1..needle.len().min(MAX_RANKED) {
        // Equal bytes come in runs, in which a second anchor would rule out nothing more.
        let key = key(at) | u32::from(needle[at] == needle[at - 1]) << 16;
        (first, second) = (first.min(key), second.min(first.max(key)));
    }
    let first = first as u8;
    let second = if needle.len() > 1 { second as u8 } else { first };
    // The other anchors are the outermost bytes that are left.
    let last = (needle.len() - 1).min(u8::MAX.into()) as u8;
    let (low, high) = (first.min(second), first.max(second));
    let front = u8::from(low == 0) + u8::from(high == 1);
    let back = u8::from(high == last) + u8::from(low + 1 == last);
    [first, second, front.min(last), last.saturating_sub(back)]
}
