//! Prints the results as Markdown tables.

use crate::row::{Time, Times};
use crate::support::{duration, three_digits};

/// No row should be slower than this, as a fraction of its peer's speed.
pub const FLOOR: f64 = 0.8;

pub struct Measured {
    pub id: String,
    pub description: String,
    pub group: &'static str,
    pub times: Times,
}

/// The statistics of a set of rows.
pub struct Summary {
    pub rows: usize,
    pub geometric_mean: f64,
    pub worst: f64,
    pub under_floor: usize,
}

impl Summary {
    /// Returns `None` if there are no rows.
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Measured>) -> Option<Self> {
        let ratios = Vec::from_iter(rows.into_iter().map(|row| row.times.ratio()));
        let log_sum: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
        Some(Self {
            rows: ratios.len(),
            geometric_mean: (log_sum / ratios.len() as f64).exp(),
            worst: ratios.iter().copied().reduce(f64::min)?,
            under_floor: ratios.iter().filter(|&&ratio| ratio < FLOOR).count(),
        })
    }

    pub fn cells(&self) -> String {
        let [mean, worst] = [self.geometric_mean, self.worst].map(three_digits);
        format!("{} | {mean}× | {worst}× | {}", self.rows, self.under_floor)
    }
}

pub fn print_rows<'a>(rows: impl Iterator<Item = &'a Measured>) {
    let mut rows = Vec::from_iter(rows);
    rows.sort_by(|a, b| a.times.ratio().total_cmp(&b.times.ratio()));
    println!(
        "\n| Ratio | Row | Work | Pattern bytes | wfrgrep | Fastest peer |\n|{}",
        "---|".repeat(6)
    );
    for Measured { id, description, times, .. } in rows {
        let lens = match times.pattern_lens {
            [shortest, longest] if shortest == longest => shortest.to_string(),
            [shortest, longest] => format!("{shortest}-{longest}"),
        };
        let own = if times.is_own_peer { "none; our own " } else { "" };
        let [ours, theirs] = [times.ours, times.theirs].map(time);
        let ratio = three_digits(times.ratio());
        let peer = times.peer;
        println!("| {ratio}× | {id} | {description} | {lens} | {ours} | {own}{peer}, {theirs} |");
    }
}

fn time(time: Time) -> String {
    format!("{}{}", if time.was_stopped { "over " } else { "" }, duration(time.seconds))
}

/// Prints the statistics of each interface. The rows whose peer is wfrgrep itself are set apart,
/// since they do more work than their peer.
pub fn print_means(rows: &[Measured]) {
    if rows.is_empty() {
        return;
    }
    println!(
        "\n| Interface | Rows | Geometric mean | Worst | Under {FLOOR}× |\n|{}",
        "---|".repeat(5)
    );
    let groups = std::collections::BTreeSet::from_iter(rows.iter().map(|row| row.group));
    for (is_own_peer, note) in [(false, ""), (true, ", against our own plainer search")] {
        for &group in &groups {
            let is_member =
                |row: &&Measured| row.group == group && row.times.is_own_peer == is_own_peer;
            if let Some(summary) = Summary::of(rows.iter().filter(is_member)) {
                println!("| {group}{note} | {} |", summary.cells());
            }
        }
    }
}
