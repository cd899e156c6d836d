//! The members of archives, as streams. Nothing is ever unpacked under a member's name.

mod tar;
mod zip;

pub use tar::Tar;
pub use zip::{Zip, ZipMember, ZipSource};
