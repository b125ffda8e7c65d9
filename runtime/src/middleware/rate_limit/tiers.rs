//! Which tiers a limiter has for one request.

use std::{borrow::Cow, fmt::Debug, sync::Arc, time::Duration};

use http::request::Parts;

use super::RateLimit;
use crate::{
    error::BuiltinError,
    middleware::store::{self, Tier},
};

const MAX_LIMIT: u32 = 1_000_000;
/// How many tiers the function of `tiers_by` may give.
const MAX_CHOSEN: usize = 16;

/// Gives a request's tiers, or why they are of no use.
pub(super) type Chooser = Arc<dyn Fn(&Parts) -> Result<Vec<Tier>, String> + Send + Sync>;

fn checked(limit: impl TryInto<u32> + Copy + Debug, window: Duration) -> Result<Tier, String> {
    let Some(limit) = limit.try_into().ok().filter(|limit| (1..=MAX_LIMIT).contains(limit)) else {
        return Err(format!("the limit of a tier is 1 to {MAX_LIMIT}, not {limit:?}"));
    };
    store::check_duration("the window of a tier", window).map(|()| Tier {
        limit,
        window,
        can_change: false,
    })
}

fn sort(tiers: &mut [Tier]) {
    tiers.sort_unstable_by_key(|tier| (tier.window, tier.limit));
}

impl RateLimit {
    /// Admits at most `limit` requests of a caller in any `window`.
    ///
    /// # Panics
    ///
    /// Unless `limit` is 1 to 1,000,000 and `window` is 1 ms to 366 days.
    #[must_use]
    #[track_caller]
    pub fn tier(self, limit: u32, window: Duration) -> Self {
        let tier = match checked(limit, window) {
            Ok(tier) => tier,
            Err(flaw) => panic!("{flaw}"),
        };
        self.with(|settings| {
            settings.tiers.push(tier);
            sort(&mut settings.tiers);
            if !settings.is_named {
                let text = |tier: &Tier| format!("{}/{};", tier.limit, tier.window.as_millis());
                settings.name = settings.tiers.iter().map(text).collect();
            }
        })
    }

    /// Chooses tiers for each request, as from the numbers of a customer's plan. `choose` gives up to 16 pairs
    /// of a limit and a window. A limit can be of any integer type. Those of [`tier`](Self::tier), and of
    /// other calls of this method, apply too.
    ///
    /// The limiter must have a [name](Self::name), so that a caller's count outlives a change of plan: the
    /// requests that the old tiers still held count against the new ones. A caller has one count, so choose by
    /// the caller alone. For a limit on one route, put another limiter on that route.
    ///
    /// A request gets a logged 500 if the limiter has no name, if a tier is out of the range that `tier` takes,
    /// or if there is no tier at all. [`fail_open`](Self::fail_open) does not change that. To leave a request
    /// unlimited, give `None` from the caller function.
    ///
    /// ```
    /// use std::time::Duration;
    /// use api_envelope::{RateLimit, http::request::Parts};
    ///
    /// #[derive(Clone)]
    /// struct Customer { id: i64, per_minute: i32 } // Your authentication puts it in the request.
    ///
    /// let limiter = RateLimit::in_memory(|request: &Parts| Some(request.extensions.get::<Customer>()?.id.to_string()))
    ///     .name("plans")
    ///     .tiers_by(|request: &Parts| {
    ///         let customer = request.extensions.get::<Customer>();
    ///         customer.map(|customer| (customer.per_minute, Duration::from_secs(60)))
    ///     });
    /// ```
    #[must_use]
    pub fn tiers_by<I, N>(self, choose: impl Fn(&Parts) -> I + Send + Sync + 'static) -> Self
    where
        I: IntoIterator<Item = (N, Duration)>,
        N: TryInto<u32> + Copy + Debug,
    {
        let chooser = move |request: &Parts| {
            let pairs = choose(request).into_iter().enumerate();
            let tiers = pairs.map(|(at, (limit, window))| match at {
                ..MAX_CHOSEN => checked(limit, window),
                _ => Err(format!("it may give at most {MAX_CHOSEN} tiers")),
            });
            tiers.collect()
        };
        self.with(|settings| settings.choosers.push(Arc::new(chooser)))
    }

    /// The tiers that a request must pass, sorted by window. There is at least one. The error is a 500.
    #[inline]
    pub(super) fn tiers_of(
        &self,
        request: Option<&Parts>,
    ) -> Result<Cow<'_, [Tier]>, BuiltinError> {
        if !self.0.choosers.is_empty() {
            return self.chosen(request).map(Cow::Owned).map_err(BuiltinError::internal);
        }
        if self.0.tiers.is_empty() {
            return Err(BuiltinError::internal(
                "this RateLimit has no tier: call `.tier(limit, window)`",
            ));
        }
        Ok(Cow::Borrowed(&self.0.tiers))
    }

    fn chosen(&self, request: Option<&Parts>) -> Result<Vec<Tier>, String> {
        if !self.0.is_named {
            return Err("this RateLimit has `tiers_by` and no name: call `.name(\"…\")`".to_owned());
        }
        let flawed =
            |flaw: &str| format!("`tiers_by` of the RateLimit {:?} failed: {flaw}", self.0.name);
        let request = request.ok_or_else(|| {
            flawed("`check` has no request to choose by; use a limiter that has only `.tier(limit, window)`")
        })?;
        let mut tiers = self.0.tiers.clone();
        for chooser in &self.0.choosers {
            tiers.extend(chooser(request).map_err(|flaw| flawed(&flaw))?);
        }
        sort(&mut tiers);
        tiers.dedup();
        tiers.iter_mut().for_each(|tier| tier.can_change = true);
        if tiers.is_empty() {
            return Err(flawed(
                "it gave no tier; to skip a request, give `None` from the caller function",
            ));
        }
        Ok(tiers)
    }
}
