//! Gives a new file the owner, group and access control list (ACL) of the file that it replaces.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::path::Path;

/// The parts of a security descriptor, as `SECURITY_INFORMATION` flags.
const OWNER: u32 = 1;
const GROUP: u32 = 2;
const ACL: u32 = 4;

#[link(name = "advapi32")]
unsafe extern "system" {
    fn GetFileSecurityW(
        path: *const u16,
        parts: u32,
        descriptor: *mut c_void,
        len: u32,
        needed: *mut u32,
    ) -> i32;
    fn SetFileSecurityW(path: *const u16, parts: u32, descriptor: *const c_void) -> i32;
}

/// Does nothing: the standard library cannot create a file with an ACL, so it has its folder's
/// until [`copy`].
pub fn make_private(_options: &mut OpenOptions) {}

/// Copies who may use the file at `old` to the file at `new_path`. Fails if the old file has an ACL
/// that cannot be set.
pub fn copy(old: &Path, _new: &File, new_path: &Path) -> io::Result<()> {
    // A canonical path is not held to the limit of 260 characters.
    let wide = |path: &Path| {
        path.canonicalize().map(|path| Vec::from_iter(path.as_os_str().encode_wide().chain([0])))
    };
    let (old, new) = (wide(old)?, wide(new_path)?);
    let mut len = 0;
    // SAFETY: the path ends in a NUL, and with no buffer the call only writes the needed length.
    unsafe {
        GetFileSecurityW(old.as_ptr(), OWNER | GROUP | ACL, std::ptr::null_mut(), 0, &mut len)
    };
    if len == 0 {
        // The file system has no ACLs.
        return Ok(());
    }
    let mut descriptor = vec![0u64; (len as usize).div_ceil(8)];
    // SAFETY: the buffer is aligned, and has at least `len` bytes.
    if unsafe {
        GetFileSecurityW(
            old.as_ptr(),
            OWNER | GROUP | ACL,
            descriptor.as_mut_ptr().cast(),
            len,
            &mut len,
        )
    } == 0
    {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the path ends in a NUL, and the system has just filled the descriptor.
    let set =
        |parts| unsafe { SetFileSecurityW(new.as_ptr(), parts, descriptor.as_ptr().cast()) } != 0;
    // Only an administrator can give a file away.
    if set(OWNER | GROUP | ACL) || set(ACL) { Ok(()) } else { Err(io::Error::last_os_error()) }
}
