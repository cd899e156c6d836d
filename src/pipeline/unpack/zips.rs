//! Finds the archives that have a directory, zip and 7z, among the other bytes of a file.

use std::io;

use super::item::Item;
use crate::input::archive::{Archive, SevenZip, Zip, ends_in_zip, zip_tail_len};
use crate::input::{Content, Fault, MAX_DEPTH, Peek, Region, Unpacking};
use crate::pipeline::feed::{Context, Feed};
use crate::pipeline::mode::Mode;
use crate::pipeline::text::Role;

/// They are found from the last to the first, and so must all be held.
const MAX_JOINED_ZIPS: usize = 1000;

impl<'a, M: Mode> Feed<'a, M> {
    /// `content` is what `region` starts with.
    pub(super) fn open_region(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        content: Content,
        mut region: Region,
    ) {
        let item = &Item { role: Role::Part, ..item.clone() };
        if content == Content::Archive(Archive::SevenZip) {
            let archive = match SevenZip::new(region.clone()) {
                Ok(archive) => archive,
                Err(error) => return self.leave_closed(context, item, error, &mut region),
            };
            let end = archive.end;
            self.open_seven_zip(context, item, archive);
            return self.unpack_trailing(context, item, &region, end..u64::MAX);
        }
        let (zips, found) = find_zips(item, content, &region);
        let mut before = region.slice(0..zips.first().map_or(u64::MAX, |first| first.range.start));
        match found {
            Err(error) => self.leave_closed(context, item, error, &mut before),
            Ok(()) if before.len() > 0 || zips.is_empty() => self.unpack(context, &item.closed(), &mut before),
            Ok(()) => {}
        }
        let next_starts = Vec::from_iter(zips.iter().skip(1).map(|next| next.range.start).chain([u64::MAX]));
        for (index, (zip, next_start)) in zips.into_iter().zip(next_starts).enumerate() {
            let range = zip.range.clone();
            self.open_zip(context, &if index == 0 { item.clone() } else { item.trailing(range.start) }, zip);
            self.unpack_trailing(context, item, &region, range.end..next_start);
        }
    }

    fn unpack_trailing(
        &'a self,
        context: &mut Context<'_, 'a, M>,
        item: &Item,
        region: &Region,
        range: std::ops::Range<u64>,
    ) {
        if range.start >= range.end.min(region.len()) || Self::is_over(context, item) {
            return;
        }
        let mut rest = Peek::new(region.slice(range.clone()));
        match rest.skip_padding() {
            // It counts as a level, since each 7z in a row takes a copy of all those after it.
            Ok(true) => self.unpack(
                context,
                &Item { depth: item.depth + 1, ..item.trailing(range.start + rest.position()) },
                &mut rest,
            ),
            Ok(false) => {}
            Err(error) => Self::fail(context, item, error),
        }
    }
}

/// The zips of `region` in order, and why what stands before the first stays closed, if it should have been one too.
fn find_zips(item: &Item, content: Content, region: &Region) -> (Vec<Zip>, io::Result<()>) {
    let mut zips = Vec::new();
    let mut rest = region.clone();
    let mut find = || {
        let mut head = [0; 32];
        let head_len = region.read_at(&mut head, 0)?;
        while rest.len() > 0
            && (content == Content::Archive(Archive::Zip) || ends_in_zip(&rest.tail(zip_tail_len(&head[..head_len]))?))
        {
            match () {
                () if item.opener.unpacking != Unpacking::Everything => {
                    Err(Fault::Closed { format: "a file that ends in a zip", remedy: None })
                }
                () if item.depth >= MAX_DEPTH => Err(Fault::TooDeep),
                () if zips.len() == MAX_JOINED_ZIPS => {
                    Err(Fault::TooBig(format!("more than {MAX_JOINED_ZIPS} zips are joined in it")))
                }
                () => Ok(()),
            }?;
            let zip = Zip::new(rest.clone())?;
            rest = rest.slice(0..zip.range.start);
            zips.push(zip);
        }
        Ok(())
    };
    let found = find();
    zips.reverse();
    (zips, found)
}
