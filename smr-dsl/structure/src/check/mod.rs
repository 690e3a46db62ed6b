//! The rules that a structure must follow, one small pass each.

mod chains;
mod shares;
mod steps;
mod unused;

use super::model::Model;
use smr_dsl_front::diagnostics::Diagnostic;

pub(super) use unused::warnings;

pub(super) fn errors(model: &Model) -> Vec<Diagnostic> {
    let fields = model.blocks.iter().flat_map(|block| &block.fields);
    let mut errors: Vec<_> = fields.filter_map(shares::check).collect();
    errors.extend(steps::well_formed(model));
    if errors.is_empty() {
        let chains = (0..model.blocks.len()).filter(|&block| model.is_chain(block));
        errors.extend(chains.filter_map(|block| chains::check(model, block).err()));
        errors.extend((model.roots.iter()).filter_map(|root| steps::stays_filled(model, root)));
    }
    if errors.is_empty() {
        errors.extend(steps::victims_freeze(model));
    }
    errors
}
