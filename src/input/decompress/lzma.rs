//! Tells `.lzma` data from plain bytes by decoding its start. The format has no magic number, and
//! many binary files happen to start with a valid header.

use super::codec::MemberDecoder;
use crate::input::fault::Fault;
use crate::input::format::{Compression, is_usual_lzma};
use crate::input::peek::Peek;

/// Bytes that are not `.lzma` make the decoder fail long before it has read or written this many.
const PROOF_LEN: usize = 256;
/// The most output that the test decodes, and so the size of the dictionary that it needs.
const MAX_OUTPUT_LEN: u32 = 32 << 10;
const HEADER_LEN: usize = 13;

/// Whether `head`, which starts with a valid `.lzma` header, goes on with data that decodes.
pub fn starts_with_lzma(head: &[u8]) -> bool {
    let mut sample = head[..head.len().min(4 * PROOF_LEN)].to_vec();
    // The header may ask for a dictionary of gigabytes.
    sample[1..5].copy_from_slice(&MAX_OUTPUT_LEN.to_le_bytes());
    let Ok(mut codec) = MemberDecoder::new(Compression::Lzma, &sample) else { return false };
    // A usual header is strong evidence already, so a little output is enough.
    let is_usual = is_usual_lzma(head);
    let mut output = vec![0; if is_usual { PROOF_LEN } else { MAX_OUTPUT_LEN as usize }];
    let mut input = Peek::new(&sample[..]);
    let mut len = 0;
    while len < output.len() {
        match codec.read(&mut input, &mut output[len..]) {
            Ok(0) => {
                return is_usual || head[input.position() as usize..].iter().all(|&byte| byte == 0);
            }
            Ok(more) => len += more,
            Err(error) if matches!(Fault::of(&error), Some(Fault::CutShort { .. })) => {
                return len > 0 && (is_usual || sample.len() >= HEADER_LEN + PROOF_LEN);
            }
            Err(_) => return false,
        }
    }
    true
}
