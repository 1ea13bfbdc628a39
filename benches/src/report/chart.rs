//! A bar for each row whose target is a lead over a peer.

use drywire_benches::{Figure, Row, Target};

const WIDTH: f64 = 800.0;
const LINE: f64 = 22.0;
const BARS_START: f64 = 340.0;
const BARS_END: f64 = 620.0;

/// The chart paints its own ground, since a page's theme need not be the one that the system asks for.
const STYLE: &str = "<style>
text { font-size: 13px; font-family: system-ui, sans-serif; fill: #1f2328 }
.head { font-weight: 600 } .faint { fill: #59636e } .ground { fill: #fff }
.holds { fill: #54aeff } .missed { fill: #fb8f44 }
.target { stroke: #1f2328; stroke-width: 2 } .peer { stroke: #1f2328; stroke-dasharray: 2 2 }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc } .faint { fill: #9198a1 } .ground { fill: #0d1117 }
  .holds { fill: #1f6feb } .missed { fill: #bd561d } .target, .peer { stroke: #f0f6fc }
}
</style>";

const TITLE: &str = "How many times as fast as the best peer";

pub fn draw<'a>(rows: impl Iterator<Item = &'a Row>) -> String {
    let bars = rows.filter_map(|row| match row.target? {
        Target::Lead(target) => Some((row, row.lead()?, target)),
        _ => None,
    });
    let bars: Vec<_> = bars.collect();
    let longest = bars.iter().map(|(_, lead, target)| lead.max(*target)).fold(1.0, f64::max);
    let x_of = |lead: f64| (BARS_START + lead / longest * (BARS_END - BARS_START)).round();

    let (mut y, mut table) = (LINE, "");
    let mut shapes = vec![
        text(16.0, y, "head", TITLE),
        mark(BARS_START + 4.0, y, "peer") + &text(BARS_START + 12.0, y, "faint", "the peer"),
        mark(BARS_START + 94.0, y, "target") + &text(BARS_START + 102.0, y, "faint", "the target"),
    ];
    for (row, lead, target) in bars {
        if std::mem::replace(&mut table, &row.table) != row.table {
            y += 1.5 * LINE;
            shapes.push(text(16.0, y, "head", table));
        }
        y += LINE;
        let class = if row.holds() == Some(true) { "holds" } else { "missed" };
        let (top, width, end) = (y - 7.0, x_of(lead) - BARS_START, x_of(lead.max(target)));
        // After a comma comes the peer's setting, which the tables give.
        let peer = row.best_peer().and_then(|(name, _)| name.split(',').next()).unwrap_or_default();
        shapes.extend([
            text(28.0, y, "work", &row.work),
            format!(
                r#"<rect class="{class}" x="{BARS_START}" y="{top}" width="{width}" height="14"/>"#
            ),
            mark(x_of(1.0), y, "peer") + &mark(x_of(target), y, "target"),
            text(end + 8.0, y, "head", &format!("{}×", Figure(lead))),
            text(end + 56.0, y, "faint", peer),
        ]);
    }
    let (height, shapes) = (y + LINE, shapes.join("\n"));
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img">
<title>{TITLE}</title>
{STYLE}
<rect class="ground" width="{WIDTH}" height="{height}" rx="6"/>
{shapes}
</svg>
"#
    )
}

fn text(x: f64, y: f64, class: &str, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text class="{class}" x="{x}" y="{y}" dy="4.5">{text}</text>"#)
}

fn mark(x: f64, y: f64, class: &str) -> String {
    format!(r#"<path class="{class}" d="M{x} {}v20"/>"#, y - 10.0)
}
