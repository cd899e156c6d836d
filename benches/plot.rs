//! Draws docs/performance.svg from the tables in docs/performance.md.

use plotters::coord::Shift;
use plotters::prelude::*;

const FONT: (&str, u32) = ("sans-serif", 14);
const TITLE: (&str, u32) = ("sans-serif", 18);
const ROW_HEIGHT: u32 = 16;
const COLOURS: [RGBColor; 3] = [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115)];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Returns the cells of each row of the first table whose header starts with `title`.
fn table<'a>(page: &'a str, title: &str) -> Vec<Vec<&'a str>> {
    let head = format!("| {title} |");
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with(&head))
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    rows.map(|row| row.split('|').skip(1).map(str::trim).collect()).collect()
}

fn number(cell: &str) -> f64 {
    cell.split(['×', ',']).next().unwrap().parse().unwrap()
}

/// Returns the rows that compare the command with other tools, last first.
fn command_rows(page: &str) -> Vec<Vec<&str>> {
    let titles = [
        "One pattern",
        "Lists",
        "Sequences",
        "Lines",
        "Conditions and motifs",
        "Scripts and output",
        "Mismatches",
        "Edits",
        "Gaps",
        "Reads and archives",
    ];
    let mut rows: Vec<_> = titles.iter().flat_map(|title| table(page, title)).collect();
    rows.reverse();
    rows
}

fn command(area: &Area, rows: &[Vec<&str>]) {
    let mut chart = ChartBuilder::on(area)
        .caption("The command against the fastest peer", TITLE)
        .margin(12)
        .x_label_area_size(24)
        .y_label_area_size(480)
        .build_cartesian_2d((0.5..500.0).log_scale(), (0..rows.len() - 1).into_segmented())
        .unwrap();
    let work = |place: &SegmentValue<usize>| match place {
        SegmentValue::CenterOf(row) => rows[*row][0].replace('`', ""),
        _ => String::new(),
    };
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(FONT)
        .y_labels(rows.len())
        .y_label_formatter(&work);
    mesh.x_label_formatter(&|ratio| format!("{ratio}×")).draw().unwrap();
    for (place, row) in rows.iter().enumerate() {
        let low = SegmentValue::Exact(place);
        let high = SegmentValue::Exact(place + 1);
        let mut bar = Rectangle::new([(1.0, low), (number(row[3]), high)], COLOURS[0].filled());
        bar.set_margin(4, 4, 0, 0);
        chart.draw_series([bar]).unwrap();
    }
}

fn kernel(area: &Area, page: &str) {
    let rows = table(page, "Text");
    let mut chart = ChartBuilder::on(area)
        .caption("The library against memchr::memmem, by pattern length", TITLE)
        .margin(24)
        .x_label_area_size(24)
        .y_label_area_size(50)
        .build_cartesian_2d(2..12u32, (1.0..400.0).log_scale())
        .unwrap();
    let mut mesh = chart.configure_mesh();
    mesh.light_line_style(TRANSPARENT)
        .label_style(FONT)
        .x_label_formatter(&|power| (1 << power).to_string());
    mesh.y_label_formatter(&|ratio| format!("{ratio}×")).draw().unwrap();
    for (rows, colour) in rows.chunk_by(|a, b| a[0] == b[0]).zip(COLOURS) {
        let points = rows.iter().map(|row| (number(row[1]).log2() as u32, number(row[3])));
        let line = chart.draw_series(LineSeries::new(points, colour.stroke_width(2))).unwrap();
        line.label(rows[0][0])
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2)));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(FONT)
        .draw()
        .unwrap();
}

fn main() {
    let page = std::fs::read_to_string("docs/performance.md").unwrap();
    let rows = command_rows(&page);
    let height = 80 + ROW_HEIGHT * rows.len() as u32;
    let canvas = SVGBackend::new("docs/performance.svg", (1100, height + 340)).into_drawing_area();
    canvas.fill(&WHITE).unwrap();
    let (top, bottom) = canvas.split_vertically(height);
    command(&top, &rows);
    kernel(&bottom, &page);
    canvas.present().unwrap();
}
