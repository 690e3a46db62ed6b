use smr_examples::synchronizers::producer_consumer::ProducerConsumer;

fn main() {
    let mut slot = ProducerConsumer::new(0);
    let (producer, _) = slot.split();
    producer.publish().publish();
}
