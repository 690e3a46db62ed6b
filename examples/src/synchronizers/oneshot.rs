//! A channel for one message.

use std::sync::mpsc::{RecvError, SendError};
use std::time::Duration;

use generated::{Oneshot, ReceiverRecv, SenderSend};

#[smr_runtime::smr_protocol("protocols/oneshot.smr")]
mod generated {}

/// The two ends of a new channel. Dropping either hangs up.
pub fn channel<'a, T: 'a>() -> (Sender<'a, T>, Receiver<'a, T>) {
    let (sender, receiver) = Oneshot::new().into_split();
    (Sender(sender), Receiver(receiver))
}

/// The sending end.
#[derive(Debug)]
pub struct Sender<'a, T>(generated::Sender<'a, T>);

/// The receiving end.
#[derive(Debug)]
pub struct Receiver<'a, T>(generated::Receiver<'a, T>);

impl<T> Sender<'_, T> {
    /// Sends `message`.
    ///
    /// # Errors
    ///
    /// Gives it back if the receiver has hung up.
    pub fn send(self, message: T) -> Result<(), SendError<T>> {
        match self.0.send(message) {
            SenderSend::Gone => Ok(()),
            SenderSend::GoneRefusedValue(message) => Err(SendError(message)),
        }
    }
}

impl<T> Receiver<'_, T> {
    /// Waits for the message.
    ///
    /// # Errors
    ///
    /// If the sender has hung up.
    pub fn recv(self) -> Result<T, RecvError> {
        message(self.0.recv())
    }

    /// As [`recv`](Self::recv), without waiting.
    ///
    /// # Errors
    ///
    /// Gives the receiver back if the sender has done nothing yet.
    pub fn try_recv(self) -> Result<Result<T, RecvError>, Self> {
        self.0.try_recv().map(message).map_err(Self)
    }

    /// As [`recv`](Self::recv), waiting for `timeout` at most.
    ///
    /// # Errors
    ///
    /// Gives the receiver back if the sender has done nothing by then.
    pub fn recv_timeout(self, timeout: Duration) -> Result<Result<T, RecvError>, Self> {
        self.0.recv_timeout(timeout).map(message).map_err(Self)
    }
}

fn message<T>(received: ReceiverRecv<'_, T>) -> Result<T, RecvError> {
    match received {
        ReceiverRecv::Owner(_, message) => Ok(message),
        ReceiverRecv::Gone => Err(RecvError),
    }
}
