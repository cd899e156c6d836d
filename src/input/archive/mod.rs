//! Reads the members of archives as streams. No member is ever written to disk under its name.

mod ar;
mod cpio;
mod member;
mod seven_zip;
mod tar;
mod zip;
mod zip_end;
mod zip_member;

pub use cpio::is_cpio_header;
pub use member::{MemberHeader, MemberKind, StreamedArchive};
pub use seven_zip::SevenZip;
pub use zip::Zip;
pub use zip_end::{ends_in_zip, zip_tail_len};
pub use zip_member::{ZipMember, unlisted_members};

pub use super::format::Archive;
use super::peek::Peek;
use super::stream::Stream;

/// Returns a reader for the archive at the start of `input`, or None if `format` needs random
/// access.
pub fn streamed<'p>(
    format: Archive,
    input: &'p mut Peek<impl Stream>,
) -> Option<Box<dyn StreamedArchive + 'p>> {
    match format {
        Archive::Tar => Some(Box::new(tar::Tar::new(input))),
        Archive::Ar => Some(Box::new(ar::Ar::new(input))),
        Archive::Cpio => Some(Box::new(cpio::Cpio::new(input))),
        Archive::Zip | Archive::SevenZip => None,
    }
}
