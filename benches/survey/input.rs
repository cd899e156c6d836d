//! Makes a row's texts and patterns.

use std::ops::Range;

use fastrand::Rng;

use crate::patterns::{self, Needs};
use crate::row::Failure;
use crate::shape::{Frequency, Shape};
use crate::text::Kind;

/// Longer input repeats this much of the source. No branch predictor can learn that much text.
const MAX_BODY_LEN: usize = 2 << 20;
/// Patterns are drawn from at least this much text, even if the input is shorter.
const MIN_BODY_LEN: usize = 128 << 10;
const DNA_LINE_LEN: usize = 80;

pub struct Input {
    pub bytes: Vec<u8>,
    /// The place of each text in `bytes`.
    pub texts: Vec<Range<usize>>,
    pub patterns: Vec<Vec<u8>>,
}

impl Input {
    /// Makes `text_count` different texts. If there are several, their lengths vary by a quarter,
    /// so that a branch predictor cannot learn one length.
    pub fn new(
        rng: &mut Rng,
        shape: Shape,
        needs: Needs,
        text_count: usize,
    ) -> Result<Self, Failure> {
        let spread = if text_count > 1 { shape.size / 4 } else { 0 };
        let lens = (0..text_count).map(|_| rng.usize(shape.size - spread..=shape.size + spread));
        let lens = Vec::from_iter(lens);
        let total_len = lens.iter().sum();
        let (mut body, elsewhere) = split_source(rng, shape.kind, total_len);
        if shape.kind == Kind::Dna && needs.is_for_greps {
            for byte in body.iter_mut().step_by(DNA_LINE_LEN + 1).skip(1) {
                *byte = b'\n';
            }
        }
        let patterns =
            patterns::draw(rng, shape, needs, &body, elsewhere).ok_or(Failure::NoPatterns)?;
        let bytes = body.repeat(total_len.div_ceil(body.len()));
        let mut input = Self { bytes, texts: Vec::new(), patterns };
        let mut end = 0;
        for len in lens {
            let [start, next] =
                [end, end + len].map(|at| shape.kind.next_boundary(&input.bytes, at));
            input.texts.push(start..next);
            end += len;
        }
        input.plant_matches(rng, shape, needs);
        Ok(input)
    }

    pub fn pattern_lens(&self) -> [usize; 2] {
        [self.patterns.last(), self.patterns.first()].map(|pattern| pattern.unwrap().len())
    }

    /// Writes patterns over random places of the texts, as often as the shape's frequency says.
    fn plant_matches(&mut self, rng: &mut Rng, shape: Shape, needs: Needs) {
        let spacing = match shape.frequency {
            Frequency::Absent => return,
            Frequency::Rare => (32 * shape.size).min(100_000),
            Frequency::Common => (2 * shape.size).min(1000),
        };
        let border = needs.border.as_slice();
        for text in &self.texts {
            let count = (text.len() + rng.usize(..spacing)) / spacing;
            let count = if self.texts.len() == 1 { count.max(1) } else { count };
            let text = &mut self.bytes[text.clone()];
            for _ in 0..count {
                let pattern = &self.patterns[rng.usize(..self.patterns.len())];
                overwrite(rng, shape.kind, text, &[border, pattern, border].concat());
            }
        }
    }
}

/// Returns a random stretch of the source for input of `len` bytes, and a stretch apart from it.
fn split_source(rng: &mut Rng, kind: Kind, len: usize) -> (Vec<u8>, &'static [u8]) {
    let source = kind.source();
    let len = len.clamp(MIN_BODY_LEN, MAX_BODY_LEN).min(source.len() * 3 / 4);
    let start = rng.usize(..source.len() - len);
    let [start, end] = [start, start + len].map(|at| kind.next_boundary(source, at));
    let elsewhere = if start > source.len() - end { &source[..start] } else { &source[end..] };
    (source[start..end].to_vec(), elsewhere)
}

/// Writes `new` at a random place in the text, if it fits. UTF-8 stays valid.
fn overwrite(rng: &mut Rng, kind: Kind, text: &mut [u8], new: &[u8]) {
    let start = kind.next_boundary(text, rng.usize(..=text.len().saturating_sub(new.len())));
    let end = start + new.len();
    if end <= text.len() {
        let end_of_character = kind.next_boundary(text, end);
        text[start..end].copy_from_slice(new);
        text[end..end_of_character].fill(b' ');
    }
}
