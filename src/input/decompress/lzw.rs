//! The `.Z` format of Unix `compress`: LZW with codes of 9 to 16 bits. The usual LZW crates read
//! GIF's and TIFF's variants, which stop at 12 bits and lack this one's padding.
//!
//! Codes come in groups of eight. When their width changes, the rest of the group is padding. The
//! format has no end mark and no checksum, so a cut shows only if it leaves a whole byte that is
//! part of no code.

use std::io::{self, BufRead, Read};

use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const FIRST_WIDTH: usize = 9;
const CLEAR: usize = 256;

/// No encoder writes more zero codes in a row than this while its table has room. A longer run at
/// the end is padding.
const MAX_ZERO_CODES: usize = 2;

#[derive(Default)]
pub struct Lzw {
    /// The largest code width in bits, or 0 until the header has been read.
    max_width: usize,
    /// Whether [`CLEAR`] empties the table, as it has since 1985.
    can_clear: bool,
    width: usize,
    /// For each code, the code of all but its last byte, and that byte.
    table: Vec<(u16, u8)>,
    /// The previous code, and the first byte of its string.
    previous: Option<(u16, u8)>,
    output: Vec<u8>,
    returned: usize,
    /// The length of the current run of zero codes. Their NULs are held back until it is clear that
    /// they are not padding.
    zero_codes: usize,
    fault: Option<io::Error>,
}

impl Lzw {
    /// Decodes from `input` into `out`. Returns 0 only at the stream's end.
    pub fn read(&mut self, input: &mut Peek<impl Stream>, out: &mut [u8]) -> io::Result<usize> {
        if self.max_width == 0 {
            let flags = input.next_bytes(3, ".Z")?[2];
            self.max_width = usize::from(flags & 0x1f);
            self.can_clear = flags & 0x80 != 0;
            self.width = FIRST_WIDTH;
            self.table = vec![(0, 0); CLEAR + usize::from(self.can_clear)];
        }
        if self.returned == self.output.len() {
            self.output.clear();
            self.returned = 0;
            while self.fault.is_none()
                && (self.output.is_empty()
                    || (self.output.len() < out.len() && input.buffered().len() >= 16))
            {
                match self.decode_group(input) {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(error) => self.fault = Some(error),
                }
            }
        }
        let len = (&self.output[self.returned..]).read(out)?;
        self.returned += len;
        self.fault.take_if(|_| len == 0).map_or(Ok(len), Err)
    }

    /// Decodes the next group of eight codes, which takes `width` bytes. Returns false at the end
    /// of the input.
    fn decode_group(&mut self, input: &mut Peek<impl Stream>) -> io::Result<bool> {
        let (width, mut group) = (self.width, [0; 16]);
        let len = input.peek(width).read(&mut group[..width])?;
        input.consume(len);
        for index in 0..8 * len / width {
            let code =
                (u128::from_le_bytes(group) >> (index * width)) as usize & ((1 << width) - 1);
            if code == CLEAR && self.can_clear {
                self.table.truncate(CLEAR + 1);
                (self.width, self.previous) = (FIRST_WIDTH, None);
                return Ok(true);
            }
            self.decode(code)?;
            if self.table.len() >= 1 << width && width < self.max_width {
                self.width += 1;
                return Ok(true);
            }
        }
        if len == width {
            return Ok(true);
        }
        input.fault()?;
        let is_padded = self.zero_codes > MAX_ZERO_CODES;
        self.zero_codes *= usize::from(!is_padded);
        self.release_zeros();
        if 8 * len % width >= 8 && !is_padded { Err(cut_short(".Z")) } else { Ok(false) }
    }

    fn release_zeros(&mut self) {
        self.output.resize(self.output.len() + std::mem::take(&mut self.zero_codes), 0);
    }

    fn decode(&mut self, code: usize) -> io::Result<()> {
        // A run of 16 million zeros is too long to be padding. Releasing it then limits the memory
        // for its output.
        if self.zero_codes > 0 && (code != 0 || self.zero_codes >= 16 << 20) {
            self.release_zeros();
        }
        let start = self.output.len();
        let mut rest = match self.previous {
            _ if code < self.table.len() => code,
            // This code is not in the table yet. It stands for the previous string followed by that
            // string's first byte.
            Some((previous, first)) if code == self.table.len() => {
                self.output.push(first);
                previous.into()
            }
            _ => return Err(corrupt(".Z", "a code is not in the table")),
        };
        while rest >= CLEAR {
            let (shorter, last) = self.table[rest];
            self.output.push(last);
            rest = shorter.into();
        }
        if code == 0 {
            self.zero_codes += 1
        } else {
            self.output.push(rest as u8)
        }
        self.output[start..].reverse();
        if let Some((previous, _)) = self.previous.replace((code as u16, rest as u8))
            && self.table.len() < 1 << self.max_width
        {
            self.table.push((previous, rest as u8));
        }
        Ok(())
    }
}
