//! A parallel search of a state space, with the lock-less hash table as its visited set.
//!
//! The states are those of the sliding puzzle of 3 by 3, of which exactly half can be reached.

#![forbid(unsafe_code)]

use smr_examples::synchronizers::visited_set::{Found, VisitedSet};

const THREADS: usize = 4;
const SIDE: usize = 3;

/// The tile on each square; 0 is the gap.
type Board = [u8; SIDE * SIDE];

fn successors(board: Board) -> impl Iterator<Item = Board> {
    let gap = board
        .iter()
        .position(|&tile| tile == 0)
        .expect("a board has a gap");
    let distance = move |square: &usize| {
        (square / SIDE).abs_diff(gap / SIDE) + (square % SIDE).abs_diff(gap % SIDE)
    };
    (0..board.len())
        .filter(move |square| distance(square) == 1)
        .map(move |square| {
            let mut next = board;
            next.swap(gap, square);
            next
        })
}

/// The successors that no thread has seen before.
fn expand(boards: &[Board], visited: &VisitedSet<Board>) -> Vec<Board> {
    let is_new = |board: &Board| match visited.find_or_put(*board) {
        Found::Put(_) => true,
        Found::Seen(_) => false,
        Found::Full(_) => panic!("the visited set is too small"),
    };
    boards
        .iter()
        .copied()
        .flat_map(successors)
        .filter(is_new)
        .collect()
}

fn main() {
    let permutations: usize = (1..=SIDE * SIDE).product();
    let visited = VisitedSet::with_capacity(permutations);
    let solved: Board = std::array::from_fn(|square| ((square + 1) % (SIDE * SIDE)) as u8);
    visited.find_or_put(solved);
    let (mut frontier, mut states, mut levels) = (vec![solved], 0, 0);
    while !frontier.is_empty() {
        states += frontier.len();
        levels += 1;
        frontier = std::thread::scope(|scope| {
            let shares = frontier.chunks(frontier.len().div_ceil(THREADS));
            let workers: Vec<_> = shares
                .map(|share| scope.spawn(|| expand(share, &visited)))
                .collect();
            workers
                .into_iter()
                .flat_map(|worker| worker.join().expect("a worker"))
                .collect()
        });
    }
    println!(
        "{THREADS} threads found {states} states; the hardest needs {} moves",
        levels - 1
    );
    assert_eq!(states, permutations / 2, "a state was missed, or put twice");
}
