//! Chooses how an input is read: whole, in spans, at any offset, or from front to back.

use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::item::Item;
use crate::input::archive::{Archive, ends_in_zip, zip_tail_len};
use crate::input::{
    Budget, Buffer, Content, FileOffset, HEAD_LEN, Input, Kind, Opened, Region, Route, Source, Spans, Stream,
    Treatment, Unpacking, Watch, detect,
};
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::report::Event;
use crate::pipeline::text::{Container, Text};
use crate::sys::{self, FileKind};

/// How many packed files of a tree wait for each other thread.
const PACKED_AHEAD: usize = 4;

/// What a stored file needs.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Search,
    Skip,
    /// It is read from front to back.
    Stream,
    /// It has a directory, which says where to read.
    Region,
}

impl<'a, M: Mode> Feed<'a, M> {
    pub fn input(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) {
        self.open_or_fail(context, input, matches!(input.kind, Kind::Listed { .. }));
    }

    /// An input that `shares_task` with others is handed on if it proves to be packed, since one thread must unpack it.
    fn open_or_fail(&'a self, context: &mut Context<'_, 'a, M>, input: &Input, shares_task: bool) {
        let event = match input.kind {
            Kind::Loop => Some(Event::Warning("the link leads back to a directory above it")),
            _ => self.open(context, input, shares_task).err().map(Event::Error),
        };
        event.into_iter().for_each(|event| Self::tell(context, Text::of(Source::new(&input.name)), event));
    }

    /// The task opens the file again, so that those that wait hold no descriptors.
    fn hand_on(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) {
        let input = input.clone();
        context.spawn(PACKED_AHEAD, move |context| self.open_or_fail(context, &input, false));
    }

    fn open(&'a self, context: &mut Context<'_, 'a, M>, input: &Input, shares_task: bool) -> io::Result<()> {
        let reading = self.reading;
        let mut item = Item { source: Source::new(&input.name), opener: reading.opener, ..Item::default() };
        match input.kind {
            Kind::Listed { is_filtered, .. } => (item.is_filtered, item.is_included) = (is_filtered, !is_filtered),
            _ => item.is_included = reading.tree.globs.names(&input.name),
        }
        if let Kind::Reader(_) = input.kind {
            return self.read_in_turn(context, Item { is_live: true, ..item }, |watch| input.stream(&[], watch, None));
        }
        let file = input.file()?;
        if let (Kind::Listed { number, .. }, true) = (&input.kind, shares_task)
            && !reading.outputs.iter().any(|output| output.1 == *number)
            && let Some(bytes) = context.with_worker(|worker, _| worker.whole_reader.read(&file, self.block_len))
        {
            item.source.stated_len = Some(bytes.len() as u64);
            match need(&item, &bytes, |len| Ok(ends_in_zip(last(&bytes, len))))? {
                (content, need @ (Need::Search | Need::Skip)) => {
                    self.search_whole(context, item, content, need, &bytes)
                }
                _ => self.hand_on(context, input),
            }
            context.with_worker(|worker, _| worker.whole_reader.recycle(bytes));
            return Ok(());
        }
        let opened = input.examine(file, &reading.outputs)?;
        item.is_live = opened.len.is_none();
        item.source.stated_len = opened.len;
        if opened.info.kind == FileKind::BlockDevice && !reading.unpacks_devices {
            item.opener = item.opener.raw();
        }
        if (self.mode.limit() == 0 || self.range.is_empty()) && !reading.by_member {
            self.search_whole(context, item, Content::Bytes, Need::Skip, &[]);
            Ok(())
        } else if opened.is_stored() {
            self.open_stored(context, item, opened, Some(input).filter(|_| shares_task))
        } else {
            self.open_unstored(context, item, opened)
        }
    }

    fn search_whole(&self, context: &mut Context<'_, 'a, M>, item: Item, content: Content, need: Need, bytes: &[u8]) {
        self.reading.watch.count_read(bytes.len() as u64);
        if !item.is_filtered {
            let text = self.text(item, content, bytes);
            self.bytes(context, text, if need == Need::Skip { &[] } else { bytes });
        }
    }

    /// `sharing` is the input, if it shares its task.
    fn open_stored(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: Item,
        mut opened: Opened,
        sharing: Option<&Input>,
    ) -> io::Result<()> {
        let (origin, end) = (opened.origin, opened.len.unwrap_or(0));
        let len = end.saturating_sub(origin);
        let is_small = len <= self.block_len as u64;
        // One byte more shows whether it ends where it says.
        let mut head = Buffer::new(if is_small { len as usize + 1 } else { HEAD_LEN });
        let head_len = sys::read_at(&opened.file, &mut head, origin)?;
        head.truncate(head_len);
        let is_whole = head_len as u64 == len;
        let (content, need) = need(&item, &head, |tail_len| match is_whole {
            true => Ok(ends_in_zip(last(&head, tail_len))),
            false => {
                let mut tail = vec![0; len.min(tail_len as u64) as usize];
                let start = end - tail.len() as u64;
                sys::read_at(&opened.file, &mut tail, start).map(|read| ends_in_zip(&tail[..read]))
            }
        })?;
        // Only a stream can be looked at far enough to get past long headers.
        let lacks_residues = need == Need::Search && !is_whole && item.opener.lacks_residues(&head);
        let need = if lacks_residues { Need::Stream } else { need };
        // Whoever shares standard input with us finds it used up, as if it had been read in turn.
        let use_up = |opened: &mut Opened| {
            opened.file.seek(SeekFrom::Start(origin.saturating_add(self.range.end).min(end))).map(drop)
        };
        match (need, sharing) {
            (Need::Stream | Need::Region, Some(input)) => self.hand_on(context, input),
            (Need::Region, None) => {
                use_up(&mut opened)?;
                self.reading.watch.count_read(len);
                let item = self.contained(item, len);
                self.open_region(context, &item, content, Region::in_file(opened.file.into(), origin..end));
                Self::tell(context, item.subject(), Event::InputEnd);
            }
            (Need::Search | Need::Skip, _) if need == Need::Skip || item.is_filtered || (is_whole && is_small) => {
                sharing.map_or_else(|| use_up(&mut opened), |_| Ok(()))?;
                self.search_whole(context, item, content, need, &head);
            }
            (Need::Search, _) if !is_small => {
                let text = self.text(item, content, &head);
                let wanted = origin.saturating_add(text.start).min(end)..origin.saturating_add(self.range.end).min(end);
                return self.search_in_spans(context, text, opened, wanted);
            }
            _ => {
                opened.file.seek(SeekFrom::Start(origin))?;
                return self.read_in_turn(context, item, |watch| opened.into_stream(0, watch));
            }
        }
        Ok(())
    }

    fn search_in_spans(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        mut text: Text,
        opened: Opened,
        wanted: Range<u64>,
    ) -> io::Result<()> {
        let Opened { file, info, origin, .. } = opened;
        let file = Arc::new(file);
        // A mapping is checked against the file's length, which a device does not state.
        let route = if info.kind == FileKind::Regular { self.reading.route } else { Route::Read };
        let hole_edge = (info.stored_len < info.len).then(|| self.hole_edge(&text)).flatten();
        text.origin = self.mode.rereads().then(|| FileOffset { file: file.clone(), offset: origin });
        self.spans(context, text, Spans::new(file.clone(), wanted.clone(), self.block_len, route, hole_edge));
        // Looking for holes has moved the position, which standard input shares.
        (&*file).seek(SeekFrom::Start(wanted.end)).map(drop)
    }

    /// A pipe, or a file such as those under /proc.
    fn open_unstored(&'a self, context: &mut Context<'_, 'a, M>, item: Item, mut opened: Opened) -> io::Result<()> {
        let (opener, start) = (item.opener, self.range.start);
        // What is not sought past is read and dropped. Many small files under /proc are empty but from offset 0.
        let heeds_start = opener.unpacking != Unpacking::Nothing || opener.transcodes || opener.skips_binary;
        let is_far = start > 1 << 20 && opened.len.is_some() && !heeds_start;
        if is_far && opened.file.seek(SeekFrom::Start(opened.origin.saturating_add(start))).is_ok() {
            let mut stream = opened.into_stream(start, self.reading.watch.clone())?;
            self.stream(context, self.text(item, Content::Bytes, &[]), &mut stream, start);
            return Ok(());
        }
        self.read_in_turn(context, item, |watch| opened.into_stream(0, watch))
    }

    fn contained(&self, item: Item, stored: u64) -> Item {
        Item { container: Some(Container::new(&item.source, Budget::new(item.opener.max_unpacked, stored))), ..item }
    }

    fn read_in_turn(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: Item,
        open: impl FnOnce(Watch) -> io::Result<Box<dyn Stream + Send>>,
    ) -> io::Result<()> {
        let stated_len = item.source.stated_len;
        let item = self.contained(item, stated_len.unwrap_or(0));
        let mut stream =
            open(self.reading.watch.until(&item.container.as_ref().expect("it has just been given one").is_finished))?;
        if stated_len.is_none() {
            stream = Box::new(item.budget().stored(stream));
        }
        self.unpack(context, &item, &mut stream);
        Self::tell(context, item.subject(), Event::InputEnd);
        Ok(())
    }
}

/// `has_zip_end` says whether so many of the file's last bytes hold the end of a zip.
fn need(item: &Item, head: &[u8], has_zip_end: impl Fn(usize) -> io::Result<bool>) -> io::Result<(Content, Need)> {
    let content = detect::detect(head);
    let need = match item.opener.treatment(content, head) {
        Treatment::Open(Archive::Zip | Archive::SevenZip) => Need::Region,
        Treatment::Search | Treatment::Skip if item.may_end_in_zip(content) && has_zip_end(zip_tail_len(head))? => {
            Need::Region
        }
        Treatment::Search => Need::Search,
        Treatment::Skip => Need::Skip,
        _ => Need::Stream,
    };
    Ok((content, need))
}

fn last(bytes: &[u8], len: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(len)..]
}
