//! Parts that are declared and can never matter.

use crate::codes::UNUSED_PART;
use crate::model::Model;
use smr_dsl_front::diagnostics::Diagnostic;

pub(crate) fn warnings(model: &Model) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let below_roots: Vec<_> = (model.roots.iter())
        .map(|root| model.blocks_below(model.kinds[root.kind].target, |_| true))
        .collect();
    for (id, block) in model.blocks.iter().enumerate() {
        if !below_roots.iter().any(|below| below[id]) {
            let message = format!("no root leads to `{}`", block.name);
            warnings.push(Diagnostic::new(UNUSED_PART, block.name.span, message));
        }
        for field in block.fields.iter().filter(|field| field.shares.is_none()) {
            let name = &field.name;
            let message = format!("nobody can touch `{name}` once its block is published");
            let help = format!(
                "add `share {name} {{ Protected = read; }}`, or `Managed = 1` to move it out"
            );
            warnings.push(Diagnostic::new(UNUSED_PART, name.span, message).help(help));
        }
    }
    for kind in &model.kinds {
        let reached = kind.states.iter().zip(kind.reachable_from(kind.init));
        for (state, _) in reached.filter(|(_, reached)| !reached) {
            let message = format!("`{}` is never `{}`", model.path(kind), state.name);
            let warning = Diagnostic::new(UNUSED_PART, state.name.span, message);
            warnings.push(warning.help("add a step that leads to it, or remove it"));
        }
    }
    warnings
}
