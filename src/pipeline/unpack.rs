//! Opens an input, and takes off its layers of compression and archives until plain texts are left.

use std::io::{self, Seek, SeekFrom};
use std::sync::Arc;

use super::feed::{Context, Feed};
use super::mode::Mode;
use super::report::Event;
use super::text::Text;
use crate::input::archive::{Tar, Zip, ZipMember, ZipSource};
use crate::input::tree::Admission;
use crate::input::{
    Content, Fault, FileOffset, HEAD_LEN, Input, Kind, Opened, Route, Source, Spans, Stream, Treatment,
};
use crate::sys::{self, FileKind};

/// How deep archives may nest.
const MAX_DEPTH: usize = 4;
/// A task takes members of a zip until it has this many, or this much content.
const MEMBERS_PER_TASK: usize = 32;
const CONTENT_PER_TASK: u64 = 256 << 10;

impl<'a, M: Mode> Feed<'a, M> {
    pub fn input(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) {
        let event = match input.kind {
            Kind::Loop => Some(Event::Warning("the link leads back to a directory above it")),
            _ => self.open(context, input).err().map(Event::Error),
        };
        event.into_iter().for_each(|event| Self::emit_event(context, Source::new(&input.name), event));
    }

    pub fn emit_event(context: &mut Context<'_, 'a, M>, source: Source, event: Event<M::Part>) {
        let size = size_of::<Text>() + source.path().as_os_str().len();
        context.emit((Arc::new(Text::of(source)), event), size);
    }

    fn open(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) -> io::Result<()> {
        let reading = self.reading;
        let mut text = Text::of(Source::new(&input.name));
        if let Kind::Reader(_) = input.kind {
            let stream = input.stream(&[], reading.watch.until(&text.is_finished), None)?;
            return self.unpack(context, Text { is_live: true, ..text }, stream);
        }
        let file = input.file()?;
        if let Kind::Listed { number, is_filtered, .. } = input.kind {
            text.is_filtered = is_filtered;
            let may_be_output = reading.outputs.iter().any(|output| output.1 == number);
            if !may_be_output
                && let Some(bytes) = context.with_worker(|worker, _| worker.whole_reader.read(&file, self.block_len))
            {
                reading.watch.count_read(bytes.len() as u64);
                text.source.stated_len = Some(bytes.len() as u64);
                let mut opened = Ok(());
                match self.note(&mut text, reading.opener.treatment(&bytes, 0)) {
                    Treatment::Search { .. } if !is_filtered => self.bytes(context, text, &bytes, 0),
                    _ => opened = self.unpack(context, text, Box::new(&bytes[..])),
                }
                context.with_worker(|worker, _| worker.whole_reader.recycle(bytes));
                return opened;
            }
        }
        let opened = input.examine(file, &reading.outputs)?;
        text.is_live = opened.len.is_none();
        text.source.stated_len = opened.len;
        if (self.mode.limit() == 0 || self.range.is_empty()) && !reading.opener.opens_archives {
            self.bytes(context, text, &[], 0);
            return Ok(());
        }
        self.route(context, text, opened)
    }

    /// Keeps with a text what its first bytes say.
    fn note(&self, text: &mut Text, (content, treatment): (Content, Treatment)) -> Treatment {
        text.source.content = content;
        text.format = treatment.format();
        text.start = self.range.start.max(treatment.start() as u64);
        treatment
    }

    /// Chooses between reading a file from front to back and searching it in spans.
    fn route(&'a self, context: &mut Context<'_, 'a, M>, mut text: Text, mut opened: Opened) -> io::Result<()> {
        let (range, opener) = (&self.range, &self.reading.opener);
        let (origin, len) = (opened.origin, opened.len.unwrap_or(0));
        let is_worthwhile = range.start > 0 || len.saturating_sub(origin) > self.block_len as u64;
        if is_worthwhile && opened.is_stored() {
            let mut head = vec![0; HEAD_LEN];
            let head_len = sys::read_at(&opened.file, &mut head, origin)?;
            match self.note(&mut text, opener.treatment(&head[..head_len], 0)) {
                Treatment::Search { .. } if !text.is_filtered => {
                    let wanted = origin.saturating_add(text.start).min(len)..origin.saturating_add(range.end).min(len);
                    return self.search_in_spans(context, text, opened, wanted);
                }
                Treatment::OpenZip => {
                    self.reading.watch.count_read(len - origin);
                    let place = FileOffset { file: opened.file.into(), offset: origin };
                    return self.zip(context, &text.source, Zip::new(ZipSource::File(place), len - origin)?);
                }
                _ => opened.file.seek(SeekFrom::Start(origin))?,
            };
        }
        let watch = self.reading.watch.until(&text.is_finished);
        // What is not sought past is read and dropped. Many small files under /proc are empty but from offset 0.
        let heeds_start = opener.unpacks() || opener.transcodes || opener.skips_binary;
        let is_far = range.start > 1 << 20 && opened.len.is_some() && !heeds_start;
        if is_far && opened.file.seek(SeekFrom::Start(origin.saturating_add(range.start))).is_ok() {
            self.stream(
                context,
                Text { start: range.start, ..text },
                &mut opened.into_stream(range.start, watch)?,
                range.start,
            );
            return Ok(());
        }
        self.unpack(context, text, opened.into_stream(0, watch)?)
    }

    fn search_in_spans(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        mut text: Text,
        opened: Opened,
        wanted: std::ops::Range<u64>,
    ) -> io::Result<()> {
        let Opened { file, info, origin, .. } = opened;
        let file = Arc::new(file);
        // A mapping is checked against the file's length, which a device does not state.
        let route = if M::CAN_RESUME && info.kind == FileKind::Regular { self.reading.route } else { Route::Read };
        let hole_edge = (info.stored_len < info.len).then(|| self.hole_edge()).flatten();
        text.origin = self.mode.rereads().then(|| FileOffset { file: file.clone(), offset: origin });
        self.spans(context, text, Spans::new(file.clone(), wanted.clone(), self.block_len, route, hole_edge));
        // Whoever shares standard input with us finds it used up, as if it had been read in turn.
        (&*file).seek(SeekFrom::Start(wanted.end)).map(drop)
    }

    /// Fails only for an archive. The faults of a text are reported with its end.
    fn unpack(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        mut text: Text,
        stream: Box<dyn Stream + '_>,
    ) -> io::Result<()> {
        let peeled = self.reading.opener.peel(stream, text.is_live);
        let mut stream = peeled.stream;
        let treatment = self.note(&mut text, (peeled.content, peeled.treatment));
        text.is_transcoded = peeled.is_transcoded;
        match treatment {
            Treatment::OpenZip | Treatment::OpenTar if text.source.members().len() == MAX_DEPTH => {
                return Err(Fault::TooBig(format!("archives nest more than {MAX_DEPTH} deep")).into());
            }
            Treatment::OpenZip => return self.zip(context, &text.source, Zip::from_stream(stream)?),
            Treatment::OpenTar => return self.tar(context, &text, Tar::new(stream)),
            Treatment::Warn(warning) => {
                Self::emit_event(context, text.source.clone(), Event::Warning(warning));
                text.has_warning = true;
            }
            _ => {}
        }
        let position = treatment.start() as u64;
        match stream.rest().filter(|rest| rest.len() <= self.block_len) {
            _ if text.is_filtered => {}
            _ if treatment == Treatment::Skip => self.bytes(context, text, &[], 0),
            Some(rest) => self.bytes(context, text, rest, position),
            None => self.stream(context, text, &mut stream, position),
        }
        Ok(())
    }

    /// None if the globs rule the member out.
    fn member(&self, archive: &Source, name: &[u8], len: u64) -> Option<Text> {
        let admission = self.reading.tree.globs.admit_member(name);
        let is_filtered = admission != Admission::Included;
        (admission != Admission::Excluded).then(|| Text { is_filtered, ..Text::of(archive.member(name, len)) })
    }

    fn unpack_member(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        text: Text,
        content: io::Result<Box<dyn Stream + '_>>,
    ) {
        let source = text.source.clone();
        if let Err(error) = content.and_then(|content| self.unpack(context, text, content)) {
            Self::emit_event(context, source, Event::Error(error));
        }
    }

    fn tar(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        archive: &Text,
        mut tar: Tar<Box<dyn Stream + '_>>,
    ) -> io::Result<()> {
        while !context.is_stopped()
            && let Some(name) = tar.next_member()?
        {
            if let Some(member) = self.member(&archive.source, &name, tar.member_len()) {
                self.unpack_member(context, Text { is_live: archive.is_live, ..member }, Ok(Box::new(&mut tar)));
            }
            if archive.is_live {
                context.before_waiting(|| true);
            }
        }
        Ok(())
    }

    fn zip(&'a self, context: &mut Context<'_, 'a, M>, archive: &Source, zip: Zip) -> io::Result<()> {
        let zip = Arc::new(zip);
        let spawn = |context: &mut Context<'_, 'a, M>, members: Vec<(Text, ZipMember)>| {
            let zip = zip.clone();
            context.spawn(4, move |context| {
                for (text, member) in members {
                    if !context.is_stopped() {
                        self.unpack_member(context, text, zip.open(&member).map(|content| Box::new(content) as _));
                    }
                }
            });
        };
        let (mut members, mut len) = (Vec::new(), 0u64);
        let listed = zip.each_member(|member| {
            len = len.saturating_add(member.len);
            members.extend(self.member(archive, &member.name, member.len).map(|text| (text, member)));
            if members.len() >= MEMBERS_PER_TASK || len >= CONTENT_PER_TASK {
                spawn(context, std::mem::take(&mut members));
                len = 0;
            }
            !context.is_stopped()
        });
        spawn(context, members);
        listed
    }
}
