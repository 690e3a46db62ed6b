//! A slot for a task's waker, as `futures::task::AtomicWaker` is.

use std::task::Waker;

use generated::{RegistrarFinish, TaskWake, WakerSlot};

#[smr_runtime::smr_protocol("protocols/atomic_waker.smr")]
mod generated {}

/// Holds the waker of one task, for any thread to wake. Register first, then look for the event.
#[derive(Debug, Default)]
pub struct AtomicWaker(WakerSlot<Option<Waker>>);

impl AtomicWaker {
    /// Keeps `waker` for the next [`wake`](Self::wake), or wakes it now if one is under way.
    pub fn register(&self, waker: &Waker) {
        // Cloning and dropping a waker run foreign code, so both happen outside the registration.
        let clone = waker.clone();
        let Some(mut registrar) = self.0.try_register() else {
            return clone.wake();
        };
        let _replaced = registrar.replace(clone);
        if let RegistrarFinish::LateRegistrar(mut late) = registrar.finish() {
            let missed = late.take();
            late.finish();
            missed.into_iter().for_each(Waker::wake);
        }
    }

    /// Takes the waker out, unless another thread is about to wake it.
    pub fn take(&self) -> Option<Waker> {
        match self.0.wake() {
            TaskWake::Notifier(mut notifier) => notifier.take(),
            TaskWake::Task => None,
        }
    }

    /// Wakes the registered task, if any.
    pub fn wake(&self) {
        self.take().into_iter().for_each(Waker::wake);
    }
}
