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

/// What a ratio should be. A benchmark fails above its target, unless it has a regression bound.
#[derive(Clone, Copy)]
pub struct Goal {
    target: Option<f64>,
    regression_bound: Option<f64>,
}

// Not every benchmark uses each of these.
#[allow(dead_code)]
impl Goal {
    /// The ratio is only reported.
    pub const NONE: Self = Self { target: None, regression_bound: None };

    pub const fn target(target: f64) -> Self {
        Self { target: Some(target), regression_bound: None }
    }

    /// For a target that is missed or barely met. The benchmark says so, and fails only above this.
    pub const fn regression_bound(self, bound: f64) -> Self {
        Self { regression_bound: Some(bound), ..self }
    }

    /// Prints a row, and returns whether the benchmark passes.
    pub fn report(self, name: &str, ours: &str, peer: &str, ratio: f64) -> bool {
        let shown = |limit: Option<f64>| limit.map_or("none".to_owned(), |it| it.to_string());
        let missed = if self.target.is_some_and(|target| ratio > target) { ", missed" } else { "" };
        let (target, bound) = (shown(self.target), shown(self.regression_bound));
        println!("| {name} | {ours} | {peer} | {ratio:.2} | {target}{missed} | {bound} |");
        self.regression_bound.or(self.target).is_none_or(|most| ratio <= most)
    }
}

/// Words on the command line pick rows by their names.
pub fn is_picked(name: &str) -> bool {
    std::env::args().skip(1).all(|word| word.starts_with('-') || name.contains(&word))
}

/// Times both in turns, so that both meet the same noise. Prints a row with the medians, and returns
/// whether the benchmark passes. With `--ours` or `--peer`, it runs one batch of that side, for a tool that
/// counts instructions.
pub fn compare(
    name: &str,
    goal: Goal,
    mut ours: impl FnMut() -> f64,
    mut peer: impl FnMut() -> f64,
) -> bool {
    if !is_picked(name) {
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
    let [ours, peer] = [ours, peer].map(|times| format!("{:.0} ns", median(times)));
    goal.report(name, &ours, &peer, ratio)
}

pub fn heading() {
    println!(
        "| Work | Ours | Peer | Ratio | Target | Regression bound |\n|---|---|---|---|---|---|"
    );
}
