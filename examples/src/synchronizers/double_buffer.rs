//! Two frames: one thread draws on the back one while another shows the front one.
//!
//! Each side's `swap` waits for the other's, so both must swap equally often.

use std::ops::{Deref, DerefMut};

use generated::{DoubleBuffer, Painter, Screen, painter_view, screen_view};

#[smr_runtime::smr_protocol("protocols/double_buffer.smr")]
mod generated {}

/// The two sides of a new double buffer.
pub fn double_buffer<'a, T: 'a>(back: T, front: T) -> (Back<'a, T>, Front<'a, T>) {
    let (painter, screen) = DoubleBuffer::new(back, front).into_split();
    (Back(Frame::A(painter)), Front(Frame::B(screen)))
}

/// Which of the two frames a side has.
#[derive(Debug)]
enum Frame<A, B> {
    A(A),
    B(B),
}

type Drawn<'a, T> =
    Frame<Painter<'a, T, T, painter_view::DrawA>, Painter<'a, T, T, painter_view::DrawB>>;
type Shown<'a, T> =
    Frame<Screen<'a, T, T, screen_view::DrawB>, Screen<'a, T, T, screen_view::DrawA>>;

/// The frame that is being drawn.
#[derive(Debug)]
pub struct Back<'a, T>(Drawn<'a, T>);

/// The frame that is being shown.
#[derive(Debug)]
pub struct Front<'a, T>(Shown<'a, T>);

impl<T> Back<'_, T> {
    /// Hands over this frame, and waits for the other.
    #[must_use]
    pub fn swap(self) -> Self {
        Self(match self.0 {
            Frame::A(painter) => Frame::B(painter.finish_a().wait_draw_b()),
            Frame::B(painter) => Frame::A(painter.finish_b().wait_draw_a()),
        })
    }
}

impl<T> Front<'_, T> {
    /// Waits for the next frame, and hands this one back.
    #[must_use]
    pub fn swap(self) -> Self {
        Self(match self.0 {
            Frame::A(screen) => Frame::B(screen.wait_ready_b().show_b()),
            Frame::B(screen) => Frame::A(screen.wait_ready_a().show_a()),
        })
    }
}

impl<T, A: Deref<Target = T>, B: Deref<Target = T>> Frame<A, B> {
    fn get(&self) -> &T {
        match self {
            Self::A(handle) => handle,
            Self::B(handle) => handle,
        }
    }
}

impl<T> Deref for Back<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get()
    }
}

impl<T> DerefMut for Back<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        match &mut self.0 {
            Frame::A(painter) => painter,
            Frame::B(painter) => painter,
        }
    }
}

impl<T> Deref for Front<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get()
    }
}
