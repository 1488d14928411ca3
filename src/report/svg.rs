//! Miss ratios as an SVG picture. It is public for the `cachescope` command alone, and may change in any release.

use maud::{PreEscaped, html};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::scale::Scale;
use crate::present::chart::{Chart, Mark, Series, Unit};
use crate::present::text::printable;

/// The plotter's coordinates are whole numbers, so it draws this much larger than the picture is shown.
const ZOOM: i32 = 2;
const LEGEND_STEP: i32 = 20;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A small one for a page, which has the legend.
pub(super) fn inline(chart: &Chart) -> String {
    svg(chart, (460, 230), false, |area| draw(chart, area, 8))
}

/// A file of its own, under a heading and a line of text.
pub fn picture(chart: &Chart, heading: &str, text: &str) -> String {
    let height = 520.max(96 + LEGEND_STEP * chart.series.len() as i32);
    svg(chart, (920, height), true, |area| {
        area.fill(&WHITE)?;
        area.draw_text(&xml_text(heading), &font(16.0, FontStyle::Bold), (56 * ZOOM, 16 * ZOOM))?;
        area.draw_text(&xml_text(text), &font(13.0, FontStyle::Normal), (56 * ZOOM, 40 * ZOOM))?;
        let (plot, legend) = area.margin(66 * ZOOM, 0, 4 * ZOOM, 0).split_horizontally(676 * ZOOM);
        draw(chart, &plot.shrink((0, 0), (676 * ZOOM, 446 * ZOOM)), 12)?;
        (0..).zip(&chart.series).try_for_each(|(row, series)| {
            let y = (14 + row * LEGEND_STEP) * ZOOM;
            let sample = if series.mark == Mark::Dots { vec![(13 * ZOOM, y)] } else { vec![(0, y), (26 * ZOOM, y)] };
            draw_series(series, &legend, sample)?;
            legend.draw_text(&xml_text(&series.label), &font(12.0, FontStyle::Normal), (34 * ZOOM, y - 5 * ZOOM))
        })
    })
}

fn svg(chart: &Chart, (width, height): (i32, i32), is_file: bool, draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let (mut text, size) = (String::new(), ((width * ZOOM) as u32, (height * ZOOM) as u32));
    // Writing to a string does not fail.
    let _ = draw(&SVGBackend::with_string(&mut text, size).into_drawing_area());
    let inside = text.split_once('>').map_or("", |(_, rest)| rest.trim_end().trim_end_matches("</svg>"));
    let picture = html! {
        svg xmlns=[is_file.then_some("http://www.w3.org/2000/svg")] width=(width) height=(height)
            viewBox={ "0 0 " (size.0) " " (size.1) } role="img" stroke-linejoin="round" {
            title { (xml_text(&chart.title)) }
            (PreEscaped(inside))
        }
    };
    picture.into_string() + "\n"
}

fn draw(chart: &Chart, area: &Area<'_>, labels: usize) -> Drawn {
    let points = chart.points().chain(chart.reach.iter().copied());
    let x = Scale::around(chart.unit, points.clone().map(|point| point.0), labels);
    let y = Scale::around(Unit::Share, points.map(|point| point.1), 6);
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(10 * ZOOM).margin_right(32 * ZOOM).x_label_area_size(40 * ZOOM).y_label_area_size(50 * ZOOM);
    let mut axes = builder.build_cartesian_2d(x, y)?;
    let mut mesh = axes.configure_mesh();
    mesh.bold_line_style(RGBColor(227, 227, 227).stroke_width(2)).axis_style(RGBColor(85, 85, 85).stroke_width(2));
    mesh.label_style(font(13.0, FontStyle::Normal)).x_desc(&chart.x_title).draw()?;
    let (dots, others): (Vec<_>, Vec<_>) = chart.series.iter().partition(|series| series.mark == Mark::Dots);
    let (left, top) = area.get_base_pixel();
    for series in others.into_iter().chain(dots) {
        for stretch in &series.stretches {
            let places = stretch.iter().map(|point| axes.backend_coord(point));
            draw_series(series, area, places.map(|(x, y)| (x - left, y - top)).collect())?;
        }
    }
    Ok(())
}

fn draw_series(series: &Series, area: &Area<'_>, mut places: Vec<(i32, i32)>) -> Drawn {
    let [red, green, blue] = series.tone.rgb();
    let colour = RGBColor(red, green, blue);
    // A line of one point would not show.
    if let ([(x, y)], Mark::Line(_) | Mark::Dashes(_)) = (&places[..], series.mark) {
        places = vec![(x - 2 * ZOOM, *y), (x + 2 * ZOOM, *y)];
    }
    match series.mark {
        Mark::Dots => places.into_iter().try_for_each(|place| area.draw(&Circle::new(place, 9, colour.filled()))),
        Mark::Line(width) => {
            area.draw(&PathElement::new(places, colour.stroke_width((width * f64::from(ZOOM)) as u32)))
        }
        Mark::Dashes(length) => {
            area.draw(&DashedPathElement::new(places, length * ZOOM, 4 * ZOOM, colour.stroke_width(3)))
        }
        Mark::Area => area.draw(&Polygon::new(places, colour.mix(0.2).filled())),
    }
}

/// The plotter's sizes are those of a line, which is 1.24 times its letters'.
fn font(size: f64, style: FontStyle) -> TextStyle<'static> {
    FontDesc::new(FontFamily::SansSerif, size * 1.24 * f64::from(ZOOM), style).color(&RGBColor(60, 66, 72))
}

/// XML forbids two characters besides the controls.
fn xml_text(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
