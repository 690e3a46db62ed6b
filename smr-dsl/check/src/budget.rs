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

    /// Lets `work` use no more than `numerator / denominator` of what is left.
    pub fn with_part<T>(
        &mut self,
        numerator: usize,
        denominator: usize,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let reserve = self.0 - self.0 / denominator * numerator;
        self.0 -= reserve;
        let result = work(self);
        self.0 += reserve;
        result
    }

    /// Pays for work. Once it has failed, it always fails.
    pub fn spend(&mut self, units: usize) -> Result<(), Exhausted> {
        self.0 = self.0.saturating_sub(units);
        if self.0 == 0 { Err(Exhausted) } else { Ok(()) }
    }
}
