use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use fastrand::Rng;

use super::context::MAX_WAITING_IN_TASK;
use super::*;

fn run<T: Send>(
    threads: usize,
    mut consume: impl FnMut(T) -> bool + Send,
    root: impl FnOnce(&mut TaskContext<'_, '_, (), T>),
) -> usize {
    let mut worker_count = 0;
    let mut consume = |message| match message {
        Message::Result(result) => consume(result),
        Message::End(workers) => {
            worker_count = workers.len();
            false
        }
    };
    super::run(&Threads::Count(threads), &AtomicBool::new(false), &|| (), &mut consume, root);
    worker_count
}

/// Calls `step` for each child of a node in a random tree of tasks. A leaf has no depth, and its
/// result is its seed.
fn grow(seed: u64, depth: u32, mut step: impl FnMut(u64, Option<u32>)) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..rng.u8(..9) {
        step(rng.u64(..), depth.checked_sub(1).filter(|_| rng.bool()));
    }
}

fn in_order(seed: u64, depth: u32, results: &mut Vec<u64>) {
    grow(seed, depth, |seed, depth| match depth {
        Some(depth) => in_order(seed, depth, results),
        None => results.push(seed),
    });
}

fn in_tasks(seed: u64, depth: u32, context: &mut TaskContext<(), u64>) {
    grow(seed, depth, |seed, depth| match (depth, seed % 16) {
        (Some(depth), _) => {
            context.spawn((seed % 3) as usize, move |context| in_tasks(seed, depth, context))
        }
        (None, 0) => {
            context.wait_for_turn();
            context.emit(seed, 0);
        }
        // The sizes are chosen to fill the buffer at once, after a few results, or not at all.
        (None, size) => context.emit(seed, [0, MAX_WAITING / 3, MAX_WAITING][size as usize % 3]),
    });
}

#[test]
fn results_of_nested_tasks_come_in_order_on_any_number_of_threads() {
    for seed in 0..300 {
        let (mut expected, mut results) = (Vec::new(), Vec::new());
        in_order(seed, 5, &mut expected);
        let consume = |result| {
            results.push(result);
            true
        };
        run([1, 2, 3, 5, 64][seed as usize % 5], consume, |context| in_tasks(seed, 5, context));
        assert_eq!(results, expected, "seed {seed}");
    }
}

#[test]
fn slow_consumer_holds_the_tasks_back() {
    const SIZE: usize = 1 << 20;
    static EMITTED: AtomicUsize = AtomicUsize::new(0);
    let (mut consumed, mut most_ahead) = (0, 0);
    let consume = |()| {
        std::thread::sleep(Duration::from_millis(1));
        consumed += 1;
        most_ahead = most_ahead.max(EMITTED.load(SeqCst) - consumed);
        true
    };
    run(4, consume, |context| {
        for _ in 0..100 {
            context.spawn(2, move |context| {
                EMITTED.fetch_add(1, SeqCst);
                context.emit((), SIZE);
            });
        }
    });
    assert!(
        consumed == 100 && most_ahead <= MAX_WAITING_IN_TASK / SIZE + 4,
        "{consumed}, {most_ahead} ahead"
    );
}

#[test]
fn consumer_stops_an_endless_task_and_is_given_no_more() {
    let mut results = Vec::new();
    let consume = |result: u32| {
        results.push(result);
        result < 50
    };
    run(3, consume, |context| {
        for result in 0.. {
            if context.is_stopped() {
                break;
            }
            context.spawn(2, move |context| context.emit(result, 0));
        }
    });
    assert_eq!(results, Vec::from_iter(0..=50));
}

#[test]
fn tasks_run_side_by_side() {
    static BARRIER: std::sync::Barrier = std::sync::Barrier::new(3);
    let workers = run(
        3,
        |()| true,
        |context| {
            (0..TASKS_ON_ONE_THREAD).for_each(|_| context.spawn(9, |_| {}));
            for _ in 0..3 {
                context.spawn(9, move |context| context.with_worker(|(), _| _ = BARRIER.wait()));
            }
        },
    );
    assert_eq!(workers, 3);
}

#[test]
#[should_panic]
fn panic_in_the_consumer_reaches_the_caller() {
    run(
        3,
        |result: u32| result < 20 || panic!("the sink failed"),
        |context| {
            (0..1000)
                .for_each(|result| context.spawn(2, move |context| context.emit(result, 1 << 20)));
        },
    );
}
