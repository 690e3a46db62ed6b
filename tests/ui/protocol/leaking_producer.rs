use smr_examples::synchronizers::producer_consumer::ProducerConsumer;

fn main() {
    let mut slot = ProducerConsumer::new(0);
    let (mut producer, _) = slot.split();
    let _ = producer.publish();
    *producer = 1;
}
