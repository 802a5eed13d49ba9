//! The clock, which only callers move, and never back.

use crate::error::{Error, Result};
use crate::limits::MAX_MAGNITUDE;
use crate::time::{Kind, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    /// Minus infinity until the clock starts.
    pub now: f64,
    pub kind: Kind,
}

impl Default for Clock {
    fn default() -> Self {
        Self {
            now: f64::NEG_INFINITY,
            kind: Kind::Unknown,
        }
    }
}

impl Clock {
    pub fn has_started(&self) -> bool {
        self.now.is_finite()
    }

    pub fn time(&self, ticks: f64) -> Time {
        let kind = self.kind;
        Time { ticks, kind }
    }

    /// The clock once it knows of this kind of time too.
    pub fn knowing(self, found: Kind) -> Result<Self> {
        let expected = self.kind;
        let kind = expected.with(found);
        let kind = kind.ok_or(Error::MixedTimes { found, expected })?;
        Ok(Self { kind, ..self })
    }

    /// The same for a moment, which it checks.
    pub fn knowing_moment(self, moment: Time) -> Result<Self> {
        if moment.ticks.is_nan() || moment.ticks.abs() > MAX_MAGNITUDE {
            return Err(Error::Moment(moment.ticks));
        }
        self.knowing(moment.kind)
    }

    /// The clock for a call. One that is late by less than `grace` counts as now.
    pub fn for_call(self, at: Option<Time>, grace: f64) -> Result<Self> {
        let Some(at) = at else {
            return match self.kind {
                _ if self.has_started() => Ok(self),
                Kind::Unknown => Ok(self),
                Kind::Number => Ok(Self { now: 0.0, ..self }),
                _ => Err(Error::NoTime),
            };
        };
        let clock = self.knowing_moment(at)?;
        if self.now - at.ticks >= grace {
            let now = clock.time(self.now);
            return Err(Error::Late { at, now });
        }
        // Adding zero turns a negative zero into the ordinary one.
        let now = self.now.max(at.ticks + 0.0);
        Ok(Self { now, ..clock })
    }
}
