//! The ways in which the rows of a column of strings can lie in memory. Most are Apache Arrow's.

use std::fmt;
use std::hint::select_unpredictable;
use std::ops::Range;

/// A view holds a row of up to this many bytes itself.
const MAX_INLINE_LEN: usize = 12;

/// Consecutive rows of a column, which are borrowed where they lie. A column is a slice of these.
///
/// The constructors take buffers as Apache Arrow lays them out. They read none of the rows, so it
/// is the search that reports one which points outside its buffer.
#[derive(Clone)]
pub struct ColumnChunk<'a> {
    storage: Storage<'a>,
    len: usize,
    validity: Option<Bitmap<'a>>,
}

#[derive(Clone)]
enum Storage<'a> {
    Slices(&'a [&'a [u8]]),
    Offsets(&'a [i32], &'a [u8]),
    LargeOffsets(&'a [i64], &'a [u8]),
    /// The first buffer is the views themselves, so that a short row is found like any other.
    Views(&'a [[u8; 16]], Vec<&'a [u8]>),
    FixedLen(usize, &'a [u8]),
    Dictionary(DictionaryKeys<'a>, Box<ColumnChunk<'a>>),
}

#[derive(Clone, Copy)]
struct Bitmap<'a> {
    bytes: &'a [u8],
    first_bit: usize,
}

/// The index of each row's value in a dictionary, as integers of some width.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum DictionaryKeys<'a> {
    U8(&'a [u8]),
    U16(&'a [u16]),
    U32(&'a [u32]),
    U64(&'a [u64]),
}

/// A row and the bytes that follow it in its buffer, which let it be copied in one fixed step.
#[derive(Clone, Copy, Default)]
pub struct RowBytes<'a> {
    pub with_rest: &'a [u8],
    pub len: usize,
}

impl<'a> ColumnChunk<'a> {
    fn new(storage: Storage<'a>, len: usize) -> Self {
        Self { storage, len, validity: None }
    }

    /// Each slice is a row.
    pub fn of_slices(rows: &'a [&'a [u8]]) -> Self {
        Self::new(Storage::Slices(rows), rows.len())
    }

    /// Row `n` is `bytes[offsets[n]..offsets[n + 1]]`, as in Arrow's `Utf8` and `Binary`.
    pub fn of_offsets(offsets: &'a [i32], bytes: &'a [u8]) -> Self {
        Self::new(Storage::Offsets(offsets, bytes), offsets.len().saturating_sub(1))
    }

    /// Like [`of_offsets`](Self::of_offsets), for Arrow's `LargeUtf8` and `LargeBinary`.
    pub fn of_large_offsets(offsets: &'a [i64], bytes: &'a [u8]) -> Self {
        Self::new(Storage::LargeOffsets(offsets, bytes), offsets.len().saturating_sub(1))
    }

    /// Each view is a row, as in Arrow's `Utf8View` and `BinaryView`. It starts with the row's
    /// length, as a 32-bit integer. A row of up to 12 bytes follows that. For a longer one, the
    /// last two such integers are its index in `buffers` and its offset there.
    pub fn of_views(views: &'a [[u8; 16]], buffers: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let buffers = std::iter::once(views.as_flattened()).chain(buffers).collect();
        Self::new(Storage::Views(views, buffers), views.len())
    }

    /// `bytes` are `rows` rows of `row_len` bytes each, as in Arrow's `FixedSizeBinary`.
    pub fn of_fixed_len(rows: usize, row_len: usize, bytes: &'a [u8]) -> Self {
        Self::new(Storage::FixedLen(row_len, bytes), rows)
    }

    /// Each key is a row, whose text is the row of `values` with that index.
    pub fn of_dictionary(keys: DictionaryKeys<'a>, values: Self) -> Self {
        Self::new(Storage::Dictionary(keys, values.into()), keys.len())
    }

    /// Makes row `n` a null unless bit `first_bit + n` of `bitmap` is set. The least significant
    /// bit of each byte comes first. A null has no match, whatever its offsets, view or key say.
    ///
    /// # Panics
    ///
    /// If `bitmap` has too few bits.
    pub fn with_validity(self, bitmap: &'a [u8], first_bit: usize) -> Self {
        let bits = bitmap.len().saturating_mul(8).saturating_sub(first_bit);
        assert!(bits >= self.len, "the validity bitmap has fewer bits than the chunk has rows");
        Self { validity: Some(Bitmap { bytes: bitmap, first_bit }), ..self }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub(crate) fn is_null(&self, row: usize) -> bool {
        self.validity.is_some_and(|Bitmap { bytes, first_bit }| {
            bytes[(first_bit + row) / 8] >> ((first_bit + row) % 8) & 1 == 0
        })
    }

    /// Returns the keys and the values, if this chunk has a dictionary.
    pub(crate) fn dictionary(&self) -> Option<(DictionaryKeys<'a>, &Self)> {
        match &self.storage {
            Storage::Dictionary(keys, values) => Some((*keys, values)),
            _ => None,
        }
    }

    /// Finds a row's bytes, of which a null has none. Returns None if they lie outside their
    /// buffer.
    #[inline(always)]
    pub(crate) fn locate(&self, row: usize) -> Option<RowBytes<'a>> {
        if self.is_null(row) {
            return Some(RowBytes::default());
        }
        let (buffer, start, len) = match &self.storage {
            Storage::Slices(rows) => (rows[row], 0, rows[row].len()),
            Storage::Offsets(offsets, bytes) => {
                let range = range_between(offsets, row..row + 1)?;
                (*bytes, range.start, range.len())
            }
            Storage::LargeOffsets(offsets, bytes) => {
                let range = range_between(offsets, row..row + 1)?;
                (*bytes, range.start, range.len())
            }
            Storage::Views(views, buffers) => {
                let [len, _, buffer, offset] = fields_of(&views[row]);
                // Short and long rows follow each other at random, so a branch would often be
                // mispredicted.
                let is_inline = len <= MAX_INLINE_LEN;
                let buffer = select_unpredictable(is_inline, 0, buffer.saturating_add(1));
                (*buffers.get(buffer)?, select_unpredictable(is_inline, 16 * row + 4, offset), len)
            }
            Storage::FixedLen(len, bytes) => (*bytes, row.checked_mul(*len)?, *len),
            Storage::Dictionary(keys, values) => return values.locate_value(keys.get(row)),
        };
        let with_rest = buffer.get(start..)?;
        (len <= with_rest.len()).then_some(RowBytes { with_rest, len })
    }

    #[inline(never)]
    fn locate_value(&self, key: usize) -> Option<RowBytes<'a>> {
        if key < self.len { self.locate(key) } else { None }
    }

    /// Returns about how many bytes these rows have. It is never too few, unless they are
    /// malformed.
    pub(crate) fn byte_len(&self, rows: Range<usize>) -> u64 {
        let len_of = |range: Option<Range<usize>>| range.map_or(0, |range| range.len() as u64);
        match &self.storage {
            _ if rows.is_empty() => 0,
            Storage::Offsets(offsets, _) => len_of(range_between(offsets, rows)),
            Storage::LargeOffsets(offsets, _) => len_of(range_between(offsets, rows)),
            Storage::Views(views, _) => views[rows].iter().map(|it| fields_of(it)[0] as u64).sum(),
            Storage::Slices(slices) => slices[rows].iter().map(|row| row.len() as u64).sum(),
            Storage::FixedLen(len, _) => (*len as u64).saturating_mul(rows.len() as u64),
            Storage::Dictionary(..) => {
                rows.filter_map(|row| self.locate(row)).map(|row| row.len as u64).sum()
            }
        }
    }

    /// If these rows lie end to end, returns their bytes and puts the end of each in `ends`, twice.
    /// A null may have bytes there.
    pub(crate) fn contiguous(
        &self,
        rows: Range<usize>,
        ends: &mut Vec<(u32, u32)>,
    ) -> Option<&'a [u8]> {
        match self.storage {
            Storage::Offsets(offsets, bytes) => contiguous(offsets, bytes, rows, ends),
            Storage::LargeOffsets(offsets, bytes) => contiguous(offsets, bytes, rows, ends),
            _ => None,
        }
    }
}

/// Returns the offsets of the bytes of `rows`, or None if they are negative or descend.
#[inline(always)]
fn range_between<O: Copy + Into<i64>>(offsets: &[O], rows: Range<usize>) -> Option<Range<usize>> {
    let offset = |row: usize| usize::try_from(offsets[row].into()).ok();
    Some(offset(rows.start)?..offset(rows.end)?).filter(|range| range.start <= range.end)
}

fn contiguous<'a, O: Copy + Into<i64>>(
    offsets: &[O],
    bytes: &'a [u8],
    rows: Range<usize>,
    ends: &mut Vec<(u32, u32)>,
) -> Option<&'a [u8]> {
    let text = bytes.get(range_between(offsets, rows.clone())?)?;
    let (first, mut signs) = (offsets[rows.start].into(), 0);
    let starts_and_ends = offsets[rows.clone()].iter().zip(&offsets[rows.start + 1..]);
    ends.clear();
    ends.extend(starts_and_ends.map(|(&start, &end)| {
        // This test has no branch, so that the loop is vectorised.
        signs |= end.into() | end.into().wrapping_sub(start.into());
        let end = end.into().wrapping_sub(first) as u32;
        (end, end)
    }));
    (signs >= 0 && u32::try_from(text.len()).is_ok()).then_some(text)
}

/// Reads a view as four integers.
#[inline(always)]
fn fields_of(view: &[u8; 16]) -> [usize; 4] {
    std::array::from_fn(|nth| u32::from_ne_bytes(view.as_chunks().0[nth]) as usize)
}

impl DictionaryKeys<'_> {
    fn len(self) -> usize {
        match self {
            Self::U8(keys) => keys.len(),
            Self::U16(keys) => keys.len(),
            Self::U32(keys) => keys.len(),
            Self::U64(keys) => keys.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(self, row: usize) -> usize {
        match self {
            Self::U8(keys) => keys[row].into(),
            Self::U16(keys) => keys[row].into(),
            Self::U32(keys) => keys[row] as usize,
            Self::U64(keys) => keys[row].try_into().unwrap_or(usize::MAX),
        }
    }
}

impl<'a> RowBytes<'a> {
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        &self.with_rest[..self.len]
    }
}

impl fmt::Debug for ColumnChunk<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ColumnChunk").field("len", &self.len).finish_non_exhaustive()
    }
}
