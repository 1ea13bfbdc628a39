//! A bar for each row whose target is a lead over a peer.

use drywire_benches::{Figure, Row, Target};

const WIDTH: f64 = 800.0;
const LINE: f64 = 22.0;
const BARS_START: f64 = 330.0;
const BARS_END: f64 = 620.0;

/// The chart paints its own ground, since a page's theme need not be the one that the system asks for.
const STYLE: &str = "<style>
svg { --ground: #fff; --ink: #1f2328; --faint: #59636e; --holds: #54aeff; --missed: #fb8f44 }
@media (prefers-color-scheme: dark) {
  svg { --ground: #0d1117; --ink: #f0f6fc; --faint: #9198a1; --holds: #1f6feb; --missed: #bd561d }
}
text { font: 13px system-ui, sans-serif; fill: var(--ink); dominant-baseline: central }
.head { font-weight: 600 } .faint { fill: var(--faint) } .ground { fill: var(--ground) }
.holds { fill: var(--holds) } .missed { fill: var(--missed) }
.target { stroke: var(--ink); stroke-width: 2 } .peer { stroke: var(--faint); stroke-dasharray: 2 2 }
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
        let peer = row.best_peer().map_or("", |(name, _)| name);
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
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" viewBox="0 0 {WIDTH} {height}" role="img">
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
    format!(r#"<text class="{class}" x="{x}" y="{y}">{text}</text>"#)
}

fn mark(x: f64, y: f64, class: &str) -> String {
    format!(r#"<path class="{class}" d="M{x} {}v20"/>"#, y - 10.0)
}
