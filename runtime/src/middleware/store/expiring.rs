//! A map whose entries expire, with a bound on its size.

use std::{
    collections::HashMap,
    hash::{BuildHasherDefault, Hash, Hasher},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, Weak,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::time::Instant;

const SHARDS: usize = 64;
const SWEEP_INTERVAL: Duration = Duration::from_secs(10);

/// A key that begins with a keyed hash, so the map need not hash it again.
pub(super) trait Key: Hash + Eq + Send + 'static {
    fn hash_value(&self) -> u64;
}

pub(super) trait Entry: Send + 'static {
    /// On the map's clock.
    fn expires(&self) -> u64;
    /// Its share of the capacity.
    fn weight(&self) -> usize;
}

pub(super) type Shard<K, V> = HashMap<K, V, BuildHasherDefault<Unhashed>>;

/// Takes the one `u64` that a [`Key`] writes as its hash.
#[derive(Default)]
pub(super) struct Unhashed(u64);

impl Hasher for Unhashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, _: &[u8]) {}

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}

/// Keeps two locks off one cache line.
#[repr(align(128))]
struct Padded<T>(T);

pub(super) struct Expiring<K, V> {
    shards: [Padded<Mutex<Shard<K, V>>>; SHARDS],
    start: Instant,
    weight: AtomicUsize,
    has_sweeper: AtomicBool,
    /// When a full map may next be swept on demand.
    next_forced_sweep: AtomicU64,
}

impl<K: Key, V: Entry> Expiring<K, V> {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self {
            shards: std::array::from_fn(|_| Padded(Mutex::default())),
            start: Instant::now(),
            weight: AtomicUsize::new(0),
            has_sweeper: AtomicBool::new(false),
            next_forced_sweep: AtomicU64::new(0),
        })
    }

    /// Nanoseconds since the map was made, on tokio's clock, which a test can pause.
    pub(super) fn now(&self) -> u64 {
        nanos(self.start.elapsed())
    }

    pub(super) fn lock(&self, key: &K) -> MutexGuard<'_, Shard<K, V>> {
        // The map uses the lowest and the highest bits.
        self.lock_at((key.hash_value() >> 40) as usize % SHARDS)
    }

    fn lock_at(&self, index: usize) -> MutexGuard<'_, Shard<K, V>> {
        self.shards[index].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn weight(&self) -> usize {
        self.weight.load(Relaxed)
    }

    /// Accounts for an entry that was added, replaced or removed.
    pub(super) fn reweigh(self: &Arc<Self>, old: usize, new: usize) {
        self.weight.fetch_add(new.wrapping_sub(old), Relaxed);
        if !self.has_sweeper.load(Relaxed)
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
            && !self.has_sweeper.swap(true, Relaxed)
        {
            runtime.spawn(Sweeper(Arc::downgrade(self)).run());
        }
    }

    /// Sweeps a full map, at most once a second. Call it with no shard locked.
    pub(super) fn make_room(&self, capacity: usize) {
        if self.weight() < capacity {
            return;
        }
        let now = self.now();
        let later = |due: u64| (due <= now).then_some(now + nanos(Duration::from_secs(1)));
        if self.next_forced_sweep.fetch_update(Relaxed, Relaxed, later).is_ok() {
            (0..SHARDS).for_each(|index| self.sweep(index));
        }
    }

    fn sweep(&self, index: usize) {
        let (mut shard, now) = (self.lock_at(index), self.now());
        let freed =
            shard.extract_if(|_, entry| entry.expires() <= now).map(|(_, entry)| entry.weight());
        self.weight.fetch_sub(freed.sum(), Relaxed);
        if shard.len() < shard.capacity() / 4 {
            shard.shrink_to_fit();
        }
    }
}

pub(super) fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// Gives memory back when no request comes. It ends with its map, or with its runtime, and then
/// the next insert starts another.
struct Sweeper<K, V>(Weak<Expiring<K, V>>);

impl<K: Key, V: Entry> Sweeper<K, V> {
    async fn run(self) {
        loop {
            tokio::time::sleep(SWEEP_INTERVAL).await;
            let Some(map) = self.0.upgrade() else { return };
            for index in 0..SHARDS {
                map.sweep(index);
                tokio::task::yield_now().await;
            }
        }
    }
}

impl<K, V> Drop for Sweeper<K, V> {
    fn drop(&mut self) {
        if let Some(map) = self.0.upgrade() {
            map.has_sweeper.store(false, Relaxed);
        }
    }
}
