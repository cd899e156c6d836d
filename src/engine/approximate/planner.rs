//! Assigns needles to filters.
//!
//! Without a filter, every needle adds the same cost, however many there are. A filter costs one
//! pass over the text, and then little for each needle. So the planner adds filters greedily, for
//! as long as one saves more than its pass costs, and gives each needle to the chosen filter that
//! is cheapest for it. Costs are in picoseconds for each byte of text.

use super::statistics::TextStatistics;
use crate::engine::options::Engine;

/// A filter that the planner can choose. `N` says which index of seeds is built, and how.
pub(crate) enum FilterChoice<N> {
    Pieces,
    Index(N),
}

/// What one item would cost in a filter.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    /// The time saved, compared with searching for the item without a filter.
    pub(crate) saving: f64,
    /// How many pieces or seeds the item has, and the length of the shortest.
    pub(crate) seeds: usize,
    pub(crate) shortest_seed: usize,
    /// How many entries the item adds to a neighbour index.
    pub(crate) entries: f64,
}

/// The costs of one kind of search. They are given for numbered *items*, each a needle or a class
/// of similar needles.
pub(crate) trait CostModel {
    type IndexSetup;
    /// The most seeds that one neighbour index can number.
    const MAX_SEEDS: usize;

    fn text(&self) -> &TextStatistics;

    /// The most entries that all the neighbour indices may have together.
    fn max_entries(&self) -> f64;

    /// Returns the items on which the filters are compared, as representatives of all `items`.
    fn sample(&self, items: &[u32]) -> Vec<u32>;

    /// Returns the neighbour indices that are worth considering for `items`.
    fn index_setups(&self, items: &[u32]) -> Vec<Self::IndexSetup>;

    /// Returns a function that estimates an item in `filter`, or gives `None` if the filter can't
    /// take the item.
    fn estimator(
        &self,
        filter: &FilterChoice<Self::IndexSetup>,
    ) -> impl FnMut(u32) -> Option<Estimate>;

    /// Returns the cost of building a neighbour index for `items` and of looking the text's grams
    /// up in it. Each of `items` stands for `scale` in the whole list.
    fn index_pass(&self, setup: &Self::IndexSetup, items: &[(u32, Estimate)], scale: f64) -> f64;
}

/// The planner's result. No filter's list of items is empty.
pub(crate) struct Assignment<N> {
    pub(crate) filtered: Vec<(FilterChoice<N>, Vec<u32>)>,
    pub(crate) unfiltered: Vec<u32>,
}

/// Assigns `items` to filters. `Engine::Simd` and `Engine::Linear` force no filter, and the WFR
/// engines force pieces.
pub(crate) fn assign<M: CostModel>(
    model: &M,
    items: Vec<u32>,
    engine: Engine,
) -> Assignment<M::IndexSetup> {
    match engine {
        Engine::Auto => assign_by_cost(model, items),
        _ if items.is_empty() => Assignment { filtered: Vec::new(), unfiltered: items },
        Engine::Simd | Engine::Linear => Assignment { filtered: Vec::new(), unfiltered: items },
        _ => Assignment { filtered: vec![(FilterChoice::Pieces, items)], unfiltered: Vec::new() },
    }
}

fn assign_by_cost<M: CostModel>(model: &M, mut items: Vec<u32>) -> Assignment<M::IndexSetup> {
    let (mut filtered, mut entries_left) = (Vec::new(), model.max_entries());
    // The sample may miss a kind of item, and an index may fill up, so the items that are left over
    // get another round.
    while !items.is_empty() {
        let filters = choose_filters(model, &items, entries_left);
        let mut estimators = Vec::from_iter(filters.iter().map(|filter| model.estimator(filter)));
        let (mut taken, mut seeds) = (vec![Vec::new(); filters.len()], vec![0; filters.len()]);
        let untaken = items.len();
        items.retain(|&item| {
            let estimates =
                estimators.iter_mut().enumerate().filter_map(|(nth, of)| Some((nth, of(item)?)));
            let fits = |(nth, estimate): &(usize, Estimate)| {
                let has_room = matches!(filters[*nth], FilterChoice::Pieces)
                    || seeds[*nth] + estimate.seeds <= M::MAX_SEEDS;
                estimate.saving > 0.0 && has_room && estimate.entries <= entries_left
            };
            let Some((best, estimate)) =
                estimates.filter(fits).max_by(|a, b| a.1.saving.total_cmp(&b.1.saving))
            else {
                return true;
            };
            entries_left -= estimate.entries;
            seeds[best] += estimate.seeds;
            taken[best].push(item);
            false
        });
        drop(estimators);
        filtered.extend(filters.into_iter().zip(taken).filter(|(_, items)| !items.is_empty()));
        if items.len() == untaken {
            break;
        }
    }
    Assignment { filtered, unfiltered: items }
}

/// Returns the filters that are worth their passes, judged on a sample of `items`.
fn choose_filters<M: CostModel>(
    model: &M,
    items: &[u32],
    max_entries: f64,
) -> Vec<FilterChoice<M::IndexSetup>> {
    let sample = model.sample(items);
    let scale = items.len() as f64 / sample.len() as f64;
    let indices = model.index_setups(items).into_iter().map(FilterChoice::Index);
    let mut unchosen =
        Vec::from_iter([FilterChoice::Pieces].into_iter().chain(indices).map(|filter| {
            let estimates = Vec::from_iter(sample.iter().copied().map(model.estimator(&filter)));
            (filter, estimates)
        }));
    // For each item of the sample, this is its estimate in the best of the filters that have been
    // chosen so far.
    let mut current =
        vec![Estimate { saving: 0.0, seeds: 0, shortest_seed: 0, entries: 0.0 }; sample.len()];
    let mut chosen = Vec::new();
    loop {
        let net_saving = |(filter, estimates): &(FilterChoice<_>, Vec<Option<Estimate>>)| {
            let (mut moved, mut saving, mut entries) = (Vec::new(), 0.0, 0.0);
            for ((&item, old), new) in sample.iter().zip(&current).zip(estimates) {
                let new = new.filter(|new| new.saving > old.saving);
                saving += new.map_or(0.0, |new| new.saving - old.saving);
                entries += new.unwrap_or(*old).entries;
                moved.extend(new.map(|new| (item, new)));
            }
            let shortest = moved.iter().map(|(_, estimate)| estimate.shortest_seed).min()?;
            let seeds = moved.iter().map(|(_, estimate)| estimate.seeds).sum::<usize>();
            let pass = match filter {
                FilterChoice::Pieces => model.text().piece_search(seeds as f64 * scale, shortest),
                FilterChoice::Index(setup) => model.index_pass(setup, &moved, scale),
            };
            Some(saving * scale - pass).filter(|&net| net > 0.0 && entries * scale <= max_entries)
        };
        let savings = unchosen
            .iter()
            .enumerate()
            .filter_map(|(nth, filter)| Some((nth, net_saving(filter)?)));
        let Some((best, _)) = savings.max_by(|a, b| a.1.total_cmp(&b.1)) else { return chosen };
        let (filter, estimates) = unchosen.remove(best);
        for (old, new) in current.iter_mut().zip(estimates) {
            *old = new.filter(|new| new.saving > old.saving).unwrap_or(*old);
        }
        chosen.push(filter);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each item has a saving in each of two indices, and none in pieces. A pass costs 10, and an
    /// item takes one entry.
    struct FixedSavings {
        savings: Vec<[f64; 2]>,
        max_entries: f64,
    }

    impl CostModel for FixedSavings {
        type IndexSetup = usize;
        const MAX_SEEDS: usize = 3;

        fn text(&self) -> &TextStatistics {
            unreachable!("no item suits pieces")
        }

        fn max_entries(&self) -> f64 {
            self.max_entries
        }

        fn sample(&self, items: &[u32]) -> Vec<u32> {
            items.to_vec()
        }

        fn index_setups(&self, _: &[u32]) -> Vec<usize> {
            vec![0, 1]
        }

        fn estimator(&self, filter: &FilterChoice<usize>) -> impl FnMut(u32) -> Option<Estimate> {
            move |item| {
                let FilterChoice::Index(index) = *filter else { return None };
                Some(Estimate {
                    saving: self.savings[item as usize][index],
                    seeds: 1,
                    shortest_seed: 8,
                    entries: 1.0,
                })
            }
        }

        fn index_pass(&self, _: &usize, _: &[(u32, Estimate)], _: f64) -> f64 {
            10.0
        }
    }

    /// Returns the items of each index that was chosen.
    fn indexed(savings: &[[f64; 2]], max_entries: f64) -> Vec<Vec<u32>> {
        let model = FixedSavings { savings: savings.to_vec(), max_entries };
        let assignment = assign(&model, (0..savings.len() as u32).collect(), Engine::Auto);
        let lists = Vec::from_iter(assignment.filtered.into_iter().map(|(_, items)| items));
        assert_eq!(lists.concat().len() + assignment.unfiltered.len(), savings.len());
        lists
    }

    #[test]
    fn item_moves_to_a_second_filter_only_if_that_repays_its_pass() {
        assert_eq!(indexed(&[[100.0, -1.0], [50.0, 70.0], [-1.0, -1.0]], 9.0), [[0], [1]]);
        assert_eq!(indexed(&[[100.0, -1.0], [50.0, 55.0], [-1.0, -1.0]], 9.0), [[0, 1]]);
        assert!(indexed(&[[9.0, 9.0]], 9.0).is_empty());
    }

    #[test]
    fn full_index_gets_a_second_one_but_memory_stays_limited() {
        assert_eq!(indexed(&[[20.0, 0.0]; 6], 6.0), [[0, 1, 2], [3, 4, 5]]);
        assert!(indexed(&[[20.0, 0.0]; 6], 5.0).is_empty());
    }
}
