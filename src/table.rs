//! An array that grows without copying itself and can undo its changes.

use std::ops::{Index, IndexMut};

const CHUNK: usize = 4096;

/// Items live in chunks, so a push never moves more than one chunk.
#[derive(Clone, Debug)]
pub struct Table<T> {
    chunks: Vec<Vec<T>>,
    len: usize,
    /// Items below here predate the open transaction; 0 when there is none.
    guarded: usize,
    is_saved: Vec<u64>,
    saved_at: Vec<u32>,
    saved: Vec<T>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            chunks: Vec::new(),
            len: 0,
            guarded: 0,
            is_saved: Vec::new(),
            saved_at: Vec::new(),
            saved: Vec::new(),
        }
    }
}

impl<T: Copy> Table<T> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.chunks.iter().flatten()
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        let chunk = self.len / CHUNK;
        if chunk == self.chunks.len() {
            // The first chunk grows on demand, which keeps small solvers small.
            self.chunks
                .push(Vec::with_capacity(if chunk == 0 { 0 } else { CHUNK }));
        }
        self.chunks[chunk].push(item);
        self.len += 1;
    }

    /// Opens a transaction: from here on, an item is saved before its first change.
    pub fn begin(&mut self) {
        self.guarded = self.len;
    }

    /// Closes the transaction, keeping its changes or undoing them.
    pub fn end(&mut self, keep: bool) {
        let len = std::mem::take(&mut self.guarded);
        for (&at, &item) in self.saved_at.iter().zip(&self.saved) {
            let at = at as usize;
            self.is_saved[at / 64] = 0;
            if !keep {
                self.chunks[at / CHUNK][at % CHUNK] = item;
            }
        }
        (self.saved_at, self.saved) = (Vec::new(), Vec::new());
        if !keep {
            self.chunks.truncate(len.div_ceil(CHUNK));
            if let Some(partial) = self.chunks.get_mut(len / CHUNK) {
                partial.truncate(len % CHUNK);
            }
            self.len = len;
        }
    }

    fn save(&mut self, at: usize) {
        if self.is_saved.len() <= at / 64 {
            self.is_saved.resize(at / 64 + 1, 0);
        }
        let bit = 1 << (at % 64);
        if self.is_saved[at / 64] & bit == 0 {
            self.is_saved[at / 64] |= bit;
            self.saved_at.push(at as u32);
            self.saved.push(self[at]);
        }
    }
}

impl<T> Index<usize> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: usize) -> &T {
        &self.chunks[at / CHUNK][at % CHUNK]
    }
}

impl<T: Copy> IndexMut<usize> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: usize) -> &mut T {
        if at < self.guarded {
            self.save(at);
        }
        &mut self.chunks[at / CHUNK][at % CHUNK]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(len: usize) -> Table<usize> {
        let mut table = Table::default();
        (0..len).for_each(|value| table.push(value));
        table
    }

    #[test]
    fn undo_restores_items_and_length_at_any_chunk_boundary() {
        for len in [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK] {
            let mut table = filled(len);
            for _ in 0..2 {
                table.begin();
                (0..CHUNK + 7).for_each(|value| table.push(value));
                (0..table.len()).chain(0..len).for_each(|at| table[at] += 1);
                table.end(false);
                assert!(table.iter().copied().eq(0..len));
            }
            table.push(len);
            assert!(table.iter().copied().eq(0..=len));
        }
    }

    #[test]
    fn growing_leaves_full_chunks_in_place() {
        let mut table = filled(CHUNK);
        let first = std::ptr::from_ref(&table[0]);
        (0..100 * CHUNK).for_each(|value| table.push(value));
        assert_eq!(first, std::ptr::from_ref(&table[0]));
    }
}
