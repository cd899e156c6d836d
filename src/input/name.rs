//! What a file or a member of an archive is called.

use std::borrow::Cow;

#[derive(Clone, Debug, Default)]
pub struct Name {
    pub path: Vec<u8>,
    /// From the outermost archive inwards.
    pub members: Vec<Vec<u8>>,
}

impl Name {
    pub fn of_path(path: &[u8]) -> Self {
        Self { path: path.to_vec(), members: Vec::new() }
    }

    pub fn member(&self, member: &[u8]) -> Self {
        Self { path: self.path.clone(), members: [&self.members[..], &[member.to_vec()]].concat() }
    }

    /// As in `a.tar{b.zip}{c.txt}`.
    pub fn joined(&self) -> Cow<'_, [u8]> {
        let mut joined = Cow::from(&self.path);
        for member in &self.members {
            joined.to_mut().extend([b"{", &member[..], b"}"].concat());
        }
        joined
    }
}
