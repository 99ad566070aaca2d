//! Long steps that a meter can stop.

use super::*;

/// Runs `work` under a meter whose run has been cancelled.
fn cancelled<T>(work: impl FnOnce(&mut Meter) -> Result<T, crate::Error>) -> Option<crate::ErrorKind> {
    let options = Options::new().cancel(Default::default());
    let meter = &mut Meter::start(&options).unwrap();
    options.cancel.as_ref().unwrap().store(true, std::sync::atomic::Ordering::Relaxed);
    work(meter).err().map(|error| error.kind())
}

#[test]
fn a_long_list_is_sorted_in_pieces_and_can_be_stopped() {
    let sorting = Sorting { is_before: u32::lt, sort_piece: <[u32]>::sort_unstable };
    for bound in [1, 3, 1 << 32] {
        let mut random = Random(bound);
        let mut items = Vec::from_iter((0..30_000).map(|_| random.below(bound)));
        assert_eq!(cancelled(|meter| sorting.sort(&mut items, meter)), Some(crate::ErrorKind::Cancelled));
        let mut expected = items.clone();
        expected.sort_unstable();
        let from = unlimited(|meter| sorting.split_off_quarter(&mut items, meter));
        assert!(items[..from].iter().max() < items[from..].iter().min());
        unlimited(|meter| sorting.sort(&mut items, meter));
        assert_eq!(items, expected);
        items.dedup();
        expected.dedup();
        for is_reversed in [false, true] {
            if is_reversed {
                items.reverse();
            }
            unlimited(|meter| sorting.sort(&mut items, meter));
            assert_eq!(items, expected);
        }
    }
}

#[test]
fn passing_over_candidates_can_be_stopped() {
    for discipline in [Discipline::Heap, Discipline::Sorted] {
        let mut candidates = Candidates::<u32, 1, true>::new(discipline, None);
        let mut offers = (0..50_000).map(|number| Candidate { cost: number, tie: 0, row: [number] });
        unlimited(|meter| offers.try_for_each(|offer| candidates.push(offer, meter)));
        assert_eq!(cancelled(|meter| candidates.peek(|_| false, meter)), Some(crate::ErrorKind::Cancelled));
    }
}

#[test]
fn a_large_table_of_keys_grows_ahead_where_that_can_be_stopped() {
    let mut keys = Keys::with_bloom_filter();
    let mut stops = 0;
    for number in 0..25_000 {
        assert_eq!(keys.slot(&[number, 7]), number);
        if number % 64 == 0 {
            stops += cancelled(|meter| keys.clone().make_room(meter)).iter().count();
            unlimited(|meter| keys.make_room(meter));
        }
    }
    assert_eq!(stops, 2);
    assert!((0..25_000).all(|number| keys.find(&[number, 7]) == number));
}

#[test]
fn a_layer_that_grows_ahead_keeps_its_codes() {
    let store = Store::new(&Default::default(), [].into()).layer();
    let codes: Vec<u32> = unlimited(|meter| {
        meter.watch(&store);
        (0..20_000).map(|number| meter.call().map(|()| store.pack(&[number]))).collect()
    });
    assert!((0..).zip(codes).all(|(number, code)| store.pack(&[number]) == code));
}
