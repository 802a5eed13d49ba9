//! Writing a snapshot.

use super::{DUAL_BYTES, ENTRY_BYTES, HEADER_BYTES, MAGIC, VARIABLE_BYTES, VERSION};
use crate::solver::Solver;

impl Solver {
    /// The whole state. Equal states give equal bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let duals = &self.duals;
        let tables = self.variables.len() * VARIABLE_BYTES
            + duals.rows.len() * DUAL_BYTES
            + duals.entries.len() * ENTRY_BYTES;
        let mut bytes = Vec::with_capacity(tables + 512);
        macro_rules! put {
            ($($value:expr),*) => {{ $(bytes.extend_from_slice(&$value.to_le_bytes());)* }};
        }
        bytes.extend_from_slice(MAGIC);
        put!(VERSION, self.policy as u32, 0u64);

        put!(
            self.seed,
            self.variables.len() as u64,
            duals.rows.len() as u64
        );
        let (mut stats, mut learnt) = (self.stats, self.learnt);
        stats.counts().for_each(|(_, count)| put!(count));
        stats.sums().for_each(|(_, sum)| put!(sum));
        learnt.values().into_iter().for_each(|value| put!(value));
        for (index, variable) in self.variables.iter().enumerate() {
            put!(
                variable.cost,
                variable.upper,
                variable.x,
                variable.shadow,
                variable.bought
            );
            put!(
                variable.planned,
                variable.regret,
                variable.trace,
                duals.columns[index].load
            );
            put!(self.tallies.rows(index), duals.oldest(index) as u32);
            put!(u8::from(self.tallies.is_frozen(index)));
        }
        for dual in duals.rows.iter() {
            put!(
                dual.y,
                dual.weight,
                dual.residual,
                dual.target,
                dual.source,
                dual.len
            );
            for (variable, coefficient) in duals.entries_of(dual) {
                put!(variable as u32, coefficient);
            }
        }

        let payload = (bytes.len() - HEADER_BYTES) as u64;
        bytes[HEADER_BYTES - 8..HEADER_BYTES].copy_from_slice(&payload.to_le_bytes());
        let checksum = crc32fast::hash(&bytes);
        put!(checksum);
        bytes
    }
}
