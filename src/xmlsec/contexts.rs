//! Keeps OpenSSL's contexts for one operation with one key, since setting one up takes about as
//! long as checking a signature does.

use std::fmt;
use std::sync::{Arc, Mutex};

use openssl::error::ErrorStack;
use openssl::pkey_ctx::PkeyCtx;

use crate::sys::sync::lock;

/// The contexts that no thread is using. There are never more than the threads that have used the
/// key at once. A clone shares them.
pub struct Contexts<T>(Arc<Mutex<Vec<PkeyCtx<T>>>>);

impl<T> Contexts<T> {
    /// Runs `operation` on a context, which `set_up` makes if none is free. A context is not used
    /// again after an error.
    pub fn run<R>(
        &self,
        set_up: impl FnOnce() -> Result<PkeyCtx<T>, ErrorStack>,
        operation: impl FnOnce(&mut PkeyCtx<T>) -> Result<R, ErrorStack>,
    ) -> Result<R, ErrorStack> {
        let free = lock(&self.0).pop();
        let mut context = free.map_or_else(set_up, Ok)?;
        let result = operation(&mut context)?;
        lock(&self.0).push(context);
        Ok(result)
    }
}

impl<T> Default for Contexts<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Contexts<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> fmt::Debug for Contexts<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Contexts")
    }
}
