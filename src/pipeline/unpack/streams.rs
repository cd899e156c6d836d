//! Unpacks a stream: decompresses it, searches the text or opens the archive inside, and goes on
//! with any bytes that follow.

use std::io;

use super::late_detector::LateDetector;
use super::pending::PendingSource;
use crate::input::archive::{ends_in_zip, zip_tail_len};
use crate::input::decode::Transcoder;
use crate::input::{
    Compression, Content, Fault, GzipFields, HEAD_LEN, Layers, Peek, Spool, Stream, Treatment,
    Unpacking,
};
use crate::pipeline::dispatch::Event;
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::schedule::Threads;
use crate::pipeline::text::{Role, Text};

/// A program in an archive is copied whole up to this length, in case it ends in a zip.
const MAX_COPIED_PROGRAM_LEN: u64 = 4 << 20;

/// How far a layer has been read.
#[derive(Clone, Copy, PartialEq)]
enum LayerState {
    /// Nothing more is to be read from the layer: it has ended or failed, or the search has enough.
    Done,
    /// An archive has been read to its end, and other bytes may follow it.
    AfterArchive,
    /// Data in this format has been decompressed to its end, and other bytes may follow it.
    AfterCompressed(Compression),
}

impl<'a, M: Mode> Feed<'a, M> {
    /// Searches everything in `stream`, which holds the stored bytes of `pending`.
    pub(super) fn unpack(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        stream: &mut dyn Stream,
    ) {
        // The members of a compressed archive may all be too short to be read in blocks.
        Self::spawn_jobs(context, stream);
        let mut layers = Layers::new(stream, pending.budget().clone(), self.gzip_fields(pending));
        layers.max_threads = self.max_threads();
        // The source that each decompressor's output belongs to. The stored bytes belong to
        // `pending`.
        let mut owners: Vec<PendingSource> = Vec::new();
        let mut trailing = None;
        let mut state = LayerState::Done;
        loop {
            let current = trailing.as_ref().unwrap_or(pending);
            let name = current.source.innermost_name();
            let detected;
            (layers, detected) = current
                .opener
                .decompress(layers, name, current.is_live, |head| self.may_have_result(head));
            let is_plain = layers.depth() == owners.len()
                && matches!(detected, Ok((content, _)) if !content.is_packed());
            owners.resize_with(layers.depth(), || current.clone());
            // As in gzip, plain bytes after compressed data are an error. They are still searched,
            // except by a parser.
            let mut is_skipped = false;
            if let (LayerState::AfterCompressed(format), true) = (state, is_plain) {
                Self::report_error(
                    context,
                    owners.last().unwrap_or(pending),
                    Fault::Trailing { format: format.name() },
                );
                is_skipped = pending.opener.decoding.parses();
            }
            state = if is_skipped {
                LayerState::Done
            } else {
                self.read_top(context, current, detected, &mut layers)
            };
            // Decompressors are removed until one of the layers has more bytes.
            trailing = loop {
                let owner = owners.last().unwrap_or(pending);
                if state != LayerState::Done
                    && let Some(next) = Self::next_trailing(context, owner, &mut layers.stream)
                {
                    break Some(next);
                }
                let Some(owner) = owners.pop() else { return };
                (layers, state) = self.end_layer(context, &owner, layers);
            };
        }
    }

    /// The caller's limit on threads. The number of cores is slow to find, so it is left to the few
    /// decoders that need it.
    fn max_threads(&self) -> usize {
        match &self.settings.threads {
            Threads::Count(count) => *count,
            Threads::Pool(pool) => pool.current_num_threads(),
            Threads::Usual if rayon::current_thread_index().is_some() => {
                rayon::current_num_threads()
            }
            Threads::Usual => usize::MAX,
        }
    }

    /// Chooses the text in gzip headers that is searched. By default that leaves out the original
    /// file name, so that `app.log.gz` has the same matches as `app.log`.
    fn gzip_fields(&self, pending: &PendingSource) -> GzipFields {
        let is_wanted = self.settings.searches_names && !pending.is_only_for_members;
        match pending.opener.unpacking {
            Unpacking::Everything if is_wanted && self.settings.by_member => {
                GzipFields::CommentsAndNames
            }
            Unpacking::Everything if is_wanted => GzipFields::Comments,
            _ => GzipFields::None,
        }
    }

    /// Reads the text or the archive that [`Opener::decompress`](crate::input::Opener::decompress)
    /// has `detected` in the top layer.
    fn read_top(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        detected: io::Result<(Content, Treatment)>,
        layers: &mut Layers<impl Stream>,
    ) -> LayerState {
        let is_stored = layers.depth() == 0;
        let input = &mut layers.stream;
        match detected {
            Err(error) => self.report_unopened(context, pending, error, input),
            Ok((_, Treatment::Open(format))) => {
                if self.open_archive(context, pending, format, input) {
                    return LayerState::AfterArchive;
                }
            }
            // A search of sequences is meant to cover every file of sequences, wherever it lies.
            Ok((content, Treatment::Refuse(format, remedy))) if !content.is_packed() => {
                let error = Fault::Closed { format, remedy }.into();
                Self::emit_event(context, pending.subject(), Event::Error(error));
            }
            Ok((_, Treatment::Refuse(format, remedy))) => {
                self.report_unopened(context, pending, Fault::Closed { format, remedy }, input);
            }
            Ok((content, Treatment::Transcode)) => self.transcode(context, pending, content, input),
            Ok((content, _)) if must_be_copied(pending, content, input, is_stored) => {
                self.open_spooled(context, pending, content, input);
            }
            Ok((content, treatment)) => {
                self.search_stream(context, pending, content, treatment, input)
            }
        }
        LayerState::Done
    }

    /// Skips the zero padding after packed data in `owner`. Returns the source for the bytes that
    /// follow, if any do.
    fn next_trailing(
        context: &mut Context<'_, 'a, M>,
        owner: &PendingSource,
        input: &mut Peek<impl Stream>,
    ) -> Option<PendingSource> {
        if Self::should_stop(context, owner) {
            return None;
        }
        if owner.is_live {
            context.before_waiting(|| true);
        }
        match input
            .skip_padding()
            .and_then(|has_more| owner.budget().count_member().map(|()| has_more))
        {
            Ok(has_more) => has_more.then(|| owner.at_offset(input.position())),
            Err(error) => {
                Self::report_error(context, owner, error);
                None
            }
        }
    }

    /// Removes the top layer, whose output belongs to `owner`, and reports what it found in
    /// headers and at its end.
    fn end_layer<S: Stream>(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        owner: &PendingSource,
        mut layers: Layers<S>,
    ) -> (Layers<S>, LayerState) {
        // A member's search may stop early at its limit. The rest is still decompressed, so that
        // what follows it is searched however soon the limit was noticed.
        if owner.role == Role::Member && self.settings.by_member && self.range.end == u64::MAX {
            while !Self::should_stop(context, owner)
                && layers.stream.skip(HEAD_LEN as u64).unwrap_or(false)
            {}
        }
        let (layers, decompressed) = layers.pop().expect("each owner has a layer");
        let Some(decompressed) = decompressed else { return (layers, LayerState::Done) };
        self.search_metadata(context, owner, decompressed.header_text.into_text());
        if decompressed.len.is_none_or(|len| len >= self.range.end) {
            return (layers, LayerState::Done);
        }
        if let Some(warning) = decompressed.warning {
            Self::emit_event(context, owner.subject(), Event::Warning(warning));
        }
        (layers, LayerState::AfterCompressed(decompressed.format))
    }

    /// Reports why `pending` could not be unpacked, and then searches its stored `bytes`.
    pub(super) fn report_unopened(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        cause: impl Into<io::Error>,
        bytes: &mut dyn Stream,
    ) {
        let error = cause.into();
        let mut stored = pending.without_unpacking();
        stored.opener.skips_packed |= pending.opener.skips_binary && pending.tolerates(&error);
        Self::report_error(context, pending, error);
        // A FASTA or FASTQ parser would only add a second error.
        if !pending.opener.decoding.parses() {
            self.unpack(context, &stored, bytes);
        }
    }

    fn transcode(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        content: Content,
        input: &mut Peek<impl Stream>,
    ) {
        if let Some(encoding) = content.wide_mark().filter(|_| !pending.is_only_for_members) {
            let policy = pending.opener.decoding;
            let searcher = (!policy.parses()).then(|| self.boundaries.criteria.for_utf8().clone());
            let mut input = Peek::new(Transcoder::new(input, encoding, searcher));
            let head = if policy.parses() || policy.detects_records() {
                pending.opener.head(&mut input, pending.is_live, |head| self.may_have_result(head))
            } else {
                &[]
            };
            match pending.opener.treatment(Content::Bytes, head) {
                Treatment::Refuse(format, remedy) => {
                    return Self::report_error(context, pending, Fault::Closed { format, remedy });
                }
                Treatment::Convert(_) => {
                    return Self::report_error(context, pending, Fault::UTF16_SAM);
                }
                _ => {}
            }
            let text = Text { is_transcoded: true, ..self.text(pending.clone(), content, head) };
            self.stream(context, text, &mut input, 0);
        }
    }

    fn search_stream(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        content: Content,
        treatment: Treatment,
        input: &mut Peek<impl Stream>,
    ) {
        let head = input.buffered();
        let tail_len = pending.may_end_in_zip(content).then(|| zip_tail_len(head));
        if pending.is_only_for_members {
            return;
        }
        let text = self.text(pending.clone(), content, head);
        match input.rest().filter(|all| all.len() <= self.block_len && !pending.is_live) {
            _ if treatment == Treatment::Skip => self.bytes(context, text, &[]),
            Some(all) => self.bytes(context, text, all),
            None => {
                let mut detector = LateDetector::new(input, pending, &text, tail_len);
                self.stream(context, text, &mut detector, 0);
            }
        }
    }

    /// Copies the rest of a stream to memory or a temporary file, and opens the copy. A zip or a 7z
    /// needs random access.
    pub(super) fn open_spooled(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        content: Content,
        input: &mut Peek<impl Stream>,
    ) {
        if pending.is_live {
            context.before_waiting(|| true);
        }
        let pending = &PendingSource { is_live: false, role: Role::Member, ..pending.clone() };
        let end = Spool::copy_of(input).and_then(|(region, end)| {
            self.open_region(context, pending, content, region);
            end
        });
        end.unwrap_or_else(|error| Self::report_error(context, pending, error));
    }
}

/// Whether a plain stream is worth copying because it may end in a zip. Other streams are searched
/// as they arrive, and a zip at their end is an error. `is_stored` is false if the stream is
/// decompressed, so that its length is unknown.
fn must_be_copied(
    pending: &PendingSource,
    content: Content,
    input: &Peek<impl Stream>,
    is_stored: bool,
) -> bool {
    if pending.is_live || !pending.may_end_in_zip(content) {
        return false;
    }
    if let Some(all) = input.rest() {
        return ends_in_zip(&all[all.len().saturating_sub(zip_tail_len(all))..]);
    }
    let head = input.buffered();
    let is_program = zip_tail_len(head) > zip_tail_len(&[]);
    let is_short =
        is_stored && pending.source.stated_len.is_some_and(|len| len <= MAX_COPIED_PROGRAM_LEN);
    head.starts_with(b"#!") || (is_program && is_short)
}
