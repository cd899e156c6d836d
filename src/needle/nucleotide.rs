//! IUPAC nucleotide codes.

/// The code for each set of bases, where A is 1, C is 2, G is 4 and T is 8.
const CODES: &[u8; 16] = b"-ACMGRSVTWYHKDBN";

const BASES: [u8; 256] = {
    let mut table = [0; 256];
    let mut set = 1;
    while set < CODES.len() {
        table[CODES[set] as usize] = set as u8;
        table[CODES[set].to_ascii_lowercase() as usize] = set as u8;
        set += 1;
    }
    table[b'U' as usize] = 8;
    table[b'u' as usize] = 8;
    table
};

/// Returns the set of bases that a code in either case stands for. The set is empty for a byte that
/// is not a code.
#[inline(always)]
pub(crate) fn bases_of(code: u8) -> u8 {
    BASES[usize::from(code)]
}

/// Returns the upper-case code for a set of bases.
#[cfg(feature = "files")]
pub(crate) fn code_of(bases: u8) -> u8 {
    CODES[usize::from(bases)]
}

/// Whether `text` is a single base that `code` stands for, or is that same code. Case is ignored.
#[inline(always)]
pub(crate) fn code_matches(code: u8, text: u8) -> bool {
    let (accepted, found) = (bases_of(code), bases_of(text));
    accepted & found != 0 && (found.is_power_of_two() || found == accepted)
}

/// Whether `code` stands for more than one base.
#[inline(always)]
pub(crate) fn is_ambiguous(code: u8) -> bool {
    bases_of(code).count_ones() > 1
}

/// Returns the single bases that `code` stands for, in the same case as `code`.
pub(crate) fn spellings(code: u8) -> impl Iterator<Item = u8> {
    b"ACGT"
        .iter()
        .filter(move |&&base| code_matches(code, base))
        .map(move |&base| in_case_of(code, base))
}

/// Returns the reverse complement. Each letter keeps its case, and a byte that is not a code is
/// left unchanged. A pattern with U and no T is RNA, and so is its complement.
pub(crate) fn reverse_complement(pattern: &[u8]) -> Vec<u8> {
    let is_rna = holds(pattern, b'U') && !holds(pattern, b'T');
    let complement = |&code: &u8| {
        // A pairs with T and C with G, so reversing the set's four bits gives the complement.
        let paired = CODES[usize::from(bases_of(code).reverse_bits() >> 4)];
        match paired {
            b'-' => code,
            b'T' if is_rna => in_case_of(code, b'U'),
            _ => in_case_of(code, paired),
        }
    };
    pattern.iter().rev().map(complement).collect()
}

/// Whether the pattern could be DNA or RNA, because it has neither T nor U, and has an A, whose
/// complement differs between the two.
pub(crate) fn has_two_complements(pattern: &[u8]) -> bool {
    !holds(pattern, b'T') && !holds(pattern, b'U') && holds(pattern, b'A')
}

fn holds(pattern: &[u8], letter: u8) -> bool {
    memchr::memchr2(letter, letter.to_ascii_lowercase(), pattern).is_some()
}

fn in_case_of(model: u8, upper: u8) -> u8 {
    if model.is_ascii_lowercase() { upper.to_ascii_lowercase() } else { upper }
}
