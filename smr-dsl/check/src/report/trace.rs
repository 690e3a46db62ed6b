//! A run in the user's own names.

use crate::int::Int;
use crate::names;
use crate::net::{Ledger, MANY, Move, Net, Snapshot};
use crate::search::{LONGEST_TRACE, Run};
use smr_dsl_front::diagnostics::{Diagnostic, Span, Trace, TraceStep};

/// Attaches `run` as a trace or, if it is too long, as a summary after the hint.
pub fn attach(mut diagnostic: Diagnostic, net: &Net, run: Option<&Run>) -> Diagnostic {
    match run {
        Some(run) if run.len() <= LONGEST_TRACE => return diagnostic.trace(unfolded(net, run)),
        Some(run) => {
            let hint = diagnostic.help.take().unwrap_or_default();
            let (length, summary) = (run.len(), folded(net, run));
            diagnostic.help = Some(format!("{hint}\nit takes {length} steps: {summary}"));
        }
        None => {}
    }
    diagnostic
}

/// The line of the case that a move applies; `get` has none.
pub fn case_span(net: &Net, step: Move) -> Option<Span> {
    let (id, case) = net.rules[step.rule].step?;
    Some(net.protocol.steps[id.0].cases[case].span)
}

/// Such as `Thread.lock` or `Thread.get`.
pub fn move_name(net: &Net, step: Move) -> String {
    let rule = &net.rules[step.rule];
    match rule.step {
        Some((id, _)) => names::step(&net.protocol, id),
        None => format!("{}.get", net.protocol.roles[rule.role.0].name),
    }
}

/// The moves of a run from last to first, each loop once.
pub fn latest_first(run: Option<&Run>) -> impl Iterator<Item = Move> + '_ {
    let legs = run.into_iter().flat_map(|run| run.legs.iter().rev());
    legs.flat_map(|leg| leg.moves.iter().rev().copied())
}

fn folded(net: &Net, run: &Run) -> String {
    let mut legs: Vec<(String, u128)> = Vec::new();
    for leg in &run.legs {
        let moves: Vec<_> = leg.moves.iter().map(|&it| move_name(net, it)).collect();
        let moves = match moves.as_slice() {
            [one] => one.clone(),
            _ => format!("({})", moves.join(", ")),
        };
        match legs.last_mut() {
            Some((last, times)) if *last == moves => *times = times.saturating_add(leg.times),
            _ => legs.push((moves, leg.times)),
        }
    }
    let legs = legs.into_iter().map(|(moves, times)| match times {
        1 => moves,
        _ => format!("{times} x {moves}"),
    });
    legs.collect::<Vec<_>>().join(", ")
}

fn unfolded(net: &Net, run: &Run) -> Trace {
    let protocol = &net.protocol;
    let mut snapshot = net.start(run.initial);
    let mut trace = Trace {
        initial_state: names::word(protocol, snapshot.state, snapshot.value),
        initial_shares: shares(net, &snapshot),
        steps: Vec::new(),
    };
    // By place: the handles there that have a number already. They go first, to keep the cast small.
    let mut numbered = vec![Vec::new(); net.places.len()];
    let mut threads = 0;
    for step in run.moves() {
        let rule = &net.rules[step.rule];
        let thread = numbered[step.from].pop().unwrap_or(threads);
        threads = threads.max(thread + 1);
        rule.to.inspect(|&to| numbered[to].push(thread));
        snapshot = net.after(&snapshot, step);
        let role_at = |place: usize| protocol.roles[net.places[place].role.0].name.to_string();
        let name = rule.step.map(|(id, _)| &protocol.steps[id.0].name.text);
        trace.steps.push(TraceStep {
            thread,
            role: role_at(step.from),
            step: name.map_or("get".to_owned(), String::clone),
            becomes: rule.to.map_or("gone".to_owned(), role_at),
            state: names::word(protocol, snapshot.state, snapshot.value),
            shares: shares(net, &snapshot),
        });
    }
    trace
}

/// Who holds what, of each resource that anyone holds.
fn shares(net: &Net, snapshot: &Snapshot) -> String {
    let resources = net.protocol.resources.iter().zip(&net.ledgers);
    let sums = resources.filter_map(|(resource, ledger)| {
        let sum = sum(net, ledger, snapshot)?;
        Some(match &resource.name {
            Some(name) if net.ledgers.len() > 1 => format!("{name}: {sum}"),
            _ => sum,
        })
    });
    Some(names::list(sums, "; "))
        .filter(|text| !text.is_empty())
        .unwrap_or("0".to_owned())
}

/// Such as `sync 1/2 + 2 x Reader 1/4 = 1`, unless nobody holds anything.
pub fn sum(net: &Net, ledger: &Ledger, snapshot: &Snapshot) -> Option<String> {
    let sync = ledger.sync_at(snapshot.state, snapshot.value);
    let (mut total, mut read) = (sync.at(snapshot.value), sync.reads);
    let mut terms = Vec::new();
    if read {
        terms.push("sync read".to_owned());
    } else if total.sign() > 0 {
        terms.push(format!("sync {}", ledger.show(&total)));
    }
    for &(place, count) in snapshot
        .bag
        .entries()
        .iter()
        .filter(|at| ledger.holds(at.0))
    {
        let (role, weight) = (net.places[place].role, &ledger.weights[place]);
        // Of unlimited handles, it shows as many as it takes to matter.
        let count = match count {
            MANY if ledger.reads[place] => Int::ONE,
            MANY => &ledger.whole.div_floor(weight) + &Int::ONE,
            _ => count.into(),
        };
        let times = if count == Int::ONE {
            String::new()
        } else {
            format!("{count} x ")
        };
        let amount = if ledger.reads[place] {
            "read".to_owned()
        } else {
            ledger.show(weight)
        };
        terms.push(format!(
            "{times}{} {amount}",
            net.protocol.roles[role.0].name
        ));
        total = &total + &(weight * &count);
        read |= ledger.reads[place];
    }
    let total = match (read, total.sign()) {
        (true, 0) => "read".to_owned(),
        (true, _) => format!("{} + read", ledger.show(&total)),
        (false, _) => ledger.show(&total),
    };
    (!terms.is_empty()).then(|| format!("{} = {total}", names::list(terms, " + ")))
}
