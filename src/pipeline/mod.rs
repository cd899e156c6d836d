//! From inputs to a sink: blocks are searched on any thread, and their findings are put together in
//! order.
//!
//! [`unpack`] opens the inputs, and [`feed`] cuts each text into blocks. The [`boundary`] module
//! applies a [`Mode`](mode::Mode) to each block, and the [`schedule`] puts the outcomes back in
//! order. [`dispatch`] then follows the texts one by one, and has the mode's reducer pass results
//! to the [`Sink`].

mod boundary;
mod column;
mod criteria;
mod dispatch;
mod feed;
mod finder;
mod forms;
mod found;
mod mode;
pub mod modes;
mod newlines;
mod pairs;
mod run;
pub mod samples;
mod schedule;
mod search;
mod settings;
mod sink;
mod slice;
mod text;
mod unpack;
mod window;
mod words;

pub use column::{ColumnError, ColumnMatch, ColumnSearch, ColumnSettings};
pub use criteria::{Criteria, FallbackSearcher, FallbackUse, UnfitFiles};
pub use forms::Forms;
pub use found::Found;
pub use schedule::Threads;
pub use search::Search;
pub use settings::{NeededRecordLen, ReadSettings};
pub use sink::{BatchSink, Producer, Sink};
pub use slice::{SliceCursor, SliceSearch};
pub use words::Words;
