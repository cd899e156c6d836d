//! Something that is about to be opened: an input, a member, or the bytes after packed data.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::input::archive::Archive;
use crate::input::{Budget, Content, Opener, Source, Unpacking};
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::report::Event;
use crate::pipeline::text::{Container, Role, Text};
use crate::pipeline::view::View;

#[derive(Clone, Default)]
pub struct Item {
    pub source: Source,
    pub opener: Opener,
    /// Set before anything is unpacked.
    pub container: Option<Arc<Container>>,
    pub role: Role,
    pub is_live: bool,
    /// Whether the globs leave it out, so that it is wanted only if it is an archive.
    pub is_filtered: bool,
    /// Whether a glob includes it, and so all its members.
    pub is_included: bool,
    /// How many archives it is in, and how many times it has been decompressed since the last.
    pub depth: usize,
    pub layers: usize,
}

impl Item {
    pub fn budget(&self) -> &Arc<Budget> {
        &self.container.as_ref().expect("what is unpacked has a container").budget
    }

    /// The bytes from `offset` on, which follow packed data.
    pub fn trailing(&self, offset: u64) -> Self {
        Self { source: self.source.member(format!("@{offset}").as_bytes(), None), role: Role::Part, ..self.clone() }
    }

    /// The same, to be searched as the bytes that it is.
    pub fn closed(&self) -> Self {
        Self { opener: Opener { unpacking: Unpacking::Nothing, ..self.opener }, ..self.clone() }
    }

    /// Whether a zip at its end would matter. One at the end of an archive that is searched as bytes is only a member.
    pub fn may_end_in_zip(&self, content: Content) -> bool {
        let Opener { unpacking, parses, skips_packed, .. } = self.opener;
        let is_archive = matches!(content, Content::Archive(Archive::Tar | Archive::Ar | Archive::Cpio));
        unpacking != Unpacking::Nothing && !parses && !skips_packed && !is_archive
    }

    /// For an event about it.
    pub fn subject(&self) -> Text {
        Text { container: self.container.clone(), role: self.role, ..Text::of(self.source.clone()) }
    }
}

impl<'a, M: Mode> Feed<'a, M> {
    /// The text that starts with `head`.
    pub(super) fn text(&self, item: Item, content: Content, head: &[u8]) -> Text {
        let Item { mut source, opener, container, role, is_live, .. } = item;
        source.content = content;
        let (format, molecule) = opener.sequences(head);
        Text {
            container,
            role,
            start: self.range.start.max(opener.start(content) as u64),
            format,
            molecule,
            view: opener.has_views.then(|| View::of(content, head, is_live)).flatten(),
            is_live,
            ..Text::of(source)
        }
    }

    pub(in crate::pipeline) fn tell(context: &mut Context<'_, 'a, M>, subject: Text, event: Event<M::Part>) {
        let size = size_of::<Text>() + subject.source.size();
        context.emit((Arc::new(subject), event), size);
    }

    pub(super) fn fail(context: &mut Context<'_, 'a, M>, item: &Item, error: impl Into<io::Error>) {
        Self::tell(context, item.subject(), Event::Error(error.into()));
    }

    /// Whether no more of an item's input is wanted, or allowed.
    pub(super) fn is_over(context: &Context<'_, 'a, M>, item: &Item) -> bool {
        let has_ended =
            |container: &Container| container.is_finished.load(Relaxed) || container.budget.check(0).is_err();
        context.is_stopped() || item.container.as_deref().is_some_and(has_ended)
    }
}
