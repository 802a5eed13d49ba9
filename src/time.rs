//! Times and terms, as ticks: plain numbers as they are, and the rest in microseconds.

use std::fmt;

const TICKS_A_SECOND: i64 = 1_000_000;
const TICKS_A_DAY: i64 = 86_400 * TICKS_A_SECOND;
/// A week, for a solver whose times are datetimes.
pub const WEEK: f64 = (7 * TICKS_A_DAY) as f64;

/// What a solver's times are. Snapshots number the kinds in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// Nothing has told yet.
    #[default]
    Unknown,
    /// Plain numbers.
    Number,
    /// Datetimes of either kind, which is all that a duration tells.
    Duration,
    /// Datetimes with no zone, counted from 1970 as they are written.
    Naive,
    /// Datetimes with a zone, counted from 1970 in UTC.
    Aware,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 5] = [
        Self::Unknown,
        Self::Number,
        Self::Duration,
        Self::Naive,
        Self::Aware,
    ];

    /// The name that Python knows it by.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Number => "number",
            Self::Duration => "duration",
            Self::Naive => "naive",
            Self::Aware => "aware",
        }
    }

    /// Whether ticks are microseconds.
    pub fn is_dated(self) -> bool {
        !matches!(self, Self::Unknown | Self::Number)
    }

    /// What both tell together, unless they contradict each other.
    pub(crate) fn with(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Unknown, known) | (known, Self::Unknown) => Some(known),
            (Self::Duration, dated) | (dated, Self::Duration) => dated.is_dated().then_some(dated),
            _ => (self == other).then_some(self),
        }
    }
}

/// A moment or a term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time {
    /// Infinite for a term that is for good.
    pub ticks: f64,
    /// What the ticks count.
    pub kind: Kind,
}

impl Time {
    /// A plain number.
    pub fn number(ticks: f64) -> Self {
        let kind = Kind::Number;
        Self { ticks, kind }
    }
}

/// Shows a moment as Python would.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.kind.is_dated() {
            return write!(f, "{}", self.ticks);
        }
        let ticks = self.ticks as i64;
        let (year, month, day) = date(ticks.div_euclid(TICKS_A_DAY));
        let seconds = ticks.rem_euclid(TICKS_A_DAY) / TICKS_A_SECOND;
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        write!(f, "{year:04}-{month:02}-{day:02}")?;
        write!(f, " {hour:02}:{minute:02}:{second:02}")?;
        if let fraction @ 1.. = ticks.rem_euclid(TICKS_A_SECOND) {
            write!(f, ".{fraction:06}")?;
        }
        f.write_str(if self.kind == Kind::Aware {
            "+00:00"
        } else {
            ""
        })
    }
}

/// The year, month and day that lie so many days after the start of 1970.
fn date(days: i64) -> (i64, i64, i64) {
    const DAYS_IN_400_YEARS: i64 = 146_097;
    let mut year = 1970 + 400 * days.div_euclid(DAYS_IN_400_YEARS);
    let (mut month, mut day) = (1, days.rem_euclid(DAYS_IN_400_YEARS));
    loop {
        let length = match month {
            2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        if day < length {
            return (year, month, day + 1);
        }
        (year, month, day) = (year + month / 12, month % 12 + 1, day - length);
    }
}
