use serde::{Deserialize, Serialize};

/// One thing about a cache that deserves attention.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Finding {
    /// The rule that raised it.
    pub kind: FindingKind,
    /// How much it matters.
    pub severity: Severity,
    /// One plain sentence with its numbers.
    pub message: String,
    /// The capacity that it advises, if it advises one.
    pub capacity: Option<u64>,
    /// The time to live, to idle or to refresh after that it advises, if it advises one.
    pub seconds: Option<f64>,
    /// The miss ratio that following the advice should give.
    pub miss_ratio: Option<f64>,
}

/// The rules behind findings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FindingKind {
    /// The cache misses clearly more than the order of its requests explains.
    MissesMoreThanPredicted,
    /// A scan or a loop pushes entries out before they are used again.
    Thrashing,
    /// A little more capacity would remove many misses.
    Cliff,
    /// Most misses are of expired entries.
    ExpiryDominates,
    /// CLIMB is still far from its steady state.
    ClimbNotConverged,
    /// More capacity would remove a good part of the misses.
    Grow,
    /// Another policy would miss less.
    OtherPolicy,
    /// A much smaller cache would do as well.
    Oversized,
    /// One key draws a large share of the requests.
    HotKey,
    /// There is too little history to advise on.
    WarmingUp,
    /// Many misses are of keys that are never stored.
    NeverStored,
    /// The cache is switched off.
    Disabled,
    /// A longer lifetime would help, and more capacity would not.
    LongerLifetime,
    /// A shorter lifetime would give fresher values, and hardly more misses.
    ShorterLifetime,
    /// A group of keys takes much memory for few hits.
    WastefulGroup,
    /// One of several merged instances is unlike the rest. No monitor raises it.
    InstanceDiffers,
    /// Refreshing entries before they expire would save many waits.
    RefreshAhead,
    /// A server that evicts nothing is nearly full, and will refuse writes.
    NearlyFull,
    /// A server evicts only keys with lifetimes, and many have none.
    KeysNeverExpire,
    /// Most of a server's memory has not been used for hours.
    MostlyIdle,
    /// A server has no limit on its memory.
    NoLimit,
    /// A rule of a later release.
    #[default]
    #[serde(other)]
    Other,
}

impl FindingKind {
    /// Every rule of this release's monitors.
    pub const ALL: &[Self] = &[
        Self::MissesMoreThanPredicted,
        Self::Thrashing,
        Self::Cliff,
        Self::ExpiryDominates,
        Self::ClimbNotConverged,
        Self::Grow,
        Self::OtherPolicy,
        Self::Oversized,
        Self::HotKey,
        Self::WarmingUp,
        Self::NeverStored,
        Self::Disabled,
        Self::LongerLifetime,
        Self::ShorterLifetime,
        Self::WastefulGroup,
        Self::RefreshAhead,
    ];

    /// The rules that only a watched server has.
    pub const OF_SERVERS: &[Self] = &[Self::NearlyFull, Self::KeysNeverExpire, Self::MostlyIdle, Self::NoLimit];

    /// The name in JSON and in metric labels.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::MissesMoreThanPredicted => "misses_more_than_predicted",
            Self::Thrashing => "thrashing",
            Self::Cliff => "cliff",
            Self::ExpiryDominates => "expiry_dominates",
            Self::ClimbNotConverged => "climb_not_converged",
            Self::Grow => "grow",
            Self::OtherPolicy => "other_policy",
            Self::Oversized => "oversized",
            Self::HotKey => "hot_key",
            Self::WarmingUp => "warming_up",
            Self::NeverStored => "never_stored",
            Self::Disabled => "disabled",
            Self::LongerLifetime => "longer_lifetime",
            Self::ShorterLifetime => "shorter_lifetime",
            Self::WastefulGroup => "wasteful_group",
            Self::InstanceDiffers => "instance_differs",
            Self::RefreshAhead => "refresh_ahead",
            Self::NearlyFull => "nearly_full",
            Self::KeysNeverExpire => "keys_never_expire",
            Self::MostlyIdle => "mostly_idle",
            Self::NoLimit => "no_limit",
            Self::Other => "other",
        }
    }
}

/// How much a finding matters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Severity {
    /// The cache is doing badly.
    Warning,
    /// A change would help.
    Advice,
    /// Good to know.
    #[default]
    #[serde(other)]
    Info,
}
