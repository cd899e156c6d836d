//! Gives a new file the owner, group, permissions and access control list (ACL) of the file that it
//! replaces.

use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

/// Makes `options` create a file that only its owner can open.
pub fn make_private(options: &mut OpenOptions) {
    options.mode(0o600);
}

/// Copies who may use the file at `old` to `new`, which must have been created private.
///
/// Only root can give a file away, and some file systems have no owners or permissions. Whatever
/// cannot be copied leaves the new file stricter than the old one, never more open.
pub fn copy(old: &Path, new: &File, _new_path: &Path) -> io::Result<()> {
    // The old file need not be readable, but it was checked to be writable.
    let old = File::options().write(true).open(old)?;
    let wanted = old.metadata()?;
    let _ = fchown(new, None, Some(wanted.gid()));
    let _ = fchown(new, Some(wanted.uid()), None);
    let actual = new.metadata()?;
    let keeps_group = actual.gid() == wanted.gid();

    // Leaving out the higher bits drops setuid and setgid, which were granted to the old content.
    let [owner, mut group, mut others] = [6, 3, 0].map(|shift| (wanted.mode() >> shift) & 0o7);
    if !keeps_group {
        // Members of the old group now count as others, and some who were others are in the new
        // group.
        group &= others;
        others = group;
    }
    if actual.uid() != wanted.uid() {
        // The old owner now counts as a member of the group, or as one of the others.
        group &= owner;
        others &= owner;
    }
    match acl::copy(&old, new, keeps_group) {
        Ok(ModeBits::SetByAcl) => return Ok(()),
        Ok(ModeBits::Unset) => {}
        // An ACL may deny what the mode bits allow, so without it only the owner is safe.
        Err(_) => (group, others) = (0, 0),
    }
    let _ = new.set_permissions(Permissions::from_mode(owner << 6 | group << 3 | others));
    Ok(())
}

/// Whether copying an ACL has set the file's mode bits too.
enum ModeBits {
    #[cfg_attr(
        not(target_os = "linux"),
        expect(dead_code, reason = "elsewhere an ACL is apart from the mode")
    )]
    SetByAcl,
    Unset,
}

#[cfg(target_os = "linux")]
mod acl {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::Errno;

    use super::{File, ModeBits, io};

    const POSIX_ACL: &str = "system.posix_acl_access";
    const NFS4_ACL: &str = "system.nfs4_acl";
    /// Linux's limit on the value of an extended attribute.
    const MAX_LEN: usize = 64 << 10;

    /// Fails if there is an ACL and the group has changed, since its entry for the file's group
    /// would then be another's.
    pub fn copy(old: &File, new: &File, keeps_group: bool) -> io::Result<ModeBits> {
        let mut acl = vec![0; MAX_LEN];
        for name in [POSIX_ACL, NFS4_ACL] {
            match fgetxattr(old, name, &mut acl[..]) {
                Ok(_) if !keeps_group => return Err(Errno::PERM.into()),
                Ok(len) => {
                    fsetxattr(new, name, &acl[..len], XattrFlags::empty())?;
                    return Ok(ModeBits::SetByAcl);
                }
                Err(Errno::NODATA | Errno::NOTSUP) => {}
                Err(error) => return Err(error.into()),
            }
        }
        // The new file may have inherited its folder's default ACL, which the old file did not
        // have.
        match fremovexattr(new, POSIX_ACL) {
            Ok(()) | Err(Errno::NODATA | Errno::NOTSUP) => Ok(ModeBits::Unset),
            Err(error) => Err(error.into()),
        }
    }
}

#[cfg(target_vendor = "apple")]
#[allow(unsafe_code)]
mod acl {
    use std::os::fd::AsRawFd;

    use super::{File, ModeBits, io};

    /// An ACL on macOS names its users and groups, so it means the same whichever group the file
    /// has.
    pub fn copy(old: &File, new: &File, _keeps_group: bool) -> io::Result<ModeBits> {
        // SAFETY: both descriptors are open, and a null state asks for the default one.
        match unsafe {
            libc::fcopyfile(
                old.as_raw_fd(),
                new.as_raw_fd(),
                std::ptr::null_mut(),
                libc::COPYFILE_ACL,
            )
        } {
            0 => Ok(ModeBits::Unset),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
mod acl {
    use super::{File, ModeBits, io};

    /// ACLs are not read on other systems.
    pub fn copy(_old: &File, _new: &File, _keeps_group: bool) -> io::Result<ModeBits> {
        Ok(ModeBits::Unset)
    }
}
