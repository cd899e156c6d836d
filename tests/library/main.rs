//! Compares the library with a naive search.

mod any_case;
mod api;
mod columns;
mod edges;
mod edit_rule;
mod edits;
mod files;
mod growth;
mod kmers;
mod lists;
mod masks;
mod mismatches;
mod oracle;
mod seekable;
mod signature_rule;
mod signatures;
mod single;
mod skipping;
mod small;
