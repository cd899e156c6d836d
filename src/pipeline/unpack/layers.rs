//! Follows a stream through its compression, to its text or its archive, and then to whatever trails that.

use std::io::{self, BufRead, Read};

use super::item::Item;
use super::lookout::Lookout;
use crate::input::archive::{ends_in_zip, zip_tail_len};
use crate::input::{
    Compression, Content, Decoded, Fault, HEAD_LEN, MAX_DEPTH, Peek, Region, Stream, Treatment, detect, transcoded,
};
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::report::Event;
use crate::pipeline::text::{Role, Text};

/// Bytes that only look like `.lzma` decode to less than this before they fail.
const MAX_FALSE_LZMA: usize = 256;
/// A program in an archive is kept whole up to this length, in case it ends in a zip.
const MAX_KEPT_PROGRAM: u64 = 4 << 20;

pub type Reader<'s> = Peek<&'s mut dyn Stream>;

impl<'a, M: Mode> Feed<'a, M> {
    pub(super) fn unpack(&'a self, context: &mut Context<'_, 'a, M>, item: &Item, stream: &mut dyn Stream) {
        self.unpack_all(context, item, &mut Peek::new(stream));
    }

    fn unpack_all(&'a self, context: &mut Context<'_, 'a, M>, item: &Item, input: &mut Reader) {
        let mut trailing = None;
        // The format of the compressed data that has just ended, if some has.
        let mut after: Option<Compression> = None;
        loop {
            let part = trailing.as_ref().unwrap_or(item);
            let head = part.opener.head(input, part.is_live, |head| self.mode.may_report(head));
            let content = detect::detect(head);
            let treatment = part.opener.treatment(content, head);
            // The usual `.lzma` would have been read as more of the compressed data.
            if let Some(format) =
                after.take().filter(|_| !content.is_packed() || content == Content::Compressed(Compression::Lzma))
            {
                Self::fail(context, item, Fault::Trailing { format: format.name() });
                if item.opener.parses {
                    return;
                }
            }
            let has_ended = match treatment {
                Treatment::Decompress(format) => {
                    after = self.decompress(context, part, format, input);
                    after.is_some()
                }
                Treatment::Open(format) => self.open_archive(context, part, format, input),
                Treatment::Refuse(format, remedy) => {
                    return self.leave_closed(context, part, Fault::Closed { format, remedy }, input);
                }
                Treatment::Transcode => return self.transcode(context, part, content, input),
                Treatment::Search | Treatment::Skip => {
                    return self.search_stream(context, part, content, treatment, input);
                }
            };
            if !has_ended || Self::is_over(context, item) {
                return;
            }
            if item.is_live {
                context.before_waiting(|| true);
            }
            match input.skip_padding().and_then(|has_more| item.budget().count_member().map(|()| has_more)) {
                Ok(true) => trailing = Some(item.trailing(input.position())),
                Ok(false) => return,
                Err(error) => return Self::fail(context, item, error),
            }
        }
    }

    /// Says why nothing could be unpacked, and searches the bytes as they are.
    pub(super) fn leave_closed(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        cause: impl Into<io::Error>,
        bytes: &mut dyn Stream,
    ) {
        Self::fail(context, item, cause);
        // A parser would only find fault with them.
        if !item.opener.parses {
            self.unpack(context, &item.closed(), bytes);
        }
    }

    /// Returns the format of the last of the compressed data, if all of it was read.
    fn decompress(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        format: Compression,
        input: &mut Reader,
    ) -> Option<Compression> {
        if item.layers == MAX_DEPTH {
            self.leave_closed(context, item, Fault::TooDeep, input);
            return None;
        }
        let is_lzma = format == Compression::Lzma;
        let is_doubtful = is_lzma && !detect::is_usual_lzma(input.buffered());
        input.record();
        let mut decoded = Decoded::new(format, &mut *input);
        decoded.is_alone = is_doubtful;
        let mut metered = item.budget().unpacked(&mut decoded);
        let mut content: Reader = Peek::new(&mut metered);
        let len = content.peek(if item.is_live && !is_doubtful { 1 } else { HEAD_LEN }).len();
        let is_false_start = |error: &io::Error| {
            let is_corrupt = matches!(Fault::of(error), Some(Fault::Corrupt { .. }));
            len == 0 || is_doubtful || (is_lzma && is_corrupt && len < MAX_FALSE_LZMA)
        };
        if let Some(error) = content.fault().err().filter(is_false_start) {
            match replayed(input) {
                Some(mut bytes) if is_lzma => self.unpack(context, &item.closed(), &mut bytes),
                Some(mut bytes) => self.leave_closed(context, item, error, &mut bytes),
                None => Self::fail(context, item, error),
            }
            return None;
        }
        self.unpack_all(context, &Item { layers: item.layers + 1, ..item.clone() }, &mut content);
        // Whether a member is read to its end must not hang on how soon its limit was noticed.
        if item.role == Role::Part && self.reading.by_member && self.range.end == u64::MAX {
            while !Self::is_over(context, item) && content.skip(HEAD_LEN as u64).unwrap_or(false) {}
        }
        let is_whole = decoded.has_ended && decoded.len < self.range.end;
        if let Some(warning) = decoded.warning.get().filter(|_| is_whole) {
            Self::tell(context, item.subject(), Event::Warning(warning));
        }
        let format = decoded.format;
        input.take_recorded();
        is_whole.then_some(format)
    }

    fn transcode(&'a self, context: &mut Context<'_, 'a, M>, item: &Item, content: Content, input: &mut Reader) {
        if !item.is_filtered {
            let mut input = Peek::new(transcoded(input));
            let head = if item.opener.parses { item.opener.head(&mut input, item.is_live, |_| false) } else { &[] };
            if let Treatment::Refuse(format, remedy) = item.opener.treatment(Content::Bytes, head) {
                return Self::fail(context, item, Fault::Closed { format, remedy });
            }
            let text = Text { is_transcoded: true, ..self.text(item.clone(), content, head) };
            self.stream(context, text, &mut input, 0);
        }
    }

    fn search_stream(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        content: Content,
        treatment: Treatment,
        input: &mut Reader,
    ) {
        let head = input.buffered();
        let tail_len = item.may_end_in_zip(content).then(|| zip_tail_len(head));
        let is_short_program =
            zip_tail_len(head) > zip_tail_len(&[]) && item.source.stated_len.is_some_and(|len| len <= MAX_KEPT_PROGRAM);
        let may_be_opened = match input.rest() {
            _ if item.is_live || tail_len.is_none() => false,
            Some(all) => ends_in_zip(&all[all.len().saturating_sub(zip_tail_len(all))..]),
            None => head.starts_with(b"#!") || (is_short_program && item.layers == 0),
        };
        if may_be_opened {
            return self.open_copy(context, item, content, input);
        }
        if item.is_filtered {
            return;
        }
        let text = self.text(item.clone(), content, head);
        match input.rest().filter(|all| all.len() <= self.block_len && !item.is_live) {
            _ if treatment == Treatment::Skip => self.bytes(context, text, &[]),
            Some(all) => self.bytes(context, text, all),
            None => {
                let mut lookout = Lookout::new(input, item, &text, tail_len);
                self.stream(context, text, &mut lookout, 0);
            }
        }
    }

    /// Copies the rest of a stream, since what it holds must be read at any offset.
    pub(super) fn open_copy(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        content: Content,
        input: &mut Reader,
    ) {
        if item.is_live {
            context.before_waiting(|| true);
        }
        let item = &Item { is_live: false, role: Role::Part, ..item.clone() };
        let end = Region::copy_of(input).and_then(|(region, end)| {
            self.open_region(context, item, content, region);
            end
        });
        end.unwrap_or_else(|error| Self::fail(context, item, error));
    }
}

/// The bytes of `input` from where it began to record them. None if it has stopped.
pub fn replayed<'r>(input: &'r mut Reader) -> Option<impl Stream + 'r> {
    let recorded = input.take_recorded()?;
    input.consume(input.buffered().len());
    Some(io::Cursor::new(recorded).chain(input as &mut dyn Stream))
}
