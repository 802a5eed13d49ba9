//! A lock that is never waited for while holding the GIL.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use pyo3::prelude::*;
use pyo3::sync::MutexExt;

use super::errors::classes::OnlineCIPError;

pub struct Lock<T> {
    value: Mutex<T>,
    /// The thread that holds `value` across Python code, where a signal handler may re-enter.
    holder: Mutex<Option<ThreadId>>,
}

impl<T> Lock<T> {
    pub fn new(value: T) -> Self {
        Self {
            value: Mutex::new(value),
            holder: Mutex::new(None),
        }
    }

    /// For work that runs no Python code.
    #[inline(always)]
    pub fn lock(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, T>> {
        self.value.try_lock().or_else(|_| self.wait(py))
    }

    /// For work that may run Python code, which then gets an error instead of a deadlock.
    pub fn hold<R>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        let mut value = self.lock(py)?;
        *self.holder() = Some(thread::current().id());
        let result = work(&mut value);
        *self.holder() = None;
        result
    }

    #[cold]
    fn wait(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, T>> {
        if *self.holder() == Some(thread::current().id()) {
            return Err(OnlineCIPError::new_err(
                "the solver is in the middle of a batch on this thread; \
                 a signal handler should set a flag or raise instead of using it",
            ));
        }
        Ok(self
            .value
            .lock_py_attached(py)
            .unwrap_or_else(PoisonError::into_inner))
    }

    fn holder(&self) -> MutexGuard<'_, Option<ThreadId>> {
        self.holder.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
