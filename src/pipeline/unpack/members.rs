//! Searches an archive's members, and then its metadata: names, link targets, comments, owners and
//! attributes.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::pending::{PendingSource, Tolerance};
use crate::input::archive::{self, Archive, MemberHeader, MemberKind, SevenZip, Zip, ZipMember};
use crate::input::tree::Admission;
use crate::input::{Attributes, Content, Fault, MAX_DEPTH, Peek, Region, Spool, Stream};
use crate::pipeline::dispatch::Event;
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::text::{Role, Text};

/// A zip's members are batched into a task until it has this many of them, or this many bytes of
/// content.
const MEMBERS_PER_TASK: usize = 32;
const CONTENT_PER_TASK: u64 = 256 << 10;
/// How many tasks are queued ahead for each other thread.
const TASKS_AHEAD: usize = 4;

/// Collects the metadata of an archive while its members are searched.
struct MemberList<'p> {
    archive: &'p PendingSource,
    format: Archive,
    /// One line for each name, link target and comment.
    names: Spool,
    attributes: Attributes,
}

impl MemberList<'_> {
    fn add_line(&mut self, line: &[u8]) -> io::Result<()> {
        if line.is_empty() {
            Ok(())
        } else {
            self.names.push(line).and_then(|()| self.names.push(b"\n"))
        }
    }
}

impl<'a, M: Mode> Feed<'a, M> {
    fn member_list<'p>(&self, archive: &'p PendingSource, format: Archive) -> MemberList<'p> {
        let attributes =
            Attributes::new(self.settings.searches_names && !archive.is_only_for_members);
        MemberList { archive, format, names: Spool::default(), attributes }
    }

    /// Searches the archive at the start of `input`. Returns true if `input` is now just after the
    /// archive's end, so that the caller should search what follows.
    pub(super) fn open_archive(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        format: Archive,
        input: &mut Peek<impl Stream>,
    ) -> bool {
        if pending.depth >= MAX_DEPTH {
            self.report_unopened(context, pending, Fault::TooDeep, input);
            return false;
        }
        if format.needs_random_access() {
            self.open_spooled(context, pending, Content::Archive(format), input);
            return false;
        }
        // If even the first header is bad, the input is rewound and searched as bytes.
        input.record();
        let mut members = self.member_list(pending, format);
        let mut archive =
            archive::streamed(format, input).expect("the format needs no random access");
        let mut is_empty = true;
        let end = loop {
            if pending.is_live {
                context.before_waiting(|| true);
            }
            let member = match archive.next_member(&mut members.attributes) {
                Ok(Some(_)) if Self::should_stop(context, pending) => return false,
                Ok(Some(header)) => self.add_member(context, &mut members, &header),
                Ok(None) => break Ok(archive.warning()),
                Err(error) => break Err(error),
            };
            if std::mem::take(&mut is_empty) {
                archive.stop_recording();
            }
            match member {
                Ok(Some(member)) => self.unpack_member(context, &member, &mut archive),
                Ok(None) => {}
                Err(error) => break Err(error),
            }
        };
        drop(archive);
        self.search_member_list(context, members);
        match end {
            Ok(warning) => {
                input.stop_recording();
                if let Some(warning) = warning {
                    Self::emit_event(context, pending.subject(), Event::Warning(warning));
                }
                return true;
            }
            Err(error) if input.rewind() => self.report_unopened(context, pending, error, input),
            Err(error) => Self::report_error(context, pending, error),
        }
        false
    }

    /// Searches the members of a zip, several to a task, and then its metadata. Returns the ranges
    /// of its file that lie in the zip and belong to no member.
    pub(super) fn open_zip(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        zip: &Zip,
    ) -> Vec<Range<u64>> {
        let spawn = |context: &mut Context<'_, 'a, M>, batch: Vec<(PendingSource, ZipMember)>| {
            context.spawn(TASKS_AHEAD, move |context| {
                for (pending, member) in batch {
                    self.search_zip_member(context, &pending, &member);
                }
            });
        };
        let mut members = self.member_list(pending, Archive::Zip);
        let mut attributes = std::mem::take(&mut members.attributes);
        // Bytes outside the members can't match a glob, and are not FASTA or FASTQ.
        let wants_all_bytes = !pending.is_only_for_members && !pending.opener.decoding.parses();
        let mut batch = Vec::new();
        let mut batch_len = 0u64;
        let unclaimed =
            zip.each_member(wants_all_bytes.then_some(&mut attributes), |header, member| {
                batch.extend(
                    self.add_member(context, &mut members, &header)?
                        .map(|pending| (pending, member)),
                );
                batch_len = batch_len.saturating_add(header.len);
                if batch.len() >= MEMBERS_PER_TASK || batch_len >= CONTENT_PER_TASK {
                    spawn(context, std::mem::take(&mut batch));
                    batch_len = 0;
                }
                Ok(!Self::should_stop(context, pending))
            });
        spawn(context, batch);
        let comment = if pending.is_only_for_members { Vec::new() } else { zip.comment() };
        let unclaimed =
            unclaimed.and_then(|unclaimed| members.add_line(&comment).map(|()| unclaimed));
        self.search_member_list(context, MemberList { attributes, ..members });
        unclaimed.unwrap_or_else(|error| {
            Self::report_error(context, pending, error);
            Vec::new()
        })
    }

    /// Searches the packed zip members in `unclaimed`, which the zip's directory doesn't list.
    pub(super) fn search_unlisted(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        unclaimed: &Region,
    ) {
        for found in archive::unlisted_members(unclaimed) {
            match found.and_then(|found| pending.budget().count_member().map(|()| found)) {
                _ if Self::should_stop(context, pending) => return,
                Ok((header, member)) => {
                    if let Some(pending) = self.member(pending, Archive::Zip, &header) {
                        self.search_zip_member(context, &pending, &member);
                    }
                }
                Err(error) => return Self::report_error(context, pending, error),
            }
        }
    }

    fn search_zip_member(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        member: &ZipMember,
    ) {
        if Self::should_stop(context, pending) {
            return;
        }
        match pending
            .budget()
            .check(pending.source.stated_len.unwrap_or(0))
            .and_then(|()| member.open())
        {
            Ok(mut content) => self.unpack_member(context, pending, &mut content),
            Err(error) if pending.tolerates(&error) => match member.stored() {
                Ok(mut stored) => self.report_unopened(context, pending, error, &mut stored),
                Err(error) => Self::report_error(context, pending, error),
            },
            Err(error) => Self::report_error(context, pending, error),
        }
    }

    /// Searches the members of a 7z archive, with a task for each block, and then their names.
    pub(super) fn open_seven_zip(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        archive: SevenZip,
    ) {
        let archive = Arc::new(archive);
        let mut members = self.member_list(pending, Archive::SevenZip);
        let mut last_block = None;
        let mut end = Ok(());
        for (header, block) in archive.members() {
            match (self.add_member(context, &mut members, &header), block) {
                _ if Self::should_stop(context, pending) => return,
                (Err(error), _) => {
                    end = Err(error);
                    break;
                }
                (Ok(Some(member)), None) => self.unpack_member(context, &member, &mut &[][..]),
                (_, Some(block)) if last_block.replace(block) != Some(block) => {
                    let (archive, pending) = (archive.clone(), pending.clone());
                    context.spawn(TASKS_AHEAD, move |context| {
                        self.search_block(context, &pending, &archive, block)
                    });
                }
                _ => {}
            }
        }
        self.search_member_list(context, members);
        end.unwrap_or_else(|error| Self::report_error(context, pending, error));
    }

    fn search_block(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        archive: &SevenZip,
        block: usize,
    ) {
        let end = archive.read_block(block, |header, content| {
            let member = self
                .member(pending, Archive::SevenZip, &header)
                .filter(|_| header.kind == MemberKind::File);
            if pending.budget().check(header.len).is_ok() {
                match member {
                    Some(member) => self.unpack_member(context, &member, content),
                    // A skipped member must still be decompressed, so it counts against the budget.
                    // An error is dropped here, since the block's reader meets it again.
                    None => {
                        drop(io::copy(&mut pending.budget().unpacked(content), &mut io::sink()))
                    }
                }
            }
            !Self::should_stop(context, pending)
        });
        end.unwrap_or_else(|error| Self::report_error(context, pending, error));
    }

    fn unpack_member(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        member: &PendingSource,
        content: &mut dyn Stream,
    ) {
        self.unpack(context, member, &mut member.budget().unpacked(content));
    }

    /// Applies the globs to the member called `name`.
    fn admit(&self, archive: &PendingSource, format: Archive, name: &[u8]) -> Admission {
        let globs = &self.settings.tree.globs;
        if !self.settings.by_member || globs.is_empty() {
            return Admission::Included;
        }
        // Some Windows tools write backslashes between folders.
        let path = name
            .iter()
            .map(|&byte| if byte == b'\\' && format == Archive::Zip { b'/' } else { byte });
        match globs.admit_member(path.collect()) {
            Admission::NotIncluded if archive.is_included => Admission::Included,
            admission => admission,
        }
    }

    /// Returns the source for the member with this `header`, or None if a glob excludes it.
    fn member(
        &self,
        archive: &PendingSource,
        format: Archive,
        header: &MemberHeader,
    ) -> Option<PendingSource> {
        let admission = self.admit(archive, format, &header.name);
        match admission {
            Admission::Included => self.settings.tree.selection.note_selected(),
            _ => self
                .settings
                .tree
                .selection
                .note_rejected(&self.settings.tree.globs, archive.source.path()),
        }
        (admission != Admission::Excluded).then(|| PendingSource {
            source: archive.source.member(&header.name, Some(header.len)),
            opener: archive.opener,
            container: archive.container.clone(),
            role: Role::Member,
            is_live: archive.is_live,
            is_only_for_members: admission != Admission::Included,
            is_included: admission == Admission::Included,
            depth: archive.depth + 1,
            tolerance: match self.settings.by_member {
                true => Tolerance::Nothing,
                false => archive.tolerance.max(Tolerance::Closed),
            },
        })
    }

    /// Counts a member against the budget, and adds its names to the list. Returns its source if it
    /// has content to open.
    fn add_member(
        &self,
        context: &mut Context<'_, 'a, M>,
        members: &mut MemberList,
        header: &MemberHeader,
    ) -> io::Result<Option<PendingSource>> {
        let MemberList { archive, format, .. } = *members;
        archive.budget().count_member()?;
        let Some(member) = self.member(archive, format, header) else { return Ok(None) };
        if member.is_included && self.settings.searches_names {
            [&header.name, &header.target, &header.comment]
                .into_iter()
                .try_for_each(|line| members.add_line(line))?;
        }
        if header.kind == MemberKind::HardLink && member.is_included {
            if self.admit(archive, format, &header.target) != Admission::Included {
                let target = String::from_utf8_lossy(&header.target);
                Self::report_error(
                    context,
                    &member,
                    Fault::Unsupported(format!(
                        "it is a hard link to {target}, which the globs left out"
                    )),
                );
            } else if self.settings.counts_links {
                Self::emit_event(
                    context,
                    member.subject(),
                    Event::Link(archive.source.member(&header.target, None).into()),
                );
            }
        }
        Ok((header.kind == MemberKind::File).then_some(member))
    }

    /// Searches the archive's names, followed by its other metadata, as one text.
    fn search_member_list(&'a self, context: &mut Context<'_, 'a, M>, members: MemberList) {
        let MemberList { archive, mut names, attributes, .. } = members;
        match attributes.into_text().each_piece(|piece| names.push(piece)) {
            Ok(()) => self.search_metadata(context, archive, names),
            Err(error) => Self::report_error(context, archive, error),
        }
    }

    /// Searches `metadata` as the text `OWNER{}`, unless it is empty.
    pub(super) fn search_metadata(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        owner: &PendingSource,
        metadata: Spool,
    ) {
        match metadata.into_region() {
            Ok(mut region) if region.len() > 0 && self.settings.searches_names => {
                let source = owner.source.member(&[], Some(region.len()));
                let text =
                    Text { source, role: Role::Names, start: self.range.start, ..owner.subject() };
                self.stream(context, text, &mut region, 0);
            }
            Ok(_) => {}
            Err(error) => Self::report_error(context, owner, error),
        }
    }
}
