//! The limit on the process's address space, which `ulimit -v` and some job schedulers set.

/// Returns the limit in bytes, if there is one.
pub fn address_space_limit() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::As).current;
    #[cfg(not(unix))]
    None
}
