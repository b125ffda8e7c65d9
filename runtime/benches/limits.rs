//! The rate limiter in memory, beside governor's keyed check.

mod support;

use std::{
    num::NonZeroU32,
    process::ExitCode,
    thread,
    time::{Duration, Instant},
};

use api_envelope::RateLimit;
use governor::{Quota, RateLimiter};

const MINUTE: Duration = Duration::from_secs(60);
const GOAL: support::Goal = support::Goal::target(2.0).regression_bound(2.3);
const CALLERS: u32 = 1000;
/// In each batch, on each thread. All are admitted.
const CALLS: u32 = 200 * CALLERS;

/// The check is async, but in memory it is ready at once.
fn admits(limiter: &RateLimit, caller: &str) -> bool {
    support::now(limiter.check(caller)).is_ok()
}

fn on_threads(threads: usize, check: impl Fn(usize) -> bool + Sync) -> f64 {
    let times: Vec<f64> = thread::scope(|scope| {
        let work = |offset: u32| {
            support::batch(CALLS, |call| assert!(check(((call + offset) % CALLERS) as usize)))
        };
        let running: Vec<_> =
            (0..threads as u32).map(|n| scope.spawn(move || work(n * CALLERS / 2))).collect();
        running.into_iter().map(|thread| thread.join().expect("a request was refused")).collect()
    });
    times.into_iter().fold(0.0, f64::max)
}

/// The most that `check` admits in one second of trying.
fn in_one_second(check: impl Fn() -> bool) -> usize {
    let start = Instant::now();
    std::iter::repeat_with(check)
        .take_while(|_| start.elapsed() < Duration::from_secs(1))
        .filter(|admitted| *admitted)
        .count()
}

fn resident_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").expect("this needs Linux");
    let kib = status.lines().find_map(|line| {
        line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse::<usize>().ok()
    });
    kib.expect("VmRSS is in the status") * 1024
}

fn main() -> ExitCode {
    let callers: Vec<String> = (0..CALLERS).map(|n| format!("token:{n:032}")).collect();
    let quota = |count: u32| NonZeroU32::new(count).expect("not zero");
    // First, while the allocator has no freed memory to hand out again.
    let limiters = [100_000, 1_000_000].map(|count| {
        let (before, limiter) =
            (resident_bytes(), RateLimit::in_memory(|_| None).tier(600, MINUTE));
        assert!((0..count).all(|caller| admits(&limiter, &format!("token:{caller:032}"))));
        println!(
            "Resident bytes for each of {count} callers: {}",
            (resident_bytes() - before) / count
        );
        limiter
    });
    drop(limiters);

    let mut holds = true;
    support::heading();
    for threads in [1, 2] {
        let ours = || {
            let limiter = RateLimit::in_memory(|_| None).tier(600, MINUTE);
            on_threads(threads, |caller| admits(&limiter, &callers[caller]))
        };
        let peer = || {
            let limiter = RateLimiter::keyed(Quota::per_minute(quota(600)));
            on_threads(threads, |caller| limiter.check_key(&callers[caller]).is_ok())
        };
        holds &= support::compare(
            &format!("An admitted request, {threads} thread(s)"),
            GOAL,
            ours,
            peer,
        );
    }

    let ours = RateLimit::in_memory(|_| None).tier(60, Duration::from_secs(1));
    let peer = RateLimiter::keyed(Quota::per_second(quota(60)));
    let (ours, peer) =
        (in_one_second(|| admits(&ours, "c")), in_one_second(|| peer.check_key(&0).is_ok()));
    println!("\nAdmitted in one second at a limit of 60 a second: ours {ours}, governor {peer}");

    if holds && ours == 60 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
