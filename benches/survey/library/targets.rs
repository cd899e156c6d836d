//! The six kinds of library search that have a speed target. Matches don't overlap in any of them.

use std::fmt;

use fastrand::Rng;

use super::LibraryRow;
use super::work::{Call, Case};
use crate::arguments::Arguments;
use crate::report::{FLOOR, Measured, Summary};
use crate::row::{Failure, Row, Times};
use crate::shape::{Length, Shape, pick};

/// The geometric mean that all the rows together should reach.
const OVERALL_TARGET: f64 = 2.0;
const LARGE_SIZES: &[usize] = &[100_000, 500_000, 1_000_000, 5_000_000];
const LIST_SIZES: &[usize] = &[100_000, 500_000, 1_000_000];

struct Target {
    work: &'static str,
    /// The geometric mean that the rows should reach.
    ratio: f64,
    sizes: &'static [usize],
    pattern_counts: &'static [usize],
    has_long_patterns: bool,
    includes_building: bool,
}

const ONE_PATTERN: Target = Target {
    work: "One pattern in 100 KB to 5 MB, built beforehand",
    ratio: 1.7,
    sizes: LARGE_SIZES,
    pattern_counts: &[1],
    has_long_patterns: true,
    includes_building: false,
};

static TARGETS: [Target; 6] = [
    Target {
        work: "One pattern in up to 1 KB, built beforehand",
        ratio: 1.0,
        sizes: &[16, 64, 200, 1000],
        ..ONE_PATTERN
    },
    ONE_PATTERN,
    Target { work: "The same, with building", ratio: 1.4, includes_building: true, ..ONE_PATTERN },
    Target {
        work: "One pattern in 10 KB, with building",
        ratio: 0.8,
        sizes: &[10_000],
        includes_building: true,
        ..ONE_PATTERN
    },
    Target {
        work: "2 to 64 patterns of up to 16 bytes",
        ratio: 2.0,
        sizes: LIST_SIZES,
        pattern_counts: &[2, 3, 5, 8, 16, 32, 64],
        has_long_patterns: false,
        includes_building: false,
    },
    Target {
        work: "Longer lists",
        ratio: 3.4,
        sizes: LIST_SIZES,
        pattern_counts: &[200, 1000, 5000],
        ..ONE_PATTERN
    },
];

pub struct TargetRow {
    target: &'static Target,
    row: LibraryRow,
}

impl Row for TargetRow {
    const LETTER: char = 'T';
    const SAMPLE_SIZE: usize = 30 * TARGETS.len();

    fn draw(number: usize, rng: &mut Rng) -> Self {
        let target = &TARGETS[number % TARGETS.len()];
        let size = pick(rng, target.sizes);
        let pattern_count = pick(rng, target.pattern_counts);
        let mut shapes =
            std::iter::repeat_with(|| Shape { pattern_count, ..Shape::draw(rng, size) });
        let shape =
            shapes.find(|it| target.has_long_patterns || it.length != Length::Long).unwrap();
        let row = LibraryRow {
            shape,
            call: Call::FindNonOverlapping,
            case: Case::Exact,
            includes_building: target.includes_building,
        };
        Self { target, row }
    }

    fn group(&self) -> &'static str {
        self.target.work
    }

    fn measure(&self, rng: &mut Rng, arguments: &Arguments) -> Result<Times, Failure> {
        self.row.measure(rng, arguments)
    }
}

impl fmt::Display for TargetRow {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "targets {}", self.row.work())
    }
}

pub fn print_table(rows: &[Measured]) {
    if rows.is_empty() {
        return;
    }
    println!(
        "\n| The library | Rows | Geometric mean | Worst | Under {FLOOR}× | Target |\n|{}",
        "---|".repeat(6)
    );
    let print = |work: &str, summary: Option<Summary>, target: f64| {
        if let Some(summary) = summary {
            let verdict = if summary.geometric_mean < target { ", missed" } else { "" };
            println!("| {work} | {} | {target}×{verdict} |", summary.cells());
        }
    };
    for target in &TARGETS {
        let members = rows.iter().filter(|row| row.group == target.work);
        print(target.work, Summary::of(members), target.ratio);
    }
    print("All", Summary::of(rows), OVERALL_TARGET);
}
