//! A file or a member of an archive, and what is known of it.

use std::fmt;
use std::path::{Path, PathBuf};

use super::detect::Content;

/// A file, a stream, or a member of an archive. It displays as `a.tar{b.zip}{c.txt}`.
#[derive(Clone, Debug, Default)]
pub struct Source {
    path: PathBuf,
    members: Vec<Vec<u8>>,
    pub(crate) stated_len: Option<u64>,
    pub(crate) content: Content,
}

impl Source {
    pub(crate) fn new(path: &Path) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    pub(crate) fn member(&self, name: &[u8], stated_len: Option<u64>) -> Self {
        let members = [&self.members[..], &[name.to_vec()]].concat();
        Self { members, stated_len, ..Self::new(&self.path) }
    }

    /// The memory that its names take.
    pub(crate) fn size(&self) -> usize {
        self.path.as_os_str().len() + self.members().map(<[u8]>::len).sum::<usize>()
    }

    /// The file, or the name of a stream.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The names of the members that lead to it, from the outermost archive inwards. An empty one is the text that lists an
    /// archive's names, and one such as `@512` is the bytes from that offset on, which follow packed data.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.members.iter().map(Vec::as_slice)
    }

    /// The length that its file system or its archive gives for it. A pipe has none.
    pub fn stated_len(&self) -> Option<u64> {
        self.stated_len
    }

    /// What the bytes that are searched look like, after any decompression.
    pub fn content(&self) -> Content {
        self.content
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)?;
        self.members().try_for_each(|member| write!(f, "{{{}}}", String::from_utf8_lossy(member)))
    }
}
