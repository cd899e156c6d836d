//! Turns the inputs that a caller names into the sequence of files and streams to search.

use std::sync::Arc;

use super::lookahead::Lookahead;
use super::walk::{Tree, Walk};
use crate::input::{Input, Preprocessor};

/// All the inputs of a run, in order. An item is None for a skipped entry of a directory, which
/// only gives the caller a chance to check the time.
pub struct Inputs<'i> {
    operands: &'i mut dyn Iterator<Item = Input>,
    /// None if directories are not searched.
    tree: Option<&'i Tree>,
    seeks_archives: bool,
    preprocessor: Option<&'i Arc<Preprocessor>>,
    /// The walk of the latest operand.
    walk: Option<Walk>,
}

impl<'i> Inputs<'i> {
    /// `seeks_archives` is for [`Tree::expand`].
    pub fn new(
        operands: &'i mut dyn Iterator<Item = Input>,
        tree: Option<&'i Tree>,
        seeks_archives: bool,
        preprocessor: Option<&'i Arc<Preprocessor>>,
    ) -> Self {
        Self { operands, tree, seeks_archives, preprocessor, walk: None }
    }

    /// Returns a later part of the current tree for another thread to list, if there is one.
    pub fn lookahead(&mut self) -> Option<Arc<Lookahead>> {
        self.walk.as_mut()?.lookahead()
    }
}

impl Iterator for Inputs<'_> {
    type Item = Option<Input>;

    fn next(&mut self) -> Option<Option<Input>> {
        let input = match (self.walk.as_mut().and_then(Walk::next), self.tree) {
            (Some(input), _) => input,
            (None, Some(tree)) => {
                let walk = tree.expand(self.operands.next()?, self.seeks_archives);
                self.walk.insert(walk).next().flatten()
            }
            (None, None) => Some(self.operands.next()?),
        };
        Some(match self.preprocessor {
            Some(preprocessor) => input.map(|input| preprocessor.attach(input)),
            None => input,
        })
    }
}
