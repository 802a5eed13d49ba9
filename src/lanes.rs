//! Reductions in an order that vector lanes can follow.
//!
//! Term `i` goes to lane `i % 4`, and the lanes combine as `(0 + 1) + (2 + 3)`. That order is
//! part of the results: the reference follows it too.

const LANES: usize = 4;

#[inline(always)]
fn reduce(a: &[f64], b: &[f64], start: f64, step: impl Fn(f64, f64, f64) -> f64) -> [f64; LANES] {
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] = step(lanes[lane], a[lane], b[lane]);
        }
    }
    for ((lane, &a), &b) in lanes.iter_mut().zip(a_rest).zip(b_rest) {
        *lane = step(*lane, a, b);
    }
    lanes
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let lanes = reduce(a, b, 0.0, |sum, a, b| sum + a * b);
    (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
}

/// The smaller of two numbers that are not NaN: one instruction, unlike `f64::min`.
#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The larger of two numbers that are not NaN.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn least(values: &[f64]) -> f64 {
    least_of(values, values, |value, _| value)
}

/// The least `term(a[i], b[i])`.
#[inline(always)]
pub fn least_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let lanes = reduce(a, b, f64::INFINITY, |least, a, b| lesser(least, term(a, b)));
    lesser(lesser(lanes[0], lanes[1]), lesser(lanes[2], lanes[3]))
}

/// A scratch buffer at the given length, holding anything.
#[inline(always)]
pub fn sized<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    buffer.resize(len, T::default());
    &mut buffer[..len]
}

/// Replaces the contents of a scratch buffer, keeping its memory.
///
/// Unlike `extend`, the loop is always inlined, so it follows the caller's instruction set.
#[inline(always)]
pub fn refill<T: Copy + Default>(buffer: &mut Vec<T>, values: impl ExactSizeIterator<Item = T>) {
    for (slot, value) in sized(buffer, values.len()).iter_mut().zip(values) {
        *slot = value;
    }
}

/// `Iterator::all` without the early exit, which would stop it from vectorising.
#[inline(always)]
pub fn all<T>(items: impl Iterator<Item = T>, test: impl Fn(T) -> bool) -> bool {
    let mut passed = true;
    for item in items {
        passed &= test(item);
    }
    passed
}
