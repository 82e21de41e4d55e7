//! What a decomposition hands its boxes to.

use crate::error::Result;

/// Takes the boxes of the non-dominated region, in ranks. All start at −∞ on the first axis.
pub trait Visitor {
    fn visit<const M: usize>(&mut self, lower: [u32; M], upper: [u32; M]);

    /// Called now and then, where there may be many more boxes than points.
    fn pause(&mut self) -> Result<()> {
        Ok(())
    }
}
