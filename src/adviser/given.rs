//! Joining a past that the user gave to the rows that follow.

use super::history::{History, shortest_term};
use super::market::Market;
use super::series::{Reading, SLACK, Series};
use crate::error::Result;
use crate::fallible::{collect, push};

/// The first moment about which a history says nothing.
pub fn next_due(history: &History, market: &impl Market) -> f64 {
    last_step(history, market).1
}

/// The start and the end of the last step that a history knows of, idle or not.
fn last_step(history: &History, market: &impl Market) -> (f64, f64) {
    let steps = history
        .series()
        .iter()
        .map(|s| shortest_term(s.row(), market));
    let step = steps.fold(f64::INFINITY, f64::min);
    let step = if step.is_finite() { step } else { 0.0 };
    let idle = history.given_until.unwrap_or(f64::NEG_INFINITY) - step;
    let start = history.end().max(idle);
    (start, start + step)
}

/// A given past, moved by whole cycles so that it leads up to `now`. What is then still missing
/// before `now` is unknown rather than idle, so it is filled from one cycle earlier.
pub fn leading_up_to(
    past: &History,
    now: f64,
    cycle: Option<f64>,
    market: &impl Market,
) -> Result<History> {
    let (end, due) = last_step(past, market);
    let slack = SLACK * (due - end);
    let whole =
        |cycle: &f64| due - past.start + slack >= *cycle && ((now - end) / cycle).is_finite();
    let period = cycle.filter(whole);
    let shift = match period {
        Some(period) => ((now - end + slack) / period).floor() * period,
        None if (end..=due).contains(&now) => 0.0,
        None => now - due,
    };
    let moved = |reading: &Reading, by: f64| Reading {
        time: (reading.time + by).min(now),
        ..*reading
    };
    let mut history = History::starting((past.start + shift).min(now));
    for series in past.series() {
        let mut readings = collect(series.readings.iter().map(|r| moved(r, shift)))?;
        if let Some(period) = period {
            for reading in series.between(due - period - slack, now - shift - period - slack) {
                let copy = moved(reading, shift + period);
                if readings.last().is_some_and(|last| last.time < copy.time) {
                    push(&mut readings, copy)?;
                }
            }
        }
        history.insert(Series::new(series.row(), readings)?)?;
    }
    match history.is_full() {
        true => history.thinned(cycle),
        false => Ok(history),
    }
}
