//! Divides the needles among the filters.
//!
//! The scan costs the same for each needle, however many there are. Pieces and neighbours cost a pass over the text and then
//! little for each needle. So every choice of passes is priced, with each needle in the filter that suits it best.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::model::{Model, ScanPlan};
use super::neighbours::{self, GRAM_LENS, Neighbours};
use super::pieces::Pieces;
use super::scan::{Scan, ScanGroup};
use super::search::{Filter, Part, Search};
use super::segment::{Segment, Sketch};
use super::sieve::SieveBuilder;
use super::targets::EditTargets;
use crate::engine::approximate::pieces::cut;
use crate::engine::approximate::statistics::Statistics;
use crate::engine::list::merged::Merged;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;

/// The most neighbours in an index. Each takes 4 bytes, and twice that while it is built.
const MAX_ENTRIES: f64 = 100e6;

pub(crate) fn plan(targets: &Arc<EditTargets>, engine: Engine) -> AnyMatcher {
    let (mut ids, mut searches) = (Vec::from_iter(0..targets.letters.needles.count()), Vec::new());
    while let Some(reading) = ids.first().map(|&id| targets.readings[id as usize]) {
        let own = Vec::from_iter(ids.extract_if(.., |id| targets.readings[*id as usize] == reading));
        searches.push(Search::boxed(targets, reading, parts(targets, &own, engine)));
    }
    Merged::of(searches, targets.max_match_len())
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Scan,
    Pieces,
    Neighbours(usize),
}

/// Needles that are alike in their strand, their length, their exact ends and how much each position accepts, so that one plan serves them.
struct Shape {
    ids: Arc<[u32]>,
    /// The first is the scan.
    options: Vec<Estimate>,
}

/// What a method makes of all the needles of a shape.
struct Estimate {
    method: Method,
    cost: f64,
    /// How many pieces or neighbours there are.
    entries: f64,
    segments: Arc<[Segment]>,
}

impl Shape {
    fn all(targets: &EditTargets, ids: &[u32], model: &Model) -> Vec<Self> {
        let mut shapes = BTreeMap::<_, Vec<u32>>::new();
        for target in ids.iter().map(|&id| targets.letters.get(id)) {
            let kinds = (0..target.len()).map(|at| (at, target.weight(at).to_bits(), target.codes(at).count_ones()));
            let unusual = Vec::from_iter(kinds.filter(|&(_, weight, codes)| (weight, codes) != (1f64.to_bits(), 1)));
            let outline = (targets.letters.is_reverse(target.id), target.len(), target.loose.start, target.loose.end);
            shapes.entry((outline, unusual)).or_default().push(target.id);
        }
        shapes.into_values().map(|ids| Self::new(targets, ids, model)).collect()
    }

    fn new(targets: &EditTargets, ids: Vec<u32>, model: &Model) -> Self {
        let (sketch, edits, count) = (Sketch::new(&targets.letters, &ids), targets.limits.edits, ids.len() as f64);
        let estimate = |method, (cost, entries): (f64, f64), segments: Vec<Segment>| Estimate {
            method,
            cost: cost * count,
            entries: entries * count,
            segments: segments.into(),
        };
        let ScanPlan { segments, cost } = model.scan(&sketch);
        let pieces =
            Vec::from_iter(cut(&sketch.target, edits).into_iter().map(|positions| Segment { positions, allowance: 0 }));
        let mut options = vec![
            estimate(Method::Scan, (cost, 0.0), segments),
            estimate(Method::Pieces, (model.pieces(&sketch, &pieces), pieces.len() as f64), pieces),
        ];
        options.extend(GRAM_LENS.filter_map(|gram| {
            let seedings = neighbours::seedings(&sketch, gram, edits);
            let estimates =
                seedings.map(|seeds| estimate(Method::Neighbours(gram), model.neighbours(&sketch, &seeds), seeds));
            estimates.min_by(|a, b| a.cost.total_cmp(&b.cost))
        }));
        Self { ids: ids.into(), options }
    }

    /// The scan is always allowed.
    fn best(&self, allowed: &[Method]) -> &Estimate {
        let options = self.options.iter().filter(|option| allowed.contains(&option.method));
        options.fold(&self.options[0], |best, option| if option.cost < best.cost { option } else { best })
    }
}

/// The cost of all the needles, if they have these methods to choose from.
fn total_cost(shapes: &[Shape], allowed: &[Method], text: &Statistics) -> f64 {
    let chosen = Vec::from_iter(shapes.iter().map(|shape| shape.best(allowed)));
    let pass = |&method: &Method| {
        let own = chosen.iter().filter(|estimate| estimate.method == method);
        let entries = own.clone().map(|estimate| estimate.entries).sum::<f64>();
        match (method, own.flat_map(|estimate| &estimate.segments[..]).map(|it| it.positions.len()).min()) {
            (_, None) | (Method::Scan, _) => 0.0,
            (Method::Pieces, Some(shortest)) => text.piece_search(entries, shortest),
            (Method::Neighbours(_), _) if entries > MAX_ENTRIES => f64::INFINITY,
            (Method::Neighbours(gram), _) => <[f64; 2]>::from(Statistics::gram_search(gram)).iter().sum(),
        }
    };
    chosen.iter().map(|estimate| estimate.cost).chain(allowed.iter().map(pass)).sum()
}

fn parts(targets: &EditTargets, ids: &[u32], engine: Engine) -> Vec<Part> {
    let model = Model::new(targets, ids);
    let shapes = Shape::all(targets, ids, &model);
    let indexes = GRAM_LENS.map(Method::Neighbours).chain([Method::Scan]);
    let choices = indexes.flat_map(|index| [[index, Method::Scan], [index, Method::Pieces]]);
    let priced = choices.map(|allowed| (total_cost(&shapes, &allowed, &model.text), allowed));
    let (_, allowed) = priced.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are choices");
    let method_of = |shape: &Shape| match engine {
        Engine::Auto => shape.best(&allowed).method,
        Engine::Simd | Engine::Linear => Method::Scan,
        _ => Method::Pieces,
    };
    let (edits, gaps) = (targets.limits.edits, targets.limits.gaps);
    let part = |method: Method| {
        let own = Vec::from_iter(shapes.iter().filter(|shape| method_of(shape) == method));
        let ids = Vec::from_iter(own.iter().flat_map(|shape| shape.ids.iter().copied()));
        let sieve = SieveBuilder::new((edits, gaps), model.text.is_dna);
        let filter = match method {
            _ if own.is_empty() => return None,
            Method::Scan => None,
            Method::Pieces => Some(Filter::Pieces(Pieces::new(targets, &ids, engine, sieve).into())),
            Method::Neighbours(gram) => {
                let groups = own.iter().map(|&shape| (&shape.ids[..], &shape.best(&allowed).segments[..]));
                Some(Filter::Neighbours(Neighbours::new(targets, gram, &Vec::from_iter(groups), sieve)))
            }
        };
        let groups =
            own.iter().map(|shape| ScanGroup { ids: shape.ids.clone(), segments: shape.options[0].segments.clone() });
        let scan_cost = own.iter().map(|shape| shape.options[0].cost).sum();
        let verifying = model.verifying(targets.letters.needles.shortest_of(&ids));
        Some(Part::new(filter, Scan::new(groups.collect(), gaps), scan_cost, verifying))
    };
    [Method::Scan, Method::Pieces].into_iter().chain(GRAM_LENS.map(Method::Neighbours)).filter_map(part).collect()
}
