//! One measured row, as a benchmark records it and `results.jsonl` keeps it.

use std::fs::File;
use std::io::Write;
use std::{env, fmt};

use serde::{Deserialize, Serialize};

/// One piece of work, and what each contender made of it.
///
/// ```
/// use drywire_benches::{Row, Target};
///
/// let row = Row::rate("SSE parser", "Tokens", "MB per CPU-second")
///     .ours("drywire", 3000.0)
///     .peer("sse-core", 1200.0)
///     .target(Target::Lead(2.0));
/// assert_eq!((row.lead(), row.holds()), (Some(2.5), Some(true)));
/// row.record();
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use = "a row counts only once it is recorded"]
pub struct Row {
    /// `docs/performance.md` shows it where it has `<!-- table: THIS -->`.
    pub table: String,
    pub work: String,
    pub unit: String,
    better: Better,
    figures: Vec<(Role, String, f64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Better {
    More,
    Less,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Role {
    Ours,
    Peer,
    Beside,
}

/// What the first of our figures must reach.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// At least this many times as good as the best peer.
    Lead(f64),
    /// At most this many times the cost of the best peer.
    Within(f64),
    Over(f64),
    Under(f64),
    AtMost(f64),
}

impl Row {
    /// A row in which more is better.
    pub fn rate(table: &str, work: impl Into<String>, unit: &str) -> Self {
        let (table, work, unit) = (table.into(), work.into(), unit.into());
        Self { table, work, unit, better: Better::More, figures: Vec::new(), target: None }
    }

    /// A row in which less is better.
    pub fn cost(table: &str, work: impl Into<String>, unit: &str) -> Self {
        Self { better: Better::Less, ..Self::rate(table, work, unit) }
    }

    /// A figure of drywire's. The lead and the target go by the first.
    pub fn ours(self, name: &str, value: f64) -> Self {
        self.with(Role::Ours, name, value)
    }

    /// A figure to beat.
    pub fn peer(self, name: &str, value: f64) -> Self {
        self.with(Role::Peer, name, value)
    }

    /// A figure that is only shown, such as a bound that nobody can reach.
    pub fn beside(self, name: &str, value: f64) -> Self {
        self.with(Role::Beside, name, value)
    }

    pub fn target(self, target: impl Into<Option<Target>>) -> Self {
        Self { target: target.into(), ..self }
    }

    /// Prints the row. Under `benches/run`, it also goes to the results.
    pub fn record(self) {
        println!("{self}");
        if let Some(path) = env::var_os("NEW_ROWS") {
            let mut file = File::options().append(true).open(path).expect("NEW_ROWS names a file");
            writeln!(file, "{}", serde_json::to_string(&self).unwrap()).unwrap();
        }
    }

    pub fn figures(&self) -> impl Iterator<Item = (&str, f64)> {
        self.figures.iter().map(|(_, name, value)| (&**name, *value))
    }

    /// The first of our figures.
    pub fn value(&self) -> f64 {
        self.having(Role::Ours).next().expect("a row has a figure of ours").1
    }

    pub fn best_peer(&self) -> Option<(&str, f64)> {
        let by_value = |a: &(&str, f64), b: &(&str, f64)| a.1.total_cmp(&b.1);
        match self.better {
            Better::More => self.having(Role::Peer).max_by(by_value),
            Better::Less => self.having(Role::Peer).min_by(by_value),
        }
    }

    /// How many times as good as the best peer we are. Under 1, we lose.
    pub fn lead(&self) -> Option<f64> {
        let (ours, theirs) = (self.value(), self.best_peer()?.1);
        let lead = match self.better {
            Better::More => ours / theirs,
            Better::Less => theirs / ours,
        };
        lead.is_finite().then_some(lead)
    }

    pub fn holds(&self) -> Option<bool> {
        let lead = || self.lead().expect("a target that is a ratio needs a peer");
        Some(match self.target? {
            Target::Lead(least) => lead() >= least,
            Target::Within(most) => lead() * most >= 1.0,
            Target::Over(bound) => self.value() > bound,
            Target::Under(bound) => self.value() < bound,
            Target::AtMost(bound) => self.value() <= bound,
        })
    }

    /// What was measured, in the terms of the target.
    pub fn outcome(&self) -> String {
        match (self.target, self.lead().zip(self.best_peer())) {
            (Some(Target::Lead(_)), Some((lead, (peer, _)))) => format!("{}× {peer}", Figure(lead)),
            (Some(Target::Within(_)), Some((lead, (peer, _)))) => {
                format!("{}× the cost of {peer}", Figure(1.0 / lead))
            }
            _ => format!("{} {}", Figure(self.value()), self.unit),
        }
    }

    fn with(mut self, role: Role, name: &str, value: f64) -> Self {
        assert!(value.is_finite(), "{name} measured {value} in {}", self.work);
        // A count is exact. A measurement's further digits are noise.
        let rounded = format!("{value:.3e}").parse().unwrap();
        self.figures.push((role, name.into(), if value.fract() == 0.0 { value } else { rounded }));
        self
    }

    fn having(&self, role: Role) -> impl Iterator<Item = (&str, f64)> {
        self.figures.iter().filter(move |it| it.0 == role).map(|(_, name, value)| (&**name, *value))
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.work, self.unit)?;
        self.figures().try_for_each(|(name, value)| write!(f, " | {name} {}", Figure(value)))?;
        self.lead().map_or(Ok(()), |lead| write!(f, " | lead {}×", Figure(lead)))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Lead(least) => write!(f, "{least}×"),
            Self::Within(most) => write!(f, "at most {most}×"),
            Self::Over(bound) => write!(f, "over {}", Figure(bound)),
            Self::Under(bound) => write!(f, "under {}", Figure(bound)),
            Self::AtMost(bound) => write!(f, "at most {}", Figure(bound)),
        }
    }
}

/// A number for people: three digits or all its whole ones, with commas between thousands.
pub struct Figure(pub f64);

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            size if size.round() >= 1000.0 => {
                let whole = self.0.round();
                write!(f, "{},{:03}", Self((whole / 1000.0).trunc()), whole.abs() % 1000.0)
            }
            size if size >= 99.95 || size.fract() == 0.0 => write!(f, "{:.0}", self.0),
            10.0.. => write!(f, "{:.1}", self.0),
            _ => write!(f, "{:.2}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lead_is_over_the_best_peer_whichever_way_is_better() {
        let fill = |row: Row| row.ours("a", 4.0).ours("b", 9.0).peer("c", 2.0).peer("d", 8.0);
        let rate = fill(Row::rate("", "", "")).beside("e", 99.0);
        let cost = fill(Row::cost("", "", "")).beside("e", 0.1);
        assert_eq!([rate.lead(), cost.lead()], [Some(0.5); 2]);
        for (target, holds) in [
            (Target::Lead(0.5), true),
            (Target::Lead(0.6), false),
            (Target::Within(2.0), true),
            (Target::Within(1.9), false),
            (Target::Over(4.0), false),
            (Target::Under(4.0), false),
            (Target::AtMost(4.0), true),
        ] {
            assert_eq!(cost.clone().target(target).holds(), Some(holds), "{target}");
        }
    }

    #[test]
    fn figures_are_rounded_for_people() {
        let shown = [0.0, 0.456, -1.5, 12.34, 999.6, 20_000.0, 1_002_003.0];
        let expected = ["0", "0.46", "-1.50", "12.3", "1,000", "20,000", "1,002,003"];
        assert_eq!(shown.map(|value| Figure(value).to_string()), expected);
    }
}
