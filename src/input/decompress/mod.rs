//! Reads a stream of compressed members, with any zero padding between them. Other input passes through.

pub mod bgzf;
mod codec;
mod magic;

use std::io;

use codec::{Codec, corrupt};
pub use magic::Magic;

use super::stream::Stream;
use super::{Buffer, Buffers, Content, Ticket};

/// Room for what is left over from one read to the next: at most a BGZF member.
const LEFTOVER_LEN: usize = 64 << 10;
const READ_LEN: usize = 128 << 10;

enum State {
    Start,
    PassingThrough,
    InMember(Codec),
    /// After a member of this format.
    Between(Magic),
}

pub struct Decompressor {
    stream: Stream,
    input: Buffer,
    /// `input[start..end]` has been read and not yet decoded.
    start: usize,
    end: usize,
    has_ended: bool,
    state: State,
    /// BGZF ends with an empty member. Without it, a file cut between two members would pass for whole.
    lacks_bgzf_end: bool,
}

/// What one step of filling a block came to.
enum Progress {
    Went,
    NeedsInput,
    BlockDone,
    InputDone,
}

impl Decompressor {
    pub fn new(stream: Stream) -> Self {
        let input = Buffer::default();
        Self { stream, input, start: 0, end: 0, has_ended: false, state: State::Start, lacks_bgzf_end: false }
    }

    /// A block is either decoded here or left as BGZF members, never some of each.
    pub fn take(&mut self, buffers: &mut Buffers, block_len: usize, worthwhile_len: usize) -> Ticket {
        let (block, members) = (buffers.block.first(block_len), &mut buffers.members);
        members.clear();
        let mut len = 0;
        let end = loop {
            let progress = match self.state {
                State::PassingThrough => return self.pass_through(block, worthwhile_len),
                State::InMember(_) if members.size() > 0 => Ok(Progress::BlockDone),
                State::InMember(_) => self.decode(block, &mut len),
                State::Start | State::Between(_) => self.begin_member(members, len),
            };
            let size = len + members.size();
            match progress {
                Ok(Progress::Went) if size < block_len => {}
                Ok(Progress::NeedsInput) if self.stream.is_worth_waiting(size, worthwhile_len) => {
                    if let Err(error) = self.read_more() {
                        break Some(Err(error));
                    }
                }
                Ok(Progress::InputDone) => break Some(Ok(())),
                Ok(_) => break None,
                Err(error) => break Some(Err(error)),
            }
        };
        Ticket::new(if members.size() > 0 { Content::Members } else { Content::Ready(len) }, end)
    }

    fn read_more(&mut self) -> io::Result<()> {
        let input = self.input.first(LEFTOVER_LEN + READ_LEN);
        let start = LEFTOVER_LEN - (self.end - self.start);
        input.copy_within(self.start..self.end, start);
        (self.start, self.end) = (start, LEFTOVER_LEN);
        let len = self.stream.read(&mut input[LEFTOVER_LEN..])?;
        self.end += len;
        self.has_ended = len == 0;
        Ok(())
    }

    fn pass_through(&mut self, block: &mut [u8], worthwhile_len: usize) -> Ticket {
        let len = block.len().min(self.end - self.start);
        block[..len].copy_from_slice(&self.input.bytes()[self.start..][..len]);
        self.start += len;
        if self.has_ended {
            return Ticket::new(Content::Ready(len), (self.start == self.end).then_some(Ok(())));
        }
        self.stream.take(block, len, worthwhile_len)
    }

    fn decode(&mut self, block: &mut [u8], len: &mut usize) -> io::Result<Progress> {
        let State::InMember(codec) = &mut self.state else { return Ok(Progress::Went) };
        let (magic, step) =
            (codec.magic(), codec.decode(&self.input.bytes()[self.start..self.end], &mut block[*len..]));
        self.start += step.consumed;
        *len += step.produced;
        if step.result? {
            self.state = State::Between(magic);
        } else if step.consumed + step.produced == 0 {
            return match self.has_ended {
                true => Err(cut(magic.name())),
                false if self.end - self.start > LEFTOVER_LEN => Err(corrupt(magic, "the decoder cannot go on")),
                false => Ok(Progress::NeedsInput),
            };
        }
        Ok(Progress::Went)
    }

    /// `decoded` bytes of the block are filled already.
    fn begin_member(&mut self, members: &mut bgzf::Members, decoded: usize) -> io::Result<Progress> {
        if matches!(self.state, State::Between(_)) {
            self.start += self.input.bytes()[self.start..self.end].iter().take_while(|&&byte| byte == 0).count();
        }
        let head = &self.input.bytes()[self.start..self.end];
        let magic = Magic::of(head);
        let wanted = if magic == Some(Magic::Gzip) { bgzf::member_len(head).unwrap_or(bgzf::HEADER_LEN) } else { 0 };
        if !self.has_ended && (head.len() < wanted || Magic::is_undecided(head)) {
            return Ok(Progress::NeedsInput);
        }
        if let Some(member) = bgzf::member_len(head).and_then(|len| head.get(..len))
            && let Some(content_len) = bgzf::content_len(member)
        {
            if decoded > 0 {
                return Ok(Progress::BlockDone);
            }
            members.push(member, content_len);
            self.start += member.len();
            (self.state, self.lacks_bgzf_end) = (State::Between(Magic::Gzip), content_len > 0);
            return Ok(Progress::Went);
        }
        self.state = match (magic, &self.state) {
            (Some(magic), _) => State::InMember(Codec::new(magic)?),
            (None, &State::Between(last)) => {
                return match head {
                    [] if self.lacks_bgzf_end => Err(io::Error::other("BGZF data is cut short: it has no end marker")),
                    [] => Ok(Progress::InputDone),
                    _ if Magic::is_undecided(head) => Err(cut(last.name())),
                    _ => Err(corrupt(last, "other bytes follow its end")),
                };
            }
            (None, _) => State::PassingThrough,
        };
        self.lacks_bgzf_end = false;
        Ok(Progress::Went)
    }
}

fn cut(format: &str) -> io::Error {
    io::Error::other(format!("{format} data is cut short"))
}
