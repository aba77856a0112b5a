//! The state of one texture. `docs/streaming.md` has the diagram.

use std::fmt;
use std::sync::Arc;

use crate::backend::{Layout, Source};
use crate::costs::MipCosts;
use crate::demand::{Demand, Presence};
use crate::jobs::JobId;
use crate::key::Tick;
use crate::plan::RequestPriority;
use crate::ram::Reservation;

/// All that is kept of a texture that nothing wants. Millions of these may exist.
#[derive(Debug)]
pub(crate) struct Record<S> {
    pub(crate) source: S,
    pub(crate) priority: i8,
}

/// The classes of load. A later one runs first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LoadClass {
    /// The texture has left the view since the load was queued.
    OutOfView,
    Hint,
    /// The background loads beyond the first, which take the workers that streaming leaves idle.
    MoreBackground,
    /// A source has changed. The texture that has waited longest goes first, so that a video starves no other.
    Refresh(std::cmp::Reverse<Tick>),
    /// A texture in view gets finer levels, or a page.
    Raise,
    Background,
    /// A texture in view gets its first image.
    FirstImage,
    MipTail,
    Describe,
}

/// Orders the load queue: the greatest first.
pub(crate) type LoadPriority = (LoadClass, RequestPriority);

/// Texels that wait in RAM for memory, or for their turn to upload.
pub(crate) struct Payload<S: Source> {
    pub(crate) texels: S::Texels,
    pub(crate) level: u32,
    pub(crate) ram: Reservation,
}

/// Where a texture's load stands. A texture has one load at a time.
pub(crate) enum Load<S: Source> {
    Idle,
    /// A background load waits for its turn.
    Queued,
    /// A worker asks the source what it holds.
    Describing(JobId<LoadPriority>),
    /// The layout has just arrived, and a read may follow.
    Described,
    /// A worker reads the levels from `level` down.
    Reading {
        job: JobId<LoadPriority>,
        level: u32,
    },
    Read(Payload<S>),
    /// Nothing is read until a `reload` or, after a lack of memory, a retry.
    Failed,
}

impl<S: Source> Load<S> {
    /// Whether a worker or an upload has yet to deliver.
    pub(crate) fn is_under_way(&self) -> bool {
        matches!(self, Self::Queued | Self::Describing(_) | Self::Reading { .. } | Self::Read(_))
    }

    pub(crate) fn job_mut(&mut self) -> Option<&mut JobId<LoadPriority>> {
        match self {
            Self::Describing(job) | Self::Reading { job, .. } => Some(job),
            _ => None,
        }
    }
}

/// What a worker brings back.
pub(crate) enum Outcome<S: Source> {
    Layout(Layout),
    Texels(Payload<S>),
}

/// What has changed at a source.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    Texels,
    /// The size and the format may have changed too.
    Layout,
}

/// The images that a streamed texture has, or will have once its upload is through.
#[derive(Debug)]
pub(crate) struct Resident {
    /// The costs of the layout that the images were read with.
    pub(crate) costs: Arc<MipCosts>,
    pub(crate) level: u32,
    /// When the source changed, if these are its old texels.
    pub(crate) stale_since: Option<Tick>,
}

impl Resident {
    pub(crate) fn bytes(&self) -> u64 {
        self.costs.total(self.level)
    }

    /// Whether a mip tail is kept beside the image.
    pub(crate) fn has_tail(&self) -> bool {
        self.level < self.costs.tail
    }
}

/// What to tell the back end when an upload shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrival {
    First,
    Reload,
    OtherLevel,
}

/// A change of image that does not show yet.
#[derive(Debug)]
pub(crate) struct Upload {
    pub(crate) arrival: Arrival,
    /// `None` for a copy on the GPU.
    pub(crate) ram: Option<Reservation>,
}

/// A texture's share of the plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Target {
    pub(crate) rank: RequestPriority,
    /// Whether only a hint asks for this much.
    pub(crate) is_for_hint: bool,
    /// `None` if nothing fits.
    pub(crate) level: Option<u32>,
}

/// The state of a texture that is wanted, resident, loading or failed.
pub(crate) struct Active<S: Source> {
    pub(crate) demand: Demand,
    pub(crate) presence: Presence,
    pub(crate) is_pinned: bool,
    /// When the texture was last in view, pinned or hinted.
    pub(crate) last_used: Tick,
    /// `None` until the source has been described.
    pub(crate) costs: Option<Arc<MipCosts>>,
    pub(crate) target: Option<Target>,
    pub(crate) load: Load<S>,
    /// A change that waits for the load under way. Letting that finish keeps a video showing.
    pub(crate) change: Option<Change>,
    /// Whether the source had changed again when its last reload showed, as a video's has.
    pub(crate) keeps_changing: bool,
    /// Why the last load failed.
    pub(crate) error: Option<S::Error>,
    pub(crate) resident: Option<Resident>,
    pub(crate) upload: Option<Upload>,
}

impl<S: Source> Active<S> {
    pub(crate) fn new(now: Tick) -> Self {
        Self {
            demand: Demand::default(),
            presence: Presence::OutOfView,
            is_pinned: false,
            last_used: now,
            costs: None,
            target: None,
            load: Load::Idle,
            change: None,
            keeps_changing: false,
            error: None,
            resident: None,
            upload: None,
        }
    }

    /// Whether a view or a pin wants the texture.
    pub(crate) fn is_needed(&self) -> bool {
        self.presence != Presence::OutOfView || self.is_pinned
    }

    pub(crate) fn is_in_view(&self) -> bool {
        self.presence == Presence::InView
    }

    pub(crate) fn held_bytes(&self) -> u64 {
        self.resident.as_ref().map_or(0, Resident::bytes)
    }

    /// The costs to plan with. While a source is described again, its old images keep their share.
    pub(crate) fn known_costs(&self) -> Option<&Arc<MipCosts>> {
        self.costs.as_ref().or(self.resident.as_ref().map(|resident| &resident.costs))
    }

    pub(crate) fn target_level(&self) -> Option<u32> {
        self.target?.level
    }

    /// Whether frames sample the levels from `level` down, and no newer ones are worth waiting for.
    pub(crate) fn shows(&self, level: u32) -> bool {
        match self.keeps_changing {
            true => self.resident.as_ref().is_some_and(|resident| resident.level <= level),
            false => !self.lacks(level) && self.upload.is_none() && self.change.is_none(),
        }
    }

    /// Whether it takes a read to have the source's present levels from `level` down.
    pub(crate) fn lacks(&self, level: u32) -> bool {
        self.resident.as_ref().is_none_or(|it| it.stale_since.is_some() || it.level > level)
    }
}

impl<S: Source> fmt::Debug for Active<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let load = match &self.load {
            Load::Idle => "idle",
            Load::Queued => "queued",
            Load::Describing(_) => "describing",
            Load::Described => "described",
            Load::Reading { .. } => "reading",
            Load::Read(_) => "read",
            Load::Failed => "failed",
        };
        f.debug_struct("Active")
            .field("load", &load)
            .field("needed", &self.is_needed())
            .field("target", &self.target)
            .field(
                "target_bytes",
                &self.known_costs().zip(self.target_level()).map(|(costs, it)| costs.total(it)),
            )
            .field(
                "level",
                &self.resident.as_ref().map(|it| (it.level, it.bytes(), it.stale_since)),
            )
            .field("uploading", &self.upload.is_some())
            .finish_non_exhaustive()
    }
}
