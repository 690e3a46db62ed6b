//! Each step can do what its action says.

use crate::codes::{BAD_ROOT, BAD_STEP, NEVER_FROZEN};
use crate::model::{Action, BlockId, Kind, Model, Root, Step};
use smr_dsl_front::diagnostics::Diagnostic;

fn steps(model: &Model) -> impl Iterator<Item = (&Kind, &Step)> {
    (model.kinds.iter()).flat_map(|kind| kind.steps.iter().map(move |step| (kind, step)))
}

/// No step takes a word for a pointer, or does nothing.
pub(super) fn well_formed(model: &Model) -> impl Iterator<Item = Diagnostic> {
    steps(model).filter_map(|(kind, step)| misfit(model, kind, step))
}

fn misfit(model: &Model, kind: &Kind, step: &Step) -> Option<Diagnostic> {
    let name = &step.name;
    let first = step.cases[0].span;
    let refuse =
        |span, message, help: &str| Some(Diagnostic::new(BAD_STEP, span, message).help(help));
    let words = kind.words(step);
    if let Some(odd) = (step.cases.iter()).find(|&&case| kind.case_words(case) != words) {
        let message = format!("the cases of `{name}` disagree on which side holds a word");
        return refuse(odd.span, message, "make them steps of different names");
    }
    match step.action {
        Action::Tag if words.0 != words.1 => {
            let message =
                format!("`{name}` would take a word for a pointer, or a pointer for a word");
            refuse(first, message, "add `by replace`, which stores a new value")
        }
        Action::Tag if step.cases.iter().all(|case| case.from == case.to) => refuse(
            first,
            format!("`{name}` changes nothing"),
            "lead to another state, or add `by insert`, `by unlink` or `by replace`",
        ),
        Action::Insert(_) | Action::Unlink if words != (false, false) => {
            let verb = step.action.verb();
            let message = format!("`{name}` cannot {verb} a block where the link holds a word");
            refuse(first, message, "use `by replace`")
        }
        Action::Insert(takeover) => {
            let link = &model.blocks[kind.target].links[takeover];
            let taker = &model.kinds[link.kind];
            taker.states[taker.init].holds_word.then_some(())?;
            let message = format!(
                "`{}` starts as a word, so it cannot take over a block",
                link.name
            );
            refuse(first, message, "start it in a state that holds a pointer")
        }
        _ => None,
    }
}

/// A `nonnull` root is never left without a block.
pub(super) fn stays_filled(model: &Model, root: &Root) -> Option<Diagnostic> {
    let promise = root.nonnull?;
    let kind = &model.kinds[root.kind];
    let name = &root.name;
    let mut unlinks = kind.steps.iter().filter(|it| it.action == Action::Unlink);
    let (span, message) = if let Some(state) = kind.states.iter().find(|state| state.holds_word) {
        let message = format!("in `{}`, `{name}` would point at no block", state.name);
        (state.name.span, message)
    } else {
        let step = unlinks.next().filter(|_| !model.is_chain(kind.target))?;
        let message = format!("unlinking the last block would leave `{name}` null");
        (step.name.span, message)
    };
    Some(
        Diagnostic::new(BAD_ROOT, span, message)
            .label(promise, "promised here")
            .help("remove `nonnull`"),
    )
}

/// Whatever is unlinked has an heir that cannot change.
pub(super) fn victims_freeze(model: &Model) -> Vec<Diagnostic> {
    let can_run: Vec<_> = model.kinds.iter().map(Kind::can_run).collect();
    let has_heir = |block: BlockId| {
        let mut links = model.blocks[block].links.iter();
        links.any(|link| {
            let next = model.kinds[link.kind].target;
            can_run[link.kind] && model.blocks_below(next, |kind| can_run[kind])[block]
        })
    };
    let mut asked = vec![false; model.blocks.len()];
    steps(model)
        .filter(|(_, step)| step.action == Action::Unlink)
        .filter(|(kind, _)| !std::mem::replace(&mut asked[kind.target], true))
        .filter(|(kind, _)| !has_heir(kind.target))
        .map(|(kind, step)| no_heir(model, kind.target, step))
        .collect()
}

fn no_heir(model: &Model, victim: BlockId, step: &Step) -> Diagnostic {
    let block = &model.blocks[victim];
    let (name, span) = (&block.name, step.cases[0].span);
    let leads_back = |kind: usize| model.blocks_below(model.kinds[kind].target, |_| true)[victim];
    let Some(link) = block.links.iter().find(|link| leads_back(link.kind)) else {
        let message = format!(
            "`{}` unlinks a `{name}`, which has no link to an heir",
            step.name
        );
        return Diagnostic::new(NEVER_FROZEN, span, message)
            .help(format!("add `link next: {name};`, or use `by replace`"));
    };
    let message = format!(
        "`{}` unlinks a `{name}` that can never freeze: its heir could be freed meanwhile, and \
         then linked in again",
        step.name
    );
    Diagnostic::new(NEVER_FROZEN, span, message)
        .label(link.name.span, "the way on from here can always change")
        .help("add a state that no `insert`, `unlink` or `replace` can follow, as in `mark: Live -> Marked;`")
}
