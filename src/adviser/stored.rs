//! A history as bytes. It holds plain facts, so that any later rule can use them.
//!
//! Little-endian. Version 1: `u32` version, `u32` 1 and its `f64` end if the past is a given one or
//! else 0, `f64` start and `u32` number of series. Each series: `u32` width, `u32` readings, then
//! `u32` index and `f64` coefficient for each entry, then `f64` time, rhs and count for each reading.

use super::history::{History, WIDEST};
use super::series::{Reading, Series};
use crate::error::{Error, Result};
use crate::fallible::{push, with_capacity};
use crate::limits::{MAX_AMOUNT, in_range};

const VERSION: u32 = 1;

pub fn save(history: &History) -> Result<Vec<u8>> {
    let all = history.series();
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let size = |series: &Series| 8 + 12 * series.indices.len() + 24 * series.readings.len();
    let mut bytes = with_capacity(28 + all.iter().map(size).sum::<usize>())?;
    bytes.extend(VERSION.to_le_bytes());
    bytes.extend(u32::from(history.given_until.is_some()).to_le_bytes());
    bytes.extend(history.given_until.into_iter().flat_map(f64::to_le_bytes));
    bytes.extend(history.start.to_le_bytes());
    bytes.extend((all.len() as u32).to_le_bytes());
    for series in all {
        bytes.extend((series.indices.len() as u32).to_le_bytes());
        bytes.extend((series.readings.len() as u32).to_le_bytes());
        for (index, a) in series.row().entries() {
            bytes.extend(index.to_le_bytes());
            bytes.extend(a.to_le_bytes());
        }
        for reading in &series.readings {
            for field in [reading.time, reading.rhs, reading.count] {
                bytes.extend(field.to_le_bytes());
            }
        }
    }
    Ok(bytes)
}

pub fn load(bytes: &[u8], variables: usize) -> Result<History> {
    if bytes.is_empty() {
        return Ok(History::default());
    }
    let mut fields = Fields(bytes);
    let version = fields.u32()?;
    if version > VERSION {
        return Err(Error::Snapshot(format!(
            "the snapshot's history has version {version}, newer than this release reads ({VERSION})"
        )));
    }
    let given = fields.u32()?;
    ensure(version > 0 && given <= 1)?;
    let until = (given == 1).then(|| fields.f64()).transpose()?;
    let mut history = History::starting(fields.f64()?);
    history.given_until = until;
    for _ in 0..fields.u32()? {
        let series = fields.series(history.start, variables)?;
        ensure(history.find(series.row()).is_none())?;
        history.insert(series)?;
        ensure(!history.is_full())?;
    }
    ensure(fields.0.is_empty() && !history.series().is_empty())?;
    Ok(history)
}

fn damaged() -> Error {
    Error::Snapshot("the snapshot is inconsistent: its history of rows".into())
}

fn ensure(holds: bool) -> Result<()> {
    holds.then_some(()).ok_or_else(damaged)
}

/// What has not been read yet.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (field, rest) = self.0.split_first_chunk().ok_or_else(damaged)?;
        self.0 = rest;
        Ok(*field)
    }

    fn u32(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn f64(&mut self) -> Result<f64> {
        let value = f64::from_le_bytes(self.take()?);
        ensure(value.is_finite()).map(|()| value)
    }

    fn series(&mut self, start: f64, variables: usize) -> Result<Series> {
        let (width, length) = (self.u32()?, self.u32()?);
        ensure((1..=WIDEST).contains(&(width as usize)) && length > 0)?;
        let mut series = Series {
            indices: Vec::new(),
            coefficients: Vec::new(),
            readings: Vec::new(),
        };
        for _ in 0..width {
            let (index, a) = (self.u32()?, self.f64()?);
            let ascends = series.indices.last().is_none_or(|&last| last < index);
            ensure(ascends && (index as usize) < variables && in_range(a))?;
            push(&mut series.indices, index)?;
            push(&mut series.coefficients, a)?;
        }
        for _ in 0..length {
            let (time, rhs, count) = (self.f64()?, self.f64()?, self.f64()?);
            let earliest = series.readings.last().map_or(start, |last| last.time);
            ensure(time >= earliest && in_range(rhs) && (1.0..=MAX_AMOUNT).contains(&count))?;
            push(&mut series.readings, Reading { time, rhs, count })?;
        }
        Ok(series)
    }
}
