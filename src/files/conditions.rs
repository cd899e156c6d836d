//! Adds the patterns of a query's `and` and `not` to its main patterns.

use std::sync::Arc;

use super::check::BuildError;
use super::query::Query;
use crate::pattern::Patterns;
use crate::pattern::condition::Terms;

/// Returns all the patterns that one search must find to judge the query's condition. The `main`
/// patterns keep their indexes.
pub fn with_condition(main: Arc<Patterns>, query: &Query) -> Result<Arc<Patterns>, BuildError> {
    if !query.has_condition() {
        return Ok(main);
    }
    let mut all = Arc::unwrap_or_clone(main);
    let required = query.and.iter().enumerate().map(|(number, it)| (it, Terms::required(number)));
    for (typed, term) in required.chain(query.not.iter().map(|it| (it, Terms::EXCLUDED))) {
        let mut reader = query.pattern_reader()?;
        reader.add(typed)?;
        all.append(reader.finish(), term)?;
    }
    Ok(all.into())
}
