//! An array that grows without copying itself and can undo its changes.

use std::ops::{Index, IndexMut};

use crate::memory::{for_random_access, prefetch};

/// The first chunk holds `2^FIRST_CHUNK` items, and each later one twice as many as the last.
const FIRST_CHUNK: u32 = 4;

/// Items never move: those expected at the start lie in one block, and later ones in chunks.
#[derive(Debug)]
struct Chunks<T> {
    block: Vec<T>,
    later: Vec<Vec<T>>,
    len: usize,
}

/// The chunk and the offset of the `at`-th item past the block.
#[inline(always)]
fn locate(at: usize) -> (usize, usize) {
    let shifted = at + (1 << FIRST_CHUNK);
    let top = shifted.ilog2();
    ((top - FIRST_CHUNK) as usize, shifted - (1 << top))
}

impl<T> Chunks<T> {
    fn new(expected: usize) -> Self {
        Self {
            block: for_random_access(expected),
            later: Vec::new(),
            len: 0,
        }
    }

    fn iter(&self) -> impl Iterator<Item = &T> {
        self.block.iter().chain(self.later.iter().flatten())
    }

    #[inline(always)]
    fn push(&mut self, item: T) {
        let last = self.later.last_mut().unwrap_or(&mut self.block);
        if last.len() < last.capacity() {
            last.push(item);
        } else {
            self.push_to_new_chunk(item);
        }
        self.len += 1;
    }

    #[cold]
    fn push_to_new_chunk(&mut self, item: T) {
        // `with_capacity` gives exactly this room, and the system backs it only once it is used.
        let mut chunk = Vec::with_capacity(1 << FIRST_CHUNK << self.later.len());
        chunk.push(item);
        self.later.push(chunk);
    }

    fn truncate(&mut self, len: usize) {
        self.block.truncate(len);
        let (chunk, offset) = locate(len - self.block.len());
        self.later.truncate(chunk + usize::from(offset > 0));
        if let Some(partial) = self.later.get_mut(chunk) {
            partial.truncate(offset);
        }
        self.len = len;
    }

    #[inline(always)]
    fn get(&self, at: usize) -> &T {
        self.block.get(at).unwrap_or_else(|| {
            let (chunk, offset) = locate(at - self.block.len());
            &self.later[chunk][offset]
        })
    }

    #[inline(always)]
    fn get_mut(&mut self, at: usize) -> &mut T {
        if at < self.block.len() {
            return &mut self.block[at];
        }
        let (chunk, offset) = locate(at - self.block.len());
        &mut self.later[chunk][offset]
    }
}

/// What a table holds.
pub trait Item: Copy + PartialEq {
    /// The item as it was before any row changed it. Undoing to that takes no copy.
    fn pristine(self) -> Self;

    fn is_pristine(&self) -> bool {
        *self == self.pristine()
    }
}

/// What an open transaction has overwritten.
#[derive(Debug)]
struct Journal<T> {
    were_pristine: Vec<u32>,
    positions: Vec<u32>,
    items: Chunks<T>,
}

impl<T> Journal<T> {
    fn new() -> Self {
        Self {
            were_pristine: Vec::new(),
            positions: Vec::new(),
            items: Chunks::new(0),
        }
    }
}

#[derive(Debug)]
pub struct Table<T> {
    items: Chunks<T>,
    /// Items below here predate the open transaction; 0 when there is none.
    guarded: usize,
    is_saved: Vec<u64>,
    journal: Journal<T>,
}

impl<T: Item> Table<T> {
    pub fn new(expected: usize) -> Self {
        Self {
            items: Chunks::new(expected),
            guarded: 0,
            is_saved: Vec::new(),
            journal: Journal::new(),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.items.len
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter()
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    #[inline(always)]
    pub fn extend<S: Copy>(&mut self, mut sources: &[S], item: impl Fn(S) -> T) {
        loop {
            let Chunks { block, later, len } = &mut self.items;
            let last = later.last_mut().unwrap_or(block);
            let (fitting, rest) = sources.split_at(sources.len().min(last.capacity() - last.len()));
            *len += fitting.len();
            last.extend(fitting.iter().map(|&source| item(source)));
            let [first, rest @ ..] = rest else { return };
            self.push(item(*first));
            sources = rest;
        }
    }

    /// Starts loading an item of the first block. Any other position does no harm.
    #[inline(always)]
    pub fn prefetch(&self, at: usize) {
        prefetch(self.items.block.as_ptr().wrapping_add(at));
    }

    /// Assigns an item. One that stays the same takes no place in the journal.
    #[inline(always)]
    pub fn set(&mut self, at: usize, item: T) {
        if at >= self.guarded {
            *self.items.get_mut(at) = item;
        } else if self[at] != item {
            self[at] = item;
        }
    }

    /// Opens a transaction: from here on, an item is saved before its first change.
    pub fn begin(&mut self) {
        self.guarded = self.len();
    }

    /// Closes the transaction, keeping its changes or undoing them.
    pub fn end(&mut self, keep: bool) {
        let len = std::mem::take(&mut self.guarded);
        let Journal {
            were_pristine,
            positions,
            items,
        } = std::mem::replace(&mut self.journal, Journal::new());
        were_pristine
            .iter()
            .chain(positions.iter())
            .for_each(|&at| self.is_saved[at as usize / 64] = 0);
        if !keep {
            for &at in &were_pristine {
                self[at as usize] = self[at as usize].pristine();
            }
            positions
                .iter()
                .zip(items.iter())
                .for_each(|(&at, &item)| self[at as usize] = item);
            self.items.truncate(len);
        }
    }

    #[inline(always)]
    fn save(&mut self, at: usize) {
        if self.is_saved.len() <= at / 64 {
            self.is_saved.resize(at / 64 + 1, 0);
        }
        self.is_saved[at / 64] |= 1 << (at % 64);
        let item = self.items.get(at);
        if item.is_pristine() {
            self.journal.were_pristine.push(at as u32);
        } else {
            self.journal.positions.push(at as u32);
            self.journal.items.push(*item);
        }
    }
}

impl<T> Index<usize> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: usize) -> &T {
        self.items.get(at)
    }
}

impl<T: Item> IndexMut<usize> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: usize) -> &mut T {
        if at < self.guarded
            && self
                .is_saved
                .get(at / 64)
                .is_none_or(|word| word >> (at % 64) & 1 == 0)
        {
            self.save(at);
        }
        self.items.get_mut(at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Item for usize {
        fn pristine(self) -> Self {
            0
        }
    }

    fn filled(expected: usize, len: usize) -> Table<usize> {
        let mut table = Table::new(expected);
        (0..len).for_each(|value| table.push(value));
        table
    }

    #[test]
    fn undo_restores_items_and_length_at_every_boundary() {
        for (expected, len) in [0, 7, 16]
            .into_iter()
            .flat_map(|block| (0..140).map(move |len| (block, len)))
        {
            let mut table = filled(expected, len);
            for _ in 0..2 {
                table.begin();
                (0..50).for_each(|value| table.push(value));
                (0..table.len()).chain(0..len).for_each(|at| table[at] += 1);
                table.end(false);
                assert!(table.iter().copied().eq(0..len));
            }
            (len..300).for_each(|value| table.push(value));
            assert!((0..300).all(|at| table[at] == at));
        }
    }

    #[test]
    fn growing_moves_nothing() {
        let mut table = filled(5, 100);
        let addresses = |table: &Table<usize>| [0, 5, 99].map(|at| std::ptr::from_ref(&table[at]));
        let before = addresses(&table);
        (0..1_000_000).for_each(|value| table.push(value));
        assert_eq!(before, addresses(&table));
    }
}
