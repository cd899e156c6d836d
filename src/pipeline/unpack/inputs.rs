//! Chooses how an input is read: whole, in parallel spans, with random access, or as a stream.

use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::pending::{PendingSource, Tolerance};
use crate::input::archive::{ends_in_zip, zip_tail_len};
use crate::input::decode::DecodePolicy;
use crate::input::{
    Budget, Buffer, Content, FileOffset, HEAD_LEN, Input, InputKind, OpenFile, Region, Route,
    Source, Spans, Stream, Treatment, Unpacking, Watch, detect,
};
use crate::pipeline::dispatch::Event;
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::text::{Container, Text};
use crate::sys::{self, FileKind};

/// How many packed files of a tree are queued ahead for each other thread.
const PACKED_AHEAD: usize = 4;

/// How a file that allows random access is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// It is plain text, which is read whole or in spans.
    Search,
    /// It counts as an empty text.
    Skip,
    /// It is read sequentially, because it must be decompressed or decoded.
    Stream,
    /// It holds a zip or a 7z, whose members are read at their offsets.
    Random,
}

impl<'a, M: Mode> Feed<'a, M> {
    /// Opens and searches `input`, and reports any error. It `is_batched` if it shares a task with
    /// other small files.
    pub fn input(&'a self, context: &mut Context<'_, 'a, M>, input: &Input, is_batched: bool) {
        self.open_or_report(context, input, is_batched);
        Self::release_descriptors(context);
    }

    /// If file descriptors are scarce, runs this task's queued children, which keep their files
    /// open. Returns whether there were any.
    fn release_descriptors(context: &mut Context<'_, 'a, M>) -> bool {
        let mut has_run = false;
        while !sys::has_spare_descriptors() && context.run_child(0) {
            has_run = true;
        }
        has_run
    }

    /// If an input `is_batched` and turns out to be packed, it gets a task of its own, so that
    /// unpacking it doesn't delay the others.
    fn open_or_report(&'a self, context: &mut Context<'_, 'a, M>, input: &Input, is_batched: bool) {
        let event = match input.kind {
            InputKind::Loop => Some(Event::Warning("the link leads back to a directory above it")),
            _ => self.open(context, input, is_batched).err().map(Event::Error),
        };
        if let Some(event) = event {
            Self::emit_event(context, Text::of(Source::new(&input.name)), event);
        }
    }

    /// Spawns a task for `input` alone. The task opens the file again, so that queued tasks hold no
    /// file descriptors.
    fn spawn_for_file(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) {
        let input = input.clone();
        context.spawn(PACKED_AHEAD, move |context| self.open_or_report(context, &input, false));
    }

    fn open(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        input: &Input,
        is_batched: bool,
    ) -> io::Result<()> {
        let settings = self.settings;
        let mut pending = PendingSource {
            source: Source::new(&input.name),
            opener: settings.opener,
            ..PendingSource::default()
        };
        match input.kind {
            InputKind::Listed { is_only_for_members, .. } => {
                (pending.is_only_for_members, pending.is_included) =
                    (is_only_for_members, !is_only_for_members)
            }
            _ => pending.is_included = settings.tree.globs.includes_by_name(&input.name),
        }
        if matches!(input.kind, InputKind::Listed { .. }) && !settings.by_member {
            pending.tolerance = Tolerance::ClosedOrEncrypted;
        }
        pending.source.is_preprocessed = input.preprocessor.is_some();
        if pending.source.is_preprocessed && is_batched {
            self.spawn_for_file(context, input);
            return Ok(());
        }
        if pending.source.is_preprocessed || matches!(input.kind, InputKind::Reader(_)) {
            pending.is_live = input.must_wait();
            let open = |watch| input.stream(&settings.outputs, watch, None);
            return self.open_as_stream(context, pending, open);
        }
        if let InputKind::Seekable(region) = &input.kind {
            return self.open_seekable(context, pending, region.clone());
        }
        let file = match input.file() {
            // Descriptors may have become scarce only now, with this task's own children holding
            // them.
            Err(_) if Self::release_descriptors(context) => input.file()?,
            file => file?,
        };
        if let (InputKind::Listed { inode, .. }, true) = (&input.kind, is_batched)
            && !settings.outputs.iter().any(|output| output.1 == *inode)
            && let Some(bytes) =
                context.with_worker(|worker, _| worker.whole_reader.read(&file, self.block_len))
        {
            drop(file);
            pending.source.stated_len = Some(bytes.len() as u64);
            match choose_access(&pending, &bytes, |len| Ok(ends_in_zip(last(&bytes, len))))? {
                (content, access @ (Access::Search | Access::Skip)) => {
                    self.search_whole(context, pending, content, access, &bytes)
                }
                _ => self.spawn_for_file(context, input),
            }
            context.with_worker(|worker, _| worker.whole_reader.recycle(bytes));
            return Ok(());
        }
        let opened = input.examine(file, &settings.outputs)?;
        pending.is_live = opened.len.is_none();
        pending.source.stated_len = opened.len;
        if opened.info.kind == FileKind::BlockDevice && !settings.unpacks_devices {
            pending.opener = pending.opener.without_unpacking();
        }
        if (self.boundaries.criteria.limit == 0 || self.range.is_empty()) && !settings.by_member {
            self.search_whole(context, pending, Content::Bytes, Access::Skip, &[]);
            Ok(())
        } else if opened.has_random_access() {
            self.open_random_access(context, pending, opened, Some(input).filter(|_| is_batched))
        } else {
            self.open_sequential(context, pending, opened)
        }
    }

    /// Searches a plain file whose `bytes` have all been read.
    pub(super) fn search_whole(
        &self,
        context: &mut Context<'_, 'a, M>,
        pending: PendingSource,
        content: Content,
        access: Access,
        bytes: &[u8],
    ) {
        self.settings.watch.count_read(bytes.len() as u64);
        if !pending.is_only_for_members {
            let text = self.text(pending, content, bytes);
            self.bytes(context, text, if access == Access::Skip { &[] } else { bytes });
        }
    }

    /// Opens a file that can be read at any offset. `batched` is its input, if that shares a task
    /// with others.
    fn open_random_access(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: PendingSource,
        mut opened: OpenFile,
        batched: Option<&Input>,
    ) -> io::Result<()> {
        let (origin, end) = (opened.origin, opened.len.unwrap_or(0));
        let len = end.saturating_sub(origin);
        let is_small = len <= self.block_len as u64;
        // Asking for one more byte shows whether the file is longer than its stated length.
        let mut head = Buffer::new(if is_small { len as usize + 1 } else { HEAD_LEN });
        let head_len = sys::read_at(&opened.file, &mut head, origin)?;
        head.truncate(head_len);
        let is_whole = head_len as u64 == len;
        let (content, access) = choose_access(&pending, &head, |tail_len| match is_whole {
            true => Ok(ends_in_zip(last(&head, tail_len))),
            false => {
                let mut tail = vec![0; len.min(tail_len as u64) as usize];
                let start = end - tail.len() as u64;
                sys::read_at(&opened.file, &mut tail, start).map(|read| ends_in_zip(&tail[..read]))
            }
        })?;
        // If long FASTA headers fill `head`, the file is read as a stream, which can look further
        // ahead for residues.
        let lacks_residues =
            access == Access::Search && !is_whole && pending.opener.decoding.lacks_residues(&head);
        let access = if lacks_residues { Access::Stream } else { access };
        // Another process that shares standard input must find it consumed, as it would after
        // sequential reads.
        let seek_to_end = |opened: &mut OpenFile| {
            opened
                .file
                .seek(SeekFrom::Start(origin.saturating_add(self.range.end).min(end)))
                .map(drop)
        };
        match (access, batched) {
            (Access::Stream | Access::Random, Some(input)) => {
                // This thread may run the new task at once, which opens the file again.
                drop(opened);
                self.spawn_for_file(context, input);
            }
            (Access::Random, None) => {
                seek_to_end(&mut opened)?;
                self.settings.watch.count_read(len);
                let pending = self.with_container(pending, len);
                self.open_region(
                    context,
                    &pending,
                    content,
                    Region::in_file(opened.file.into(), origin..end),
                );
                Self::emit_event(context, pending.subject(), Event::InputEnd);
            }
            (Access::Search | Access::Skip, _)
                if access == Access::Skip
                    || pending.is_only_for_members
                    || (is_whole && is_small) =>
            {
                batched.map_or_else(|| seek_to_end(&mut opened), |_| Ok(()))?;
                self.search_whole(context, pending, content, access, &head);
            }
            (Access::Search, _) if !is_small => {
                let text = self.text(pending, content, &head);
                let wanted = origin.saturating_add(text.start).min(end)
                    ..origin.saturating_add(self.range.end).min(end);
                return self.search_in_spans(context, text, opened, wanted);
            }
            _ => {
                opened.file.seek(SeekFrom::Start(origin))?;
                return self.open_as_stream(context, pending, |watch| opened.into_stream(0, watch));
            }
        }
        Ok(())
    }

    /// Searches the `wanted` range of a large plain file, in spans that any thread can read.
    fn search_in_spans(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        mut text: Text,
        opened: OpenFile,
        wanted: Range<u64>,
    ) -> io::Result<()> {
        let OpenFile { file, info, origin, .. } = opened;
        let file = Arc::new(file);
        // A device is not mapped, because a mapping is checked against the file's length and a
        // device reports none.
        let route = if info.kind == FileKind::Regular { self.settings.route } else { Route::Read };
        let hole_edge = (info.stored_len < info.len).then(|| self.hole_edge(&text)).flatten();
        // An origin keeps the file open until its results have been printed. Without one, long
        // lines go to a temporary file.
        text.origin = (self.boundaries.needs.rereads && sys::has_spare_descriptors())
            .then(|| FileOffset { file: file.clone(), offset: origin });
        let routes = (route, &self.route_timings);
        let spans = Spans::new(file.clone(), wanted.clone(), self.block_len, routes, hole_edge);
        self.spans(context, text, spans);
        // Looking for holes has moved the file's position, which matters if it is standard input.
        (&*file).seek(SeekFrom::Start(wanted.end)).map(drop)
    }

    /// Opens a file that can't be read at any offset: a pipe, or a file such as those under /proc.
    fn open_sequential(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: PendingSource,
        mut opened: OpenFile,
    ) -> io::Result<()> {
        let (opener, start) = (pending.opener, self.range.start);
        // The bytes before a near start are read and dropped, because many small files under /proc
        // give nothing after a seek.
        let needs_head = opener.unpacking != Unpacking::Nothing
            || opener.decoding != DecodePolicy::Bytes
            || opener.skips_binary;
        let is_far = start > 1 << 20 && opened.len.is_some() && !needs_head;
        if is_far && opened.file.seek(SeekFrom::Start(opened.origin.saturating_add(start))).is_ok()
        {
            let mut stream = opened.into_stream(start, self.settings.watch.clone())?;
            self.stream(context, self.text(pending, Content::Bytes, &[]), &mut stream, start);
            return Ok(());
        }
        self.open_as_stream(context, pending, |watch| opened.into_stream(0, watch))
    }

    /// Gives `pending` the state that its texts share, with a budget for a file of `stored` bytes.
    pub(super) fn with_container(&self, pending: PendingSource, stored: u64) -> PendingSource {
        PendingSource {
            container: Some(Container::new(
                &pending.source,
                Budget::new(pending.opener.max_unpacked, stored),
            )),
            ..pending
        }
    }

    /// Reads an input sequentially, from the stream that `open` returns, and unpacks it as needed.
    pub(super) fn open_as_stream(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: PendingSource,
        open: impl FnOnce(Watch) -> io::Result<Box<dyn Stream + Send>>,
    ) -> io::Result<()> {
        let stated_len = pending.source.stated_len;
        let pending = self.with_container(pending, stated_len.unwrap_or(0));
        let mut stream =
            open(self.settings.watch.until(
                &pending.container.as_ref().expect("the container was set above").is_finished,
            ))?;
        if stated_len.is_none() {
            stream = Box::new(pending.budget().stored(stream));
        }
        self.unpack(context, &pending, &mut stream);
        Self::emit_event(context, pending.subject(), Event::InputEnd);
        Ok(())
    }
}

/// Detects the format of the file that starts with `head`, and chooses how to read it.
/// `has_zip_end` tells whether the given number of the file's last bytes hold the end of a zip.
pub(super) fn choose_access(
    pending: &PendingSource,
    head: &[u8],
    has_zip_end: impl Fn(usize) -> io::Result<bool>,
) -> io::Result<(Content, Access)> {
    let content = detect::detect(head, pending.source.innermost_name());
    let access = match pending.opener.treatment(content, head) {
        Treatment::Open(format) if format.needs_random_access() => Access::Random,
        Treatment::Search | Treatment::Skip
            if pending.may_end_in_zip(content) && has_zip_end(zip_tail_len(head))? =>
        {
            Access::Random
        }
        Treatment::Search => Access::Search,
        Treatment::Skip => Access::Skip,
        _ => Access::Stream,
    };
    Ok((content, access))
}

fn last(bytes: &[u8], len: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(len)..]
}
