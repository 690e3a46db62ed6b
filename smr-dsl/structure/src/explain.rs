//! What `smr explain` says of a structure.

use super::Structure;
use super::model::{Action, BlockId, Field, Holder, Kind, KindId, Model, Step};
use super::plan::Group;

/// Each link's frozen states and steps, and who may touch each field.
pub fn explain(structure: &Structure) -> String {
    let model = &structure.model;
    let mut lines = vec![
        format!("structure {}", model.name),
        "  every step is one compare-exchange, AcqRel; loads and failures are Acquire".to_owned(),
    ];
    for root in &model.roots {
        let kind = &model.kinds[root.kind];
        let (name, target) = (&root.name, &model.blocks[kind.target].name);
        lines.push(String::new());
        if kind.holder.is_some() {
            let link = model.path(kind);
            lines.push(format!("  root {name}: has the states and steps of {link}"));
        } else {
            lines.push(format!("  root {name} -> {target}: never frozen"));
            describe_kind(structure, root.kind, &mut lines);
        }
    }
    for cursor in &model.cursors {
        let when = if cursor.moves_after {
            "after"
        } else {
            "before"
        };
        lines.push(String::new());
        lines.push(format!(
            "  cursor {} -> {}: owns nothing; an unlink moves it off the victim {when} it swaps the root",
            cursor.name, model.blocks[cursor.block].name
        ));
    }
    for block in 0..model.blocks.len() {
        describe_block(structure, block, &mut lines);
    }
    lines.join("\n") + "\n"
}

fn describe_block(structure: &Structure, id: BlockId, lines: &mut Vec<String>) {
    let model = &structure.model;
    let block = &model.blocks[id];
    lines.extend([String::new(), format!("  block {}", block.name)]);
    let fields = block.fields.iter();
    lines.extend(fields.map(|field| format!("    field {}: {}", field.name, access(field))));
    for link in &block.links {
        let kind = &model.kinds[link.kind];
        let (name, target) = (&link.name, &model.blocks[kind.target].name);
        if kind.name != link.name {
            lines.push(format!("    link {name}: as {}", kind.name));
            continue;
        }
        let tags = &structure.plan.tags[link.kind];
        let summary = match tags.bits {
            0 if tags.frozen[0] => "always frozen".to_owned(),
            0 => "never frozen".to_owned(),
            1 => "1 tag bit".to_owned(),
            bits => format!("{bits} tag bits"),
        };
        lines.push(format!("    link {name} -> {target}: {summary}"));
        let first = lines.len();
        describe_kind(structure, link.kind, lines);
        for line in &mut lines[first..] {
            line.insert_str(0, "  ");
        }
    }
}

fn describe_kind(structure: &Structure, id: KindId, lines: &mut Vec<String>) {
    let Structure { model, plan, .. } = structure;
    let (kind, tags) = (&model.kinds[id], &plan.tags[id]);
    if plan.has_states(model, id) {
        for (index, state) in kind.states.iter().enumerate() {
            let open = |step: &&Step| step.cases.iter().any(|case| case.from == index);
            let steps: Vec<_> = kind
                .steps
                .iter()
                .filter(open)
                .map(|it| &*it.name.text)
                .collect();
            lines.push(format!(
                "    state {}: {}{}, then {}",
                state.name,
                if state.holds_word { "a word, " } else { "" },
                if tags.frozen[index] {
                    "frozen"
                } else {
                    "not frozen"
                },
                if steps.is_empty() {
                    "no step".to_owned()
                } else {
                    steps.join(" or ")
                },
            ));
        }
    }
    if tags.dead.is_some() {
        lines.push("    state Dead: frozen, when its block is retired".to_owned());
    }
    for step in &kind.steps {
        let cases = if kind.stateless {
            String::new()
        } else {
            format!(" ({})", kind.spell(step))
        };
        lines.push(format!(
            "    step {}{cases}: {}",
            step.name,
            effect(model, kind, step)
        ));
    }
}

/// Who may touch a field of a published block.
pub(super) fn access(field: &Field) -> &'static str {
    match (Group::of(field), field.share(Holder::Managed)) {
        (Group::Shared, Some(_)) => "read through `Protected` and `Managed`",
        (Group::Shared, None) => "read through `Protected`",
        (Group::Taken, _) => "moved out by whoever detaches the block",
        (Group::Promoted, _) => "moved out by whoever unlinks the block before",
        (Group::Kept, Some(_)) => "read by whoever detaches the block",
        (Group::Kept, None) => "only dropped, with the block",
    }
}

/// What a step does.
pub(super) fn effect(model: &Model, kind: &Kind, step: &Step) -> String {
    let target = &model.blocks[kind.target];
    let text = match (step.action, kind.words(step)) {
        (Action::Tag, _) => "changes the state alone",
        (Action::Insert(_), _) if model.cursor_on(kind.target).is_some() => {
            "puts a new block at the end"
        }
        (Action::Insert(takeover), _) => {
            let link = &target.links[takeover].name;
            return format!(
                "puts a new block in front of the target, which its `{link}` takes over"
            );
        }
        (Action::Unlink, _) if model.promoter(kind.target).is_some() => {
            "detaches the first block, and moves the `Promoter` fields out of the next"
        }
        (Action::Unlink, _) if model.is_chain(kind.target) => "detaches the first block",
        (Action::Unlink, _) => "detaches a run of frozen blocks, and links to where it ends",
        (Action::Replace, (false, false)) => {
            "detaches the target with all below it, and stores a new one"
        }
        (Action::Replace, (false, true)) => {
            "detaches the target with all below it, and stores a word"
        }
        (Action::Replace, (true, false)) => "puts a new block in place of the word",
        (Action::Replace, (true, true)) => "stores another word",
    };
    text.to_owned()
}
