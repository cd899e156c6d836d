//! The members of archives, as streams. Nothing is ever unpacked under a member's name.

mod ar;
mod cpio;
mod entry;
mod seven_zip;
mod tar;
mod zip;
mod zip_end;

pub use cpio::is_cpio_header;
pub use entry::{Entry, EntryKind, Sequential};
pub use seven_zip::SevenZip;
pub use tar::is_tar_header;
pub use zip::{Zip, ZipMember};
pub use zip_end::{ends_in_zip, zip_tail_len};

use super::peek::Peek;
use super::stream::Stream;

/// A format of archives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the formats' own")]
pub enum Archive {
    Zip,
    SevenZip,
    Tar,
    Ar,
    Cpio,
}

impl Archive {
    /// The format must be none with a directory, since those are not read from front to back.
    pub(crate) fn reader<'p>(self, input: &'p mut Peek<impl Stream>) -> Box<dyn Sequential + 'p> {
        match self {
            Self::Tar => Box::new(tar::Tar::new(input)),
            Self::Ar => Box::new(ar::Ar::new(input)),
            Self::Cpio => Box::new(cpio::Cpio::new(input)),
            Self::Zip | Self::SevenZip => unreachable!("it has a directory"),
        }
    }
}
