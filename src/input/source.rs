//! Identifies the file, stream or archive member that a result comes from.

use std::fmt;
use std::path::{Path, PathBuf};

use super::format::Content;

/// A file, a stream, or a member of an archive. It displays as `a.tar{b.zip}{c.txt}`.
#[derive(Clone, Debug, Default)]
pub struct Source {
    path: PathBuf,
    members: Vec<Vec<u8>>,
    pub(crate) stated_len: Option<u64>,
    pub(crate) content: Content,
    /// Whether the bytes are a preprocessor's output, whose format the path does not tell.
    pub(crate) is_preprocessed: bool,
}

impl Source {
    pub(crate) fn new(path: &Path) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    pub(crate) fn member(&self, name: &[u8], stated_len: Option<u64>) -> Self {
        let members = [&self.members[..], &[name.to_vec()]].concat();
        Self { members, stated_len, ..Self::new(&self.path) }
    }

    /// The name of the innermost member, or the file's path if this is not a member. It is empty
    /// for a preprocessor's output.
    pub(crate) fn innermost_name(&self) -> &[u8] {
        if self.is_preprocessed {
            return &[];
        }
        self.members.last().map_or(self.path.as_os_str().as_encoded_bytes(), Vec::as_slice)
    }

    /// The number of bytes of memory that the path and the member names take.
    pub(crate) fn size(&self) -> usize {
        self.path.as_os_str().len() + self.members().map(<[u8]>::len).sum::<usize>()
    }

    /// The file's path, or the name of a stream.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The member's name at each level of nesting, from the outermost archive inwards. An empty
    /// name stands for the text that lists an archive's names, owners and other metadata. A name
    /// such as `@512` stands for bytes at that offset which belong to no member, or which follow
    /// the end of packed data.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.members.iter().map(Vec::as_slice)
    }

    /// The length according to the file system or the archive's header. It is None for a pipe.
    pub fn stated_len(&self) -> Option<u64> {
        self.stated_len
    }

    /// The detected format of the bytes that are searched, after any decompression.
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
