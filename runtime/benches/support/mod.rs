//! Measures a piece of work beside its peer.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
    time::{Duration, Instant},
};

const ROUNDS: usize = 31;

/// The output of a future that never waits.
pub fn now<F: Future>(future: F) -> F::Output {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the work is not all in memory"),
    }
}

/// Nanoseconds for each call of `work`, over a batch.
#[inline(never)]
pub fn batch<R>(calls: u32, mut work: impl FnMut(u32) -> R) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|call| drop(std::hint::black_box(work(call))));
    per_call(start.elapsed(), calls)
}

pub fn per_call(elapsed: Duration, calls: u32) -> f64 {
    elapsed.as_secs_f64() * 1e9 / f64::from(calls)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Times both in turns, so that both meet the same noise. Prints a row with the medians, and
/// returns whether the ratio is within `target`. Words on the command line pick rows by their names.
/// With `--ours` or `--peer`, it runs one batch of that side, for a tool that counts instructions.
pub fn compare(
    name: &str,
    target: f64,
    mut ours: impl FnMut() -> f64,
    mut peer: impl FnMut() -> f64,
) -> bool {
    if std::env::args().skip(1).any(|word| !word.starts_with('-') && !name.contains(&word)) {
        return true;
    }
    for (flag, side) in [("--ours", &mut ours as &mut dyn FnMut() -> f64), ("--peer", &mut peer)] {
        if std::env::args().any(|word| word == flag) {
            side();
            return true;
        }
    }
    let rounds: Vec<(f64, f64)> = (0..ROUNDS).map(|_| (ours(), peer())).collect();
    let ratio = median(rounds.iter().map(|(ours, peer)| ours / peer).collect());
    let (ours, peer): (Vec<f64>, Vec<f64>) = rounds.into_iter().unzip();
    println!(
        "| {name} | {:.0} ns | {:.0} ns | {ratio:.2} | {target} |",
        median(ours),
        median(peer)
    );
    ratio <= target
}

pub fn heading() {
    println!("| Work | Ours | Peer | Ratio | At most |\n|---|---|---|---|---|");
}
