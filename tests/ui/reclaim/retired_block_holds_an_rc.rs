use std::rc::Rc;

use smr_examples::structures::treiber::Stack;
use smr_runtime::Hp;

fn retire_on_some_thread(_: &Stack<Rc<u64>, Hp>) {}

fn main() {}
