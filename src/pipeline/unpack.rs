//! Opens an input, and takes off its layers of compression and archives until plain texts are left.

use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::sync::Arc;

use super::feed::{Context, Feed};
use super::mode::Mode;
use super::report::Event;
use super::sink::Text;
use crate::input::archive::{Tar, Zip, ZipMember, ZipSource};
use crate::input::tree::Admission;
use crate::input::{
    Compression, FileOffset, FileStream, Input, Name, Opened, Peek, Route, Signature, Spans, Stream, Watch, decompress,
};
use crate::sys::{self, FileKind};

/// How deep archives may nest, and how many times one file may be compressed.
const MAX_DEPTH: usize = 4;
/// How much of a text's start decides whether it is binary.
const BINARY_PROBE_LEN: usize = 32 << 10;
/// A task takes members of a zip until it has this many, or this much content.
const MEMBERS_PER_TASK: (usize, u64) = (32, 256 << 10);

/// What is done with some bytes.
#[derive(PartialEq)]
enum Treatment {
    Search,
    /// They are searched as they are, though they hide more.
    Warn(&'static str),
    Decompress(Compression),
    OpenZip,
    OpenTar,
    Transcode,
    Skip,
}

/// Bytes that may be a text, or may hold some.
struct Source {
    text: Text,
    /// Whether it is wanted only if it is an archive.
    is_filtered: bool,
    /// How many layers of compression are off.
    layers: usize,
}

impl<'a, M: Mode> Feed<'a, M> {
    pub fn input(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) {
        let name = || Name::of_path(input.name());
        match input {
            Input::Loop(_) => {
                Self::emit_event(context, name(), Event::Warning("the link leads back to a directory above it"))
            }
            _ => match self.open(context, input) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::IsADirectory && self.reading.reads_directories => {
                    Self::emit_event(context, name(), Event::End(Err(error)));
                }
                Err(error) => Self::emit_event(context, name(), Event::Error(error)),
            },
        }
    }

    pub fn emit_event(context: &mut Context<'_, 'a, M>, name: Name, event: Event<M::Part>) {
        let size = size_of::<Text>() + name.path.len();
        context.emit((Arc::new(Text::named(name)), event), size);
    }

    fn open(&'a self, context: &mut Context<'_, 'a, M>, input: &Input) -> io::Result<()> {
        let (file, reading) = (input.file()?, self.reading);
        let mut source = Source { text: Text::named(Name::of_path(input.name())), is_filtered: false, layers: 0 };
        if let Input::Listed(listed) = input {
            source.is_filtered = listed.is_filtered;
            let may_be_output = reading.outputs.iter().any(|&(_, number)| number == listed.number);
            if !may_be_output
                && let Some(bytes) = context.with_worker(|worker, _| worker.whole_reader.read(&file, self.block_len))
            {
                reading.watch.count_read(bytes.len() as u64);
                source.text.stated_len = Some(bytes.len() as u64);
                match self.treatment(&bytes, 0) {
                    Treatment::Search if !source.is_filtered => self.bytes(context, source.text, &bytes),
                    _ => self.unpack(context, source, &mut &bytes[..]),
                }
                context.with_worker(|worker, _| worker.whole_reader.recycle(bytes));
                return Ok(());
            }
        }
        let opened = input.examine(file, &reading.outputs)?;
        (source.text.is_live, source.text.stated_len) = (opened.len.is_none(), opened.len);
        if (self.mode.limit() == 0 || reading.range.is_empty()) && !reading.opens_archives {
            self.bytes(context, source.text, &[]);
            return Ok(());
        }
        self.route(context, source, opened)
    }

    /// Chooses between reading a file from front to back and searching it in spans.
    fn route(&'a self, context: &mut Context<'_, 'a, M>, source: Source, mut opened: Opened) -> io::Result<()> {
        let (range, origin, len) = (&self.reading.range, opened.origin, opened.len.unwrap_or(0));
        let wanted = origin.saturating_add(range.start).min(len)..origin.saturating_add(range.end).min(len);
        let is_worthwhile = range.start > 0 || len.saturating_sub(origin) > self.block_len as u64;
        if is_worthwhile && opened.is_stored() {
            let mut head = vec![0; if self.looks_at_start() { BINARY_PROBE_LEN } else { 0 }];
            let head_len = if head.is_empty() { 0 } else { sys::read_at(&opened.file, &mut head, origin)? };
            match self.treatment(&head[..head_len], 0) {
                Treatment::Search if !source.is_filtered => {
                    return self.search_in_spans(context, source.text, opened, wanted);
                }
                Treatment::OpenZip => {
                    self.reading.watch.count_read(len - origin);
                    let zip = Zip::new(
                        ZipSource::File(FileOffset { file: opened.file.into(), offset: origin }),
                        len - origin,
                    );
                    return self.zip(context, &source.text.name, zip?);
                }
                _ => opened.file.seek(SeekFrom::Start(origin))?,
            };
        }
        // What is not sought past is read and dropped. Many small files under /proc are empty but from offset 0.
        let is_far = range.start > 1 << 20 && opened.len.is_some() && !self.looks_at_start();
        let position = if is_far && opened.file.seek(SeekFrom::Start(origin.saturating_add(range.start))).is_ok() {
            range.start
        } else {
            0
        };
        let watch = Watch { is_cancelled: source.text.is_finished.clone(), ..self.reading.watch.clone() };
        let mut stream = FileStream::new(opened.file, opened.len, origin + position, watch)?;
        match position {
            0 => self.unpack(context, source, &mut stream),
            _ => self.stream(context, source.text, &mut stream, position),
        }
        Ok(())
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

    fn looks_at_start(&self) -> bool {
        self.reading.decompresses || self.reading.transcodes || self.reading.skips_binary
    }

    /// Whether more bytes could change the treatment of a text that starts with `head`.
    fn is_undecided(&self, head: &[u8], is_live: bool) -> bool {
        let reading = self.reading;
        head.is_empty()
            || (reading.decompresses && Signature::may_become_magic(head))
            || (reading.opens_archives && head.len() < 512 && (!is_live || Signature::may_become_tar(head)))
            || (reading.transcodes && head.len() < 4 && head[0] >= 0xfe)
            || (reading.skips_binary && !is_live && head.len() < BINARY_PROBE_LEN)
    }

    fn treatment(&self, head: &[u8], layers: usize) -> Treatment {
        let reading = self.reading;
        match reading.decompresses.then(|| Signature::of(head)).flatten() {
            Some(Signature::Compressed(format)) if layers == 0 || (reading.opens_archives && layers < MAX_DEPTH) => {
                Treatment::Decompress(format)
            }
            Some(Signature::Zip) if reading.opens_archives => Treatment::OpenZip,
            Some(Signature::Tar) if reading.opens_archives => Treatment::OpenTar,
            Some(Signature::Compressed(_)) => Treatment::Warn(
                "its content is compressed too, and was not searched; --archives opens up to four layers",
            ),
            Some(Signature::Zip) => Treatment::Warn("it is a zip, whose members were not searched; use --archives"),
            Some(Signature::Closed(advice)) => Treatment::Warn(advice),
            _ if reading.transcodes && Signature::is_utf16(head) => Treatment::Transcode,
            _ if reading.skips_binary && head[..head.len().min(BINARY_PROBE_LEN)].contains(&0) => Treatment::Skip,
            _ => Treatment::Search,
        }
    }

    fn unpack(&'a self, context: &mut Context<'_, 'a, M>, mut source: Source, stream: &mut dyn Stream) {
        if !self.looks_at_start() {
            return self.stream(context, source.text, stream, 0);
        }
        let mut stream = Peek::new(stream);
        let head = stream.peek_while(|head| self.is_undecided(head, source.text.is_live));
        let name = &source.text.name;
        let opened = match self.treatment(head, source.layers) {
            Treatment::Decompress(format) => {
                source.layers += 1;
                return self.unpack(context, source, &mut decompress::decoder(format, stream));
            }
            Treatment::OpenZip | Treatment::OpenTar if name.members.len() == MAX_DEPTH => {
                Err(io::Error::other(format!("archives nest more than {MAX_DEPTH} deep")))
            }
            Treatment::OpenZip => Zip::from_stream(stream).and_then(|zip| self.zip(context, name, zip)),
            Treatment::OpenTar => self.tar(context, &source.text, Tar::new(stream)),
            Treatment::Warn(warning) => {
                Self::emit_event(context, name.clone(), Event::Warning(warning));
                source.text.has_warning = true;
                if !source.is_filtered {
                    self.stream(context, source.text, &mut stream, 0);
                }
                return;
            }
            _ if source.is_filtered => Ok(()),
            Treatment::Search => return self.stream(context, source.text, &mut stream, 0),
            Treatment::Skip => return self.bytes(context, source.text, &[]),
            Treatment::Transcode => {
                source.text.is_transcoded = true;
                let mut text = encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(stream);
                return self.stream(context, source.text, &mut text, 0);
            }
        };
        if let Err(error) = opened {
            Self::emit_event(context, source.text.name, Event::Error(error));
        }
    }

    /// None if the globs rule the member out.
    fn member(&self, archive: &Name, name: &[u8], len: u64) -> Option<Source> {
        let admission = self.reading.globs.admit_member(name);
        let text = Text { stated_len: Some(len), ..Text::named(archive.member(name)) };
        (admission != Admission::Excluded).then(|| Source {
            text,
            is_filtered: admission != Admission::Included,
            layers: 0,
        })
    }

    fn tar(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        archive: &Text,
        mut tar: Tar<&mut dyn Stream>,
    ) -> io::Result<()> {
        while !context.is_stopped()
            && let Some(name) = tar.next_member()?
        {
            if let Some(mut member) = self.member(&archive.name, &name, tar.member_len()) {
                member.text.is_live = archive.is_live;
                self.unpack(context, member, &mut tar);
            }
            if archive.is_live {
                context.before_waiting();
            }
        }
        Ok(())
    }

    fn zip(&'a self, context: &mut Context<'_, 'a, M>, name: &Name, zip: Zip) -> io::Result<()> {
        let (zip, mut batch, mut len) = (Arc::new(zip), Vec::new(), 0u64);
        let spawn = |context: &mut Context<'_, 'a, M>, batch: Vec<(Source, ZipMember)>| {
            let zip = zip.clone();
            context.spawn(4, move |context| {
                for (source, member) in batch {
                    match zip.open(&member) {
                        _ if context.is_stopped() => break,
                        Ok(mut content) => self.unpack(context, source, &mut content),
                        Err(error) => Self::emit_event(context, source.text.name, Event::Error(error)),
                    }
                }
            });
        };
        let listed = zip.each_member(|member| {
            len = len.saturating_add(member.len);
            batch.extend(self.member(name, &member.name, member.len).map(|source| (source, member)));
            if batch.len() >= MEMBERS_PER_TASK.0 || len >= MEMBERS_PER_TASK.1 {
                spawn(context, std::mem::take(&mut batch));
                len = 0;
            }
            !context.is_stopped()
        });
        spawn(context, batch);
        listed
    }
}
