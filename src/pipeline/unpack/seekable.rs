//! Reads a caller's seekable reader, such as an object in a remote store, as a file would be read.

use std::io;

use super::inputs::{Access, choose_access};
use super::pending::PendingSource;
use crate::input::archive::ends_in_zip;
use crate::input::{HEAD_LEN, Region};
use crate::pipeline::dispatch::Event;
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;

impl<'a, M: Mode> Feed<'a, M> {
    /// Searches the bytes of `region`. Of a plain text, only both ends and the wanted range are
    /// read.
    pub(super) fn open_seekable(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        mut pending: PendingSource,
        region: Region,
    ) -> io::Result<()> {
        let watch = &self.settings.watch;
        pending.source.stated_len = Some(region.len());
        let head = region.bytes_at(0, HEAD_LEN)?;
        let (content, access) =
            choose_access(&pending, &head, |len| Ok(ends_in_zip(&region.tail(len)?)))?;
        match access {
            Access::Random => {
                watch.count_read(region.len());
                let pending = self.with_container(pending, region.len());
                self.open_region(context, &pending, content, region);
                Self::emit_event(context, pending.subject(), Event::InputEnd);
            }
            Access::Skip => self.search_whole(context, pending, content, access, &head),
            Access::Search if !pending.opener.decoding.lacks_residues(&head) => {
                let text = self.text(pending, content, &head);
                let start = text.start;
                let mut wanted = region.slice(start..self.range.end).watched_by(watch.clone());
                self.stream(context, text, &mut wanted, start);
            }
            Access::Search | Access::Stream => {
                let open = |watch| Ok(Box::new(region.watched_by(watch)) as _);
                return self.open_as_stream(context, pending, open);
            }
        }
        Ok(())
    }
}
