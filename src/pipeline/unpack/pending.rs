//! A source that is about to be opened: an input, an archive's member, or bytes that belong to no
//! member.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::input::archive::Archive;
use crate::input::{Budget, Content, Fault, Opener, Source, Unpacking, detect};
use crate::pipeline::dispatch::Event;
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::text::{Container, Role, Text};

/// Which faults of a source are passed to [`Sink::unopened`](crate::pipeline::Sink::unopened), and
/// not reported as errors. They are tolerated where the search only came across the source.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tolerance {
    #[default]
    Nothing,
    Closed,
    ClosedOrEncrypted,
}

const WIDE_SEQUENCES: &str = "these sequences are in UTF-16 or UTF-32, so they are searched as \
     plain text; ask for a search of FASTA or FASTQ to search their residues";

#[derive(Clone, Default)]
pub struct PendingSource {
    pub source: Source,
    pub opener: Opener,
    /// The state that all the texts of one input share. It is set before anything is unpacked, and
    /// is None for a plain file.
    pub container: Option<Arc<Container>>,
    pub role: Role,
    /// Whether more data may arrive later, as on a pipe.
    pub is_live: bool,
    /// Whether no glob includes this source, so that it is opened only to see if it is an archive
    /// with members that one does.
    pub is_only_for_members: bool,
    /// Whether a glob includes this source. If it is an archive, all its members are then included
    /// too.
    pub is_included: bool,
    /// The number of archives that it is nested in.
    pub depth: usize,
    pub tolerance: Tolerance,
}

impl PendingSource {
    pub fn budget(&self) -> &Arc<Budget> {
        &self
            .container
            .as_ref()
            .expect("a source is given a container before it is unpacked")
            .budget
    }

    /// Returns the source for the bytes at `offset` in this one, which follow packed data or belong
    /// to no member.
    pub fn at_offset(&self, offset: u64) -> Self {
        Self {
            source: self.source.member(format!("@{offset}").as_bytes(), None),
            role: Role::Member,
            ..self.clone()
        }
    }

    /// Whether `error` only says that this source stays closed, where that is no failure.
    pub fn tolerates(&self, error: &io::Error) -> bool {
        match Fault::of(error) {
            Some(Fault::Closed { .. }) => self.tolerance >= Tolerance::Closed,
            Some(Fault::Encrypted(_)) => self.tolerance >= Tolerance::ClosedOrEncrypted,
            _ => false,
        }
    }

    /// Returns this source with unpacking turned off.
    pub fn without_unpacking(&self) -> Self {
        Self { opener: Opener { unpacking: Unpacking::Nothing, ..self.opener }, ..self.clone() }
    }

    /// Whether to test for a zip at the end of this source, whose start has the format `content`. A
    /// tar, ar or cpio that is searched as bytes is not tested, since a zip there is just its last
    /// member.
    pub fn may_end_in_zip(&self, content: Content) -> bool {
        let Opener { unpacking, decoding, skips_packed, .. } = self.opener;
        let is_archive =
            matches!(content, Content::Archive(Archive::Tar | Archive::Ar | Archive::Cpio));
        unpacking != Unpacking::Nothing && !decoding.parses() && !skips_packed && !is_archive
    }

    /// Returns an empty text that names this source, as the subject of an error or a warning.
    pub fn subject(&self) -> Text {
        Text { container: self.container.clone(), role: self.role, ..Text::of(self.source.clone()) }
    }
}

impl<'a, M: Mode> Feed<'a, M> {
    /// Describes the text of `pending`, which has the format `content` and starts with `head`.
    pub(super) fn text(&self, pending: PendingSource, content: Content, head: &[u8]) -> Text {
        let PendingSource { mut source, opener, container, role, is_live, .. } = pending;
        let named = detect::named_format(head, source.innermost_name());
        let decoding = opener.decoding.choose(content, head, named, is_live);
        // A parser cannot begin in the middle of a text.
        let first_wanted = if decoding.annotation().is_some() { 0 } else { self.range.start };
        source.content = match named {
            Some(format) if content == Content::Bytes => Content::Sequences(format),
            _ => content,
        };
        self.settings.tree.selection.note_selected();
        Text {
            container,
            role,
            start: first_wanted.max(opener.decoding.start(content) as u64),
            warning: decoding.leaves_sequences_unread(head).then_some(WIDE_SEQUENCES),
            decoding,
            is_live,
            ..Text::of(source)
        }
    }

    /// Sends an event about `subject` to the sink, in order with the results.
    pub(in crate::pipeline) fn emit_event(
        context: &mut Context<'_, 'a, M>,
        subject: Text,
        event: Event<M::Findings>,
    ) {
        let size = size_of::<Text>() + subject.source.size();
        context.emit((Arc::new(subject), event), size);
    }

    pub(super) fn report_error(
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        error: impl Into<io::Error>,
    ) {
        let error = error.into();
        if !pending.tolerates(&error) {
            Self::emit_event(context, pending.subject(), Event::Error(error));
        } else if !pending.opener.skips_binary {
            Self::emit_event(context, pending.subject(), Event::Unopened(error));
        }
    }

    /// Whether to stop reading the input that `pending` belongs to, because the sink has enough or
    /// a limit was exceeded.
    pub(super) fn should_stop(context: &Context<'_, 'a, M>, pending: &PendingSource) -> bool {
        let has_ended = |container: &Container| {
            container.is_finished.load(Relaxed) || container.budget.check(0).is_err()
        };
        context.is_stopped() || pending.container.as_deref().is_some_and(has_ended)
    }
}
