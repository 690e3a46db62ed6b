use smr_examples::synchronizers::producer_consumer::ProducerConsumer;

fn main() {
    let mut slot = ProducerConsumer::new(0);
    let (_, consumer) = slot.split();
    consumer.publish();
}
