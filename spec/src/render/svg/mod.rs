//! A [`Plot`] as inline SVG.
//!
//! Plotting crates write fixed colours. Here shapes carry classes and `plot.css` colours them,
//! so that one drawing serves the light, dark and printed page.

mod scale;
mod thin;

use maud::{Markup, html};

use self::scale::{Place, Scale, Tick};
use self::thin::Point;
use crate::digits::{counted, exact};
use crate::escape::one_line;
use crate::plot::{Axis, Plot, Series, Style};

pub(super) const STYLE: &str = include_str!("plot.css");

const WIDTH: f64 = 520.0;
const LEFT: f64 = 74.0;
const RIGHT: f64 = WIDTH - 14.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 268.0;
const LEGEND_TOP: f64 = BOTTOM + 60.0;
const ROW: f64 = 18.0;
/// A generous mean width of a character. The font is the reader's, so it cannot be measured.
const CHARACTER: f64 = 6.7;
const SWATCH: f64 = 26.0;

/// Beyond this many points, shapes overlap into a smear, and dots show more.
const SHAPES: usize = 120;
const COLOURS: usize = 8;
const DASHES: [&str; 4] = ["7 4", "2 3", "10 3 2 3", "4 4"];
/// Circle, square, triangle, diamond, inverted triangle and cross, drawn from their centres.
const MARKERS: [&str; 6] = [
    "m-3 0a3 3 0 106 0a3 3 0 10-6 0",
    "m-3-3h6v6h-6z",
    "m0-4 4 7h-8z",
    "m0-4 4 4-4 4-4-4z",
    "m0 4 4-7h-8z",
    "m-3-3 6 6m0-6-6 6",
];

/// How one series is told from the others: by colour, and also without it.
struct Pen {
    class: String,
    style: Style,
    dashes: Option<&'static str>,
    marker: &'static str,
    dots: bool,
    /// Whether a plain line carries a few markers, and where the first one is.
    tagged: Option<f64>,
}

pub(super) fn draw(plot: &Plot) -> Markup {
    let points = || plot.series.iter().flat_map(|series| &series.points);
    let known = || points().filter(|[x, y]| !x.0.is_nan() && !y.0.is_nan());
    let x = Scale::fit(known().map(|point| point[0].0), plot.x.log, (LEFT, RIGHT));
    let y = Scale::fit(known().map(|point| point[1].0), plot.y.log, (BOTTOM, TOP));
    let pens = pens(&plot.series);
    let (legend, height) = legend(&plot.series, &pens);
    html! {
        svg.plot viewBox={ "0 0 " (WIDTH) " " (height) } role="img" aria-label=(one_line(&plot.title)) {
            (axes(plot, &x, &y))
            @for (series, pen) in plot.series.iter().zip(&pens) { (curve(series, pen, &x, &y)) }
            @if known().next().is_none() {
                text.mid x=(LEFT.midpoint(RIGHT)) y=(TOP.midpoint(BOTTOM)) { "no values to draw" }
            }
            (legend)
        }
    }
}

/// What a reader must know about the values that are not on the scales.
pub(super) fn remarks(plot: &Plot) -> Vec<String> {
    let remark = |series: &Series| {
        // A NaN between the points of a line is a break, which can be seen.
        let lost = series.points.iter().filter(|[x, y]| x.0.is_nan() != y.0.is_nan()).count();
        let seen =
            matches!(series.style, Style::Line | Style::Dashed) && lost < series.points.len();
        let lost = (lost > 0 && !seen).then(|| counted(lost as u64, "NaN"))?;
        Some(format!("Not drawn: {lost} in “{}”.", series.label))
    };
    plot.series.iter().filter_map(remark).collect()
}

fn pens(series: &[Series]) -> Vec<Pen> {
    let count = |series: &[Series], style| series.iter().filter(|x| x.style == style).count();
    let lines = count(series, Style::Line);
    let pen = |(index, one): (usize, &Series)| {
        let rank = count(&series[..index], one.style);
        Pen {
            class: format!("s{}", index % COLOURS),
            style: one.style,
            dashes: (one.style == Style::Dashed).then(|| DASHES[rank % DASHES.len()]),
            marker: MARKERS[index % MARKERS.len()],
            dots: has_markers(one.style) && one.points.len() > SHAPES,
            tagged: (one.style == Style::Line && lines > 2)
                .then(|| (rank as f64 + 0.5) / lines as f64),
        }
    };
    series.iter().enumerate().map(pen).collect()
}

fn has_markers(style: Style) -> bool {
    matches!(style, Style::Points | Style::LinePoints)
}

fn axes(plot: &Plot, x: &Scale, y: &Scale) -> Markup {
    let (x_ticks, y_ticks) = (x.ticks(), y.ticks());
    let columns = x_ticks.iter().map(|tick| format!("M{} {TOP}V{BOTTOM}", tenths(tick.at)));
    let rows = y_ticks.iter().map(|tick| format!("M{LEFT} {}H{RIGHT}", tenths(tick.at)));
    let x_bands = x.bands().map(|(a, b)| format!("M{a} {TOP}H{b}V{BOTTOM}H{a}z"));
    let y_bands = y.bands().map(|(a, b)| format!("M{LEFT} {a}V{b}H{RIGHT}V{a}z"));
    let bands: String = x_bands.chain(y_bands).collect();
    html! {
        path.grid d=(columns.chain(rows).collect::<String>()) {}
        @if !bands.is_empty() { path.band d=(bands) {} }
        path.frame d=(format!("M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}z")) {}
        g.mid {
            @for tick in &x_ticks { (tick_label(tick, (tick.at, BOTTOM + 17.0))) }
            g transform=(format!("translate({} {})", LEFT.midpoint(RIGHT), BOTTOM + 37.0)) {
                (axis_label(&plot.x, x, RIGHT - LEFT))
            }
            g transform=(format!("translate(13 {})rotate(-90)", TOP.midpoint(BOTTOM))) {
                (axis_label(&plot.y, y, BOTTOM - TOP))
            }
        }
        g.end { @for tick in &y_ticks { (tick_label(tick, (LEFT - 6.0, tick.at + 4.0))) } }
    }
}

fn tick_label(tick: &Tick, (x, y): Point) -> Markup {
    html! {
        text x=(tenths(x)) y=(tenths(y)) {
            (tick.label)
            @if let Some(exponent) = tick.exponent {
                tspan dy="-5" { (exponent.to_string().replace('-', "−")) }
            }
        }
    }
}

fn axis_label(axis: &Axis, scale: &Scale, room: f64) -> Markup {
    let mut label = one_line(&axis.label);
    if let Some(offset) = scale.offset() {
        label += &format!(" {} {}", if offset < 0.0 { '+' } else { '−' }, exact(offset.abs()));
    }
    fitted(&label, (0.0, 0.0), room)
}

/// Text that is squeezed if it would be wider than `room`.
fn fitted(text: &str, (x, y): Point, room: f64) -> Markup {
    let squeezed = (text_width(text) > room * 1.1).then_some(room);
    let glyphs = squeezed.map(|_| "spacingAndGlyphs");
    html! { text x=(tenths(x)) y=(y) textLength=[squeezed] lengthAdjust=[glyphs] { (text) } }
}

fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER
}

fn curve(series: &Series, pen: &Pen, x: &Scale, y: &Scale) -> Markup {
    let mut runs = vec![Vec::new()];
    let mut marked = Vec::new();
    for point in &series.points {
        match (x.place(point[0].0), y.place(point[1].0)) {
            (Some(Place::OnScale(x)), Some(Place::OnScale(y))) => {
                runs.last_mut().into_iter().for_each(|run| run.push((x, y)));
            }
            (Some(x), Some(y)) => {
                let [x, y] = [x, y].map(|(Place::OnScale(at) | Place::InBand(at))| at);
                marked.push((x, y));
                runs.push(Vec::new());
            }
            _ => runs.push(Vec::new()),
        }
    }
    marked.extend(runs.iter().filter(|run| has_markers(pen.style) || run.len() == 1).flatten());
    if let Some(phase) = pen.tagged {
        let all = runs.concat();
        let index = |quarter: u8| ((f64::from(quarter) + phase) / 4.0 * all.len() as f64) as usize;
        marked.extend((0..4).filter_map(|quarter| all.get(index(quarter))));
    }
    let lines: Vec<_> = runs.iter().map(|run| thin::line(run)).collect();
    stroke(pen, &lines, &thin::markers(&marked))
}

fn stroke(pen: &Pen, lines: &[Vec<Point>], marked: &[Point]) -> Markup {
    let pair = |&(x, y): &Point| format!("{} {}", tenths(x), tenths(y));
    let lines = lines.iter().filter(|line| line.len() > 1 && pen.style != Style::Points);
    let lines: String = lines
        .map(|line| format!("M{}", line.iter().map(pair).collect::<Vec<_>>().join(" ")))
        .collect();
    let (class, marker) = if pen.dots { ("dot", "h0") } else { ("mark", pen.marker) };
    let markers: String = marked.iter().map(|point| format!("M{}{marker}", pair(point))).collect();
    html! {
        @if !lines.is_empty() { path class=(pen.class) stroke-dasharray=[pen.dashes] d=(lines) {} }
        @if !markers.is_empty() { path class={ (pen.class) " " (class) } d=(markers) {} }
    }
}

/// The legend, in rows below the axes where it can cover no data, and the height of the whole.
fn legend(series: &[Series], pens: &[Pen]) -> (Markup, f64) {
    const START: f64 = 20.0;
    let (mut x, mut y) = (START, LEGEND_TOP);
    let mut entries = Vec::new();
    for (series, pen) in series.iter().zip(pens) {
        let label = one_line(&series.label);
        let width = SWATCH + 6.0 + text_width(&label);
        if x > START && x + width > WIDTH {
            (x, y) = (START, y + ROW);
        }
        let marked = has_markers(pen.style) || pen.tagged.is_some();
        let spots: &[f64] = if pen.dots { &[0.2, 0.4, 0.6, 0.8] } else { &[0.5] };
        let spots = spots.iter().filter(|_| marked);
        let marker: Vec<_> = spots.map(|spot| (x + spot * SWATCH, y - 4.0)).collect();
        entries.push(stroke(pen, &[vec![(x, y - 4.0), (x + SWATCH, y - 4.0)]], &marker));
        entries.push(fitted(&label, (x + SWATCH + 6.0, y), WIDTH - START - SWATCH - 12.0));
        x += width + 14.0;
    }
    (html! { g.legend { @for entry in entries { (entry) } } }, y + 10.0)
}

fn tenths(coordinate: f64) -> f64 {
    (coordinate * 10.0).round() / 10.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn paths(plot: &Plot, class: &str) -> Vec<String> {
        let svg = draw(plot).into_string();
        let document = roxmltree::Document::parse(&svg).unwrap();
        let data = document.root_element().children();
        let data = data.filter(|node| node.attribute("class") == Some(class));
        data.map(|node| node.attribute("d").unwrap().to_owned()).collect()
    }

    fn plot(style: Style, values: &[f64]) -> Plot {
        let points = values.iter().enumerate().map(|(index, &y)| (index as f64, y));
        Plot::new("<t>", Axis::linear("x"), Axis::log("y")).with("a & b", style, points)
    }

    #[test]
    fn values_off_a_log_scale_break_the_line_and_are_marked_in_bands() {
        let values = [1.0, 2.0, 0.0, 3.0, 5.0, f64::NAN, 4.0, 1.0, f64::INFINITY];
        let plot = plot(Style::Line, &values);
        assert_eq!(paths(&plot, "s0")[0].matches('M').count(), 3);
        assert_eq!(paths(&plot, "band")[0].matches('M').count(), 2);
        let marks = &paths(&plot, "s0 mark")[0];
        assert!(marks.contains(" 257m") && marks.contains(" 19m"), "{marks}");
    }

    #[test]
    fn a_point_between_two_gaps_is_still_seen() {
        let plot = plot(Style::Line, &[f64::NAN, 1.0, f64::NAN]);
        assert_eq!(paths(&plot, "s0 mark").len(), 1);
    }

    #[test]
    fn lost_points_are_owned_up_to() {
        let plot = plot(Style::Points, &[f64::NAN, f64::NAN]);
        assert_eq!(remarks(&plot), ["Not drawn: 2 NaNs in “a & b”."]);
        assert!(draw(&plot).into_string().contains("no values to draw"));
    }
}
