use smr_examples::synchronizers::producer_consumer::ProducerConsumer;

fn main() {
    let mut slot = ProducerConsumer::new(0);
    let (mut first, _) = slot.split();
    let (mut second, _) = slot.split();
    std::mem::swap(&mut *first, &mut *second);
}
