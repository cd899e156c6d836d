//! Finds the zip and 7z archives in a file, and searches the bytes around and between their members
//! too.

use std::io;
use std::ops::Range;

use super::pending::PendingSource;
use crate::input::archive::{Archive, SevenZip, Zip, ends_in_zip, zip_tail_len};
use crate::input::{Content, Fault, HEAD_LEN, MAX_DEPTH, Peek, Region, Unpacking, detect};
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::text::Role;

/// The most zips that may be concatenated. They are found from the last to the first, so all are
/// held in memory at once.
const MAX_JOINED_ZIPS: usize = 1000;

impl<'a, M: Mode> Feed<'a, M> {
    /// Searches a `region` that is a 7z or ends in a zip. `content` is the format that its first
    /// bytes show.
    pub(super) fn open_region(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        content: Content,
        mut region: Region,
    ) {
        let pending = &PendingSource { role: Role::Member, ..pending.clone() };
        if content == Content::Archive(Archive::SevenZip) {
            let archive = match SevenZip::new(region.clone()) {
                Ok(archive) => archive,
                Err(error) => return self.report_unopened(context, pending, error, &mut region),
            };
            let (unclaimed, end) = (archive.unclaimed(), archive.end);
            self.open_seven_zip(context, pending, archive);
            match unclaimed {
                Ok(_) if pending.opener.decoding.parses() => {}
                Ok(ranges) => ranges
                    .into_iter()
                    .for_each(|range| self.unpack_range(context, pending, &region, range)),
                Err(error) => Self::report_error(context, pending, error),
            }
            return self.unpack_range(context, pending, &region, end..u64::MAX);
        }
        let (zips, found) = find_zips(pending, content, &region);
        let mut before = region.slice(0..zips.first().map_or(u64::MAX, |first| first.range.start));
        match found {
            Err(error) => self.report_unopened(context, pending, error, &mut before),
            Ok(()) if before.len() > 0 || zips.is_empty() => {
                self.unpack(context, &pending.without_unpacking(), &mut before)
            }
            Ok(()) => {}
        }
        let next_starts =
            Vec::from_iter(zips.iter().skip(1).map(|next| next.range.start).chain([u64::MAX]));
        for (index, (zip, next_start)) in zips.into_iter().zip(next_starts).enumerate() {
            let named =
                if index == 0 { pending.clone() } else { pending.at_offset(zip.range.start) };
            for unclaimed in self.open_zip(context, &named, &zip) {
                self.unpack_unclaimed(context, pending, &region, unclaimed);
            }
            self.unpack_range(context, pending, &region, zip.range.end..next_start);
        }
    }

    /// Searches a `range` of `region` that lies inside a zip, and belongs to no member in its
    /// directory.
    fn unpack_unclaimed(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        region: &Region,
        range: Range<u64>,
    ) {
        let Some((unclaimed, mut bytes)) = Self::skip_padding(context, pending, region, range)
        else {
            return;
        };
        let content = match bytes.bytes_at(0, HEAD_LEN) {
            Ok(head) => detect::detect(&head, &[]),
            Err(error) => return Self::report_error(context, &unclaimed, error),
        };
        if content.is_packed() && content != Content::Archive(Archive::Zip) {
            return self.unpack(context, &unclaimed, &mut bytes);
        }
        // Updating a zip in place can leave old members and an old directory here. They look like a
        // zip, but the offsets in that directory point outside these bytes.
        self.unpack(context, &unclaimed.without_unpacking(), &mut bytes);
        self.search_unlisted(context, &unclaimed, &bytes);
    }

    /// Searches a `range` of `region` as a member that is named by its offset.
    fn unpack_range(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        region: &Region,
        range: Range<u64>,
    ) {
        if let Some((trailing, mut bytes)) = Self::skip_padding(context, pending, region, range) {
            self.unpack(context, &trailing, &mut bytes);
        }
    }

    /// Skips the zeros at the start of a `range` of `region`. Returns the remaining bytes and their
    /// source, unless there are none or they are no longer wanted.
    fn skip_padding(
        context: &mut Context<'_, 'a, M>,
        pending: &PendingSource,
        region: &Region,
        range: Range<u64>,
    ) -> Option<(PendingSource, Region)> {
        if range.start >= range.end.min(region.len()) || Self::should_stop(context, pending) {
            return None;
        }
        let mut rest = Peek::new(region.slice(range.clone()));
        let has_more = rest
            .skip_padding()
            .and_then(|has_more| pending.budget().count_member().map(|()| has_more));
        let start = range.start + rest.position();
        match has_more {
            // The bytes count as a level of nesting, because each 7z in a row makes a copy of all
            // those after it.
            Ok(true) => Some((
                PendingSource { depth: pending.depth + 1, ..pending.at_offset(start) },
                region.slice(start..range.end),
            )),
            Ok(false) => None,
            Err(error) => {
                Self::report_error(context, pending, error);
                None
            }
        }
    }
}

/// Returns the zips in `region`, in order. The error is set if the bytes before the first of them
/// hold a zip that could not be opened.
fn find_zips(
    pending: &PendingSource,
    content: Content,
    region: &Region,
) -> (Vec<Zip>, io::Result<()>) {
    let mut zips = Vec::new();
    let mut rest = region.clone();
    let mut find = || {
        let mut head = [0; 32];
        let head_len = region.read_at(&mut head, 0)?;
        while rest.len() > 0
            && (content == Content::Archive(Archive::Zip)
                || ends_in_zip(&rest.tail(zip_tail_len(&head[..head_len]))?))
        {
            if pending.opener.unpacking != Unpacking::Everything {
                return Err(
                    Fault::Closed { format: "a file that ends in a zip", remedy: None }.into()
                );
            }
            if pending.depth >= MAX_DEPTH {
                return Err(Fault::TooDeep.into());
            }
            if zips.len() == MAX_JOINED_ZIPS {
                return Err(Fault::TooBig(format!(
                    "it is more than {MAX_JOINED_ZIPS} zips joined together"
                ))
                .into());
            }
            let zip = Zip::new(&rest)?;
            rest = rest.slice(0..zip.range.start);
            zips.push(zip);
        }
        Ok(())
    };
    let found = find();
    zips.reverse();
    (zips, found)
}
