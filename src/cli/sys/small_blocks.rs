//! Keeps the small blocks of memory that a thread frees, for the same thread to use again.
//!
//! In the search of a tree, one thread allocates the names and results of a batch of files, and
//! another frees them. glibc keeps only seven blocks of each size for a thread, and frees the rest
//! under the lock of the thread that allocated them. Waiting for that lock can take a tenth of the
//! search.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr;

/// A block of size class `n` has `n * STEP + STEP / 2` bytes, which are the sizes that glibc gives.
const STEP: usize = 16;
const CLASSES: usize = 32;
/// A thread keeps at most this many blocks of each class, which take 2 MiB in all. They are not
/// freed when it ends, since the command's threads are few.
const MAX_KEPT: usize = 256;

/// Freed blocks of one class. Each begins with the address of the next.
struct FreeList {
    first: Cell<*mut u8>,
    len: Cell<usize>,
}

thread_local! {
    static KEPT: [FreeList; CLASSES] = const {
        [const { FreeList { first: Cell::new(ptr::null_mut()), len: Cell::new(0) } }; _]
    };
}

#[inline(always)]
fn class_of(layout: Layout) -> Option<usize> {
    let class = (layout.size() + STEP / 2 - 1) / STEP;
    (class < CLASSES && layout.align() <= align_of::<usize>()).then_some(class)
}

/// Returns the layout to ask the system for, so that all the blocks of a class are alike. Its
/// alignment does not depend on the size, since resizing a block must keep it.
#[inline(always)]
pub fn rounded(layout: Layout) -> Layout {
    let size = class_of(layout).map_or(layout.size(), |class| class * STEP + STEP / 2);
    Layout::from_size_align(size, layout.align().max(align_of::<usize>())).unwrap_or(layout)
}

/// Returns a kept block that has the [`rounded`] layout, if there is one.
#[inline(always)]
pub fn take(layout: Layout) -> Option<*mut u8> {
    let class = class_of(layout)?;
    KEPT.with(|lists| {
        let FreeList { first, len } = &lists[class];
        len.set(len.get().checked_sub(1)?);
        // SAFETY: the list is not empty, and `keep` wrote an address into each of its blocks.
        Some(first.replace(unsafe { first.get().cast::<*mut u8>().read() }))
    })
}

/// Keeps `block` for reuse, and returns true, unless it is big or enough such blocks are kept.
///
/// # Safety
///
/// The block must have been allocated with the [`rounded`] layout, and must be out of use.
#[inline(always)]
pub unsafe fn keep(block: *mut u8, layout: Layout) -> bool {
    let Some(class) = class_of(layout) else { return false };
    KEPT.with(|lists| {
        let FreeList { first, len } = &lists[class];
        let has_room = len.get() < MAX_KEPT;
        if has_room {
            // SAFETY: the block is out of use, and has the size and the alignment of an address.
            unsafe { block.cast::<*mut u8>().write(first.replace(block)) };
            len.set(len.get() + 1);
        }
        has_room
    })
}

#[test]
fn blocks_keep_their_bytes_when_other_threads_free_and_resize_their_neighbours() {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut blocks = vec![Vec::<u8>::new(); 2000];
    for _ in 0..20 {
        let change = |(index, block): (usize, &mut Vec<u8>)| {
            assert!(block.iter().all(|&byte| byte == index as u8));
            let len = rng.usize(..CLASSES * STEP + 50);
            if rng.bool() {
                *block = vec![0; len];
                assert!(block.iter().all(|&byte| byte == 0));
                block.clear();
            }
            block.resize(len, index as u8);
            block.shrink_to_fit();
        };
        std::thread::scope(|scope| {
            scope.spawn(|| blocks.iter_mut().enumerate().for_each(change));
        });
    }
}
