//! Goes through an archive: its members, and then their names.

use std::io;
use std::sync::Arc;

use super::item::Item;
use super::layers::{Reader, replayed};
use crate::input::archive::{Archive, Entry, EntryKind, SevenZip, Zip, ZipMember};
use crate::input::tree::Admission;
use crate::input::{Content, Fault, MAX_DEPTH, Region, Spool, Stream};
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::report::Event;
use crate::pipeline::text::{Role, Text};

/// A task takes members of a zip until it has this many, or this much content.
const MEMBERS_PER_TASK: usize = 32;
const CONTENT_PER_TASK: u64 = 256 << 10;
/// How many tasks of members wait for each other thread.
const TASKS_AHEAD: usize = 4;

/// An archive whose entries are being listed.
struct Listing<'i> {
    archive: &'i Item,
    format: Archive,
    names: Spool,
}

impl<'i> Listing<'i> {
    fn new(archive: &'i Item, format: Archive) -> Self {
        Self { archive, format, names: Spool::default() }
    }

    fn add_line(&mut self, line: &[u8]) -> io::Result<()> {
        if line.is_empty() { Ok(()) } else { self.names.push(line).and_then(|()| self.names.push(b"\n")) }
    }
}

impl<'a, M: Mode> Feed<'a, M> {
    /// True if the archive was read to its end, and `input` is left there.
    pub(super) fn open_archive(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        format: Archive,
        input: &mut Reader,
    ) -> bool {
        if item.depth == MAX_DEPTH {
            self.leave_closed(context, item, Fault::TooDeep, input);
            return false;
        }
        if matches!(format, Archive::Zip | Archive::SevenZip) {
            self.open_copy(context, item, Content::Archive(format), input);
            return false;
        }
        input.record();
        let mut listing = Listing::new(item, format);
        let mut archive = format.reader(input);
        let mut is_empty = true;
        let end = loop {
            if item.is_live {
                context.before_waiting(|| true);
            }
            let member = match archive.next_entry() {
                Ok(Some(_)) if Self::is_over(context, item) => return false,
                Ok(Some(entry)) => self.list(context, &mut listing, &entry),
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
        self.search_names(context, listing);
        match end {
            Ok(warning) => {
                input.take_recorded();
                warning.into_iter().for_each(|warning| Self::tell(context, item.subject(), Event::Warning(warning)));
                return true;
            }
            Err(error) => match replayed(input) {
                Some(mut bytes) => self.leave_closed(context, item, error, &mut bytes),
                None => Self::fail(context, item, error),
            },
        }
        false
    }

    pub(super) fn open_zip(&'a self, context: &mut Context<'_, 'a, M>, item: &Item, zip: Zip) {
        let zip = Arc::new(zip);
        let spawn = |context: &mut Context<'_, 'a, M>, members: Vec<(Item, ZipMember)>| {
            let zip = zip.clone();
            context.spawn(TASKS_AHEAD, move |context| {
                for (item, member) in members {
                    if Self::is_over(context, &item) {
                        break;
                    }
                    match item.budget().check(item.source.stated_len.unwrap_or(0)).and_then(|()| zip.open(&member)) {
                        Ok(mut content) => self.unpack_member(context, &item, &mut content),
                        Err(error) => Self::fail(context, &item, error),
                    }
                }
            });
        };
        let mut listing = Listing::new(item, Archive::Zip);
        let mut members = Vec::new();
        let mut len = 0u64;
        let mut listed = Ok(());
        let end = zip.each_entry(|entry, member| {
            listed =
                self.list(context, &mut listing, &entry).map(|item| members.extend(item.map(|item| (item, member))));
            len = len.saturating_add(entry.len);
            if members.len() >= MEMBERS_PER_TASK || len >= CONTENT_PER_TASK {
                spawn(context, std::mem::take(&mut members));
                len = 0;
            }
            listed.is_ok() && !Self::is_over(context, item)
        });
        spawn(context, members);
        let comment = if item.is_filtered { Vec::new() } else { zip.comment() };
        let end = end.and(listed).and_then(|()| listing.add_line(&comment));
        self.search_names(context, listing);
        end.unwrap_or_else(|error| Self::fail(context, item, error));
    }

    pub(super) fn open_seven_zip(&'a self, context: &mut Context<'_, 'a, M>, item: &Item, archive: SevenZip) {
        let archive = Arc::new(archive);
        let mut listing = Listing::new(item, Archive::SevenZip);
        let mut last_block = None;
        let mut end = Ok(());
        for (entry, block) in archive.entries() {
            match (self.list(context, &mut listing, &entry), block) {
                _ if Self::is_over(context, item) => return,
                (Err(error), _) => {
                    end = Err(error);
                    break;
                }
                (Ok(Some(member)), None) => self.unpack_member(context, &member, &mut &[][..]),
                (_, Some(block)) if last_block.replace(block) != Some(block) => {
                    let (archive, item) = (archive.clone(), item.clone());
                    context.spawn(TASKS_AHEAD, move |context| self.search_block(context, &item, &archive, block));
                }
                _ => {}
            }
        }
        self.search_names(context, listing);
        end.unwrap_or_else(|error| Self::fail(context, item, error));
    }

    fn search_block(&'a self, context: &mut Context<'_, 'a, M>, item: &Item, archive: &SevenZip, block: usize) {
        let end = archive.read_block(block, |entry, content| {
            let member = self.member(item, Archive::SevenZip, &entry).filter(|_| entry.kind == EntryKind::File);
            if item.budget().check(entry.len).is_ok() {
                match member {
                    Some(member) => self.unpack_member(context, &member, content),
                    // It takes as long to pass over as to read. A fault in it is met again by the block's reader.
                    None => drop(io::copy(&mut item.budget().unpacked(content), &mut io::sink())),
                }
            }
            !Self::is_over(context, item)
        });
        end.unwrap_or_else(|error| Self::fail(context, item, error));
    }

    fn unpack_member(&'a self, context: &mut Context<'_, 'a, M>, member: &Item, content: &mut dyn Stream) {
        self.unpack(context, member, &mut member.budget().unpacked(content));
    }

    fn admit(&self, archive: &Item, format: Archive, name: &[u8]) -> Admission {
        let globs = &self.reading.tree.globs;
        if !self.reading.by_member || globs.is_empty() {
            return Admission::Included;
        }
        // Some of Windows's tools write its own separator.
        let path = name.iter().map(|&byte| if byte == b'\\' && format == Archive::Zip { b'/' } else { byte });
        match globs.admit_member(path.collect()) {
            Admission::NotIncluded if archive.is_included => Admission::Included,
            admission => admission,
        }
    }

    /// None if the globs rule it out.
    fn member(&self, archive: &Item, format: Archive, entry: &Entry) -> Option<Item> {
        let admission = self.admit(archive, format, &entry.name);
        (admission != Admission::Excluded).then(|| Item {
            source: archive.source.member(&entry.name, Some(entry.len)),
            opener: archive.opener,
            container: archive.container.clone(),
            role: Role::Part,
            is_live: archive.is_live,
            is_filtered: admission != Admission::Included,
            is_included: admission == Admission::Included,
            depth: archive.depth + 1,
            layers: 0,
        })
    }

    /// Counts an entry, and notes its names. Returns it as a member if it has content that may be wanted.
    fn list(&self, context: &mut Context<'_, 'a, M>, listing: &mut Listing, entry: &Entry) -> io::Result<Option<Item>> {
        let Listing { archive, format, .. } = *listing;
        archive.budget().count_member()?;
        let Some(member) = self.member(archive, format, entry) else { return Ok(None) };
        if member.is_included && self.reading.searches_names {
            [&entry.name, &entry.target, &entry.comment].into_iter().try_for_each(|line| listing.add_line(line))?;
        }
        if entry.kind == EntryKind::HardLink && member.is_included {
            if self.admit(archive, format, &entry.target) != Admission::Included {
                let target = String::from_utf8_lossy(&entry.target);
                Self::fail(
                    context,
                    &member,
                    Fault::Unsupported(format!("it is a hard link to {target}, which the globs left out")),
                );
            } else if self.reading.counts_links {
                Self::tell(context, member.subject(), Event::Link(archive.source.member(&entry.target, None).into()));
            }
        }
        Ok((entry.kind == EntryKind::File).then_some(member))
    }

    fn search_names(&'a self, context: &mut Context<'_, 'a, M>, Listing { archive, names, .. }: Listing) {
        let search = |context: &mut Context<'_, 'a, M>, mut names: Region| {
            let source = archive.source.member(&[], Some(names.len()));
            let text = Text { source, role: Role::Names, start: self.range.start, ..archive.subject() };
            self.stream(context, text, &mut names, 0);
        };
        match names.into_region() {
            Ok(names) if names.len() > 0 && self.reading.searches_names => search(context, names),
            Ok(_) => {}
            Err(error) => Self::fail(context, archive, error),
        }
    }
}
