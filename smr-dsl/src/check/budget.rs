//! Limits on work. They count operations, so a verdict never depends on the machine.

/// The work ran out, or a structure outgrew its limit.
#[derive(Clone, Copy, Debug)]
pub struct Exhausted;

/// Work left, in units of about one comparison.
#[derive(Debug)]
pub struct Budget(usize);

impl Budget {
    pub fn new(units: usize) -> Self {
        Self(units)
    }

    /// Pays for work. Once it has failed, it always fails.
    pub fn spend(&mut self, units: usize) -> Result<(), Exhausted> {
        self.0 = self.0.saturating_sub(units);
        if self.0 == 0 { Err(Exhausted) } else { Ok(()) }
    }
}
