//! A stack of decompressors and converters over a stream, for data that has been packed once or
//! several times.

use std::io::{self, Read};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::alignments::Converter;
use super::budget::{Budget, Metered};
use super::decompress::{Decompressed, Decompressor, GzipFields};
use super::format::{Alignments, Compression};
use super::peek::Peek;
use super::prefetch::PrefetchJob;
use super::stream::{CompressedBlock, Stream};

/// A stream with any number of decompressors and converters on top. The top one can be removed
/// again, to read what follows its data.
pub struct Layers<S> {
    /// The output of the top layer.
    pub stream: Peek<Layer<S>>,
    /// The most threads that a decompressor may use. It is 1 at first.
    pub max_threads: usize,
    depth: usize,
    budget: Arc<Budget>,
    gzip_fields: GzipFields,
    /// Set if the stream must be one text. See [`Self::of_one_text`].
    one_text_warning: Option<Arc<OnceLock<&'static str>>>,
    /// Set by the top decompressor if its data may have been cut short.
    top_warning: Arc<OnceLock<&'static str>>,
}

/// One level of [`Layers`].
pub enum Layer<S> {
    Stored(S),
    Decompressed(Box<Metered<Decompressor<Layer<S>>>>),
    Converted(Box<Converter<Layer<S>>>),
}

impl<S: Stream> Layers<S> {
    /// The output of every decompressor will count against `budget`.
    pub fn new(stream: S, budget: Arc<Budget>, gzip_fields: GzipFields) -> Self {
        Self {
            stream: Peek::new(Layer::Stored(stream)),
            max_threads: 1,
            depth: 0,
            budget,
            gzip_fields,
            one_text_warning: None,
            top_warning: Arc::default(),
        }
    }

    /// Makes layers for a caller that only reads [`Self::stream`] to its end. Other bytes after
    /// compressed data are then a read error, and `warning` is set if the data may have been cut
    /// short.
    pub fn of_one_text(
        stream: S,
        budget: Arc<Budget>,
        warning: Arc<OnceLock<&'static str>>,
    ) -> Self {
        Self { one_text_warning: Some(warning), ..Self::new(stream, budget, GzipFields::None) }
    }

    /// The number of decompressors and converters.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Adds a decompressor for the next bytes, which belong to the file or member called `name`. If
    /// it fails before its first byte of output, it is removed again, and the stream is rewound to
    /// the start of the compressed data.
    pub fn push(mut self, format: Compression, name: &[u8]) -> (Self, io::Result<()>) {
        self.stream.record();
        let mut decompressor =
            Decompressor::new(format, self.stream, self.one_text_warning.clone());
        decompressor.collect(self.gzip_fields, name);
        decompressor.max_threads = self.max_threads;
        self.top_warning = decompressor.warning();
        let mut output =
            Peek::new(Layer::Decompressed(Box::new(self.budget.unpacked(decompressor))));
        let started = if output.peek(1).is_empty() { output.fault() } else { Ok(()) };
        let layers = Self { stream: output, depth: self.depth + 1, ..self };
        if started.is_ok() {
            return (layers, started);
        }
        let (mut layers, _) = layers.pop().expect("a decompressor has just been added");
        if !layers.stream.rewind() {
            // Too much was read to be recorded, and searching only the rest would give wrong
            // offsets.
            layers.stream.close();
        }
        (layers, started)
    }

    /// Adds a converter, which turns the rest of the stream from `format` into FASTQ.
    pub fn convert(self, format: Alignments) -> Self {
        let converter = Converter::new(format, self.stream, self.top_warning.clone());
        let stream = Peek::new(Layer::Converted(Box::new(converter)));
        Self { stream, depth: self.depth + 1, ..self }
    }

    /// Removes the top layer, and if it is a decompressor returns what it found. Returns None if
    /// only the stored stream is left.
    pub fn pop(self) -> Option<(Self, Option<Decompressed>)> {
        let (stream, decompressed) = match self.stream.into_inner() {
            Layer::Stored(_) => return None,
            Layer::Decompressed(top) => {
                let (stream, decompressed) = top.into_inner().finish();
                (stream, Some(decompressed))
            }
            Layer::Converted(top) => (top.into_inner(), None),
        };
        let top_warning = Arc::default();
        Some((Self { stream, depth: self.depth - 1, top_warning, ..self }, decompressed))
    }
}

impl<S: Stream> Layer<S> {
    fn stream(&mut self) -> &mut dyn Stream {
        match self {
            Self::Stored(stream) => stream,
            Self::Decompressed(stream) => stream,
            Self::Converted(stream) => stream,
        }
    }
}

impl<S: Stream> Read for Layer<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.stream().read(out)
    }
}

impl<S: Stream> Stream for Layer<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.stream().is_ready(timeout)
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        self.stream().take_compressed(len)
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.stream().take_job()
    }

    fn skip_hole(&mut self, edge: u64) -> u64 {
        self.stream().skip_hole(edge)
    }
}
