//! Keeps what shaders sample resident, within a budget.
//!
//! Each frame it reads old feedback (`observe`), decides what should be resident (`plan`), frees
//! room and starts loads (`steer`), and takes in the loads that have finished (`receive`). All of
//! that costs what is seen, never what is registered.

mod activity;
mod failure;
mod feedback;
mod ladder;
mod observe;
mod parts;
mod plan;
mod receive;
mod source;
mod steer;

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::sync::{Arc, Once};

use activity::{Activity, Claim, Tick};
use bindless_assets::{Size, Swizzle};
use bindless_device::internal::Timeline;
use bindless_device::{Device, DeviceError, Feature, Frame};
use failure::Shortage;
use feedback::Feedback;

use ladder::Ladders;
pub(crate) use parts::{Demand, PartReports};
use plan::{Room, Wish};
use slotmap::SecondaryMap;
use source::Delivery;
pub use source::{FileSource, SourceInfo, TextureSource};

use crate::error::Error;
use crate::handle::{Key, TextureHandle};
use crate::jobs::{JobSystem, Jobs};
use crate::table::{Placeholder, SideBuffer, Table};
use crate::texture::{Sampler, TextureOptions};

/// A texture's colour from afar: sRGB, with linear alpha.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Average {
    Unknown,
    /// By the user, as it is to be shown.
    Given([u8; 4]),
    /// From the texels, before the texture's swizzle.
    Read([u8; 4]),
}

/// All that a streamed texture keeps while it is neither seen nor resident.
struct Stream {
    source: Arc<dyn TextureSource>,
    /// Shared among textures that were registered alike. It holds no placeholder.
    options: Arc<TextureOptions>,
    average: Average,
    priority: i8,
    demand: Demand,
    is_pinned: bool,
}

impl Stream {
    fn placeholder(&self) -> Placeholder {
        match self.average {
            Average::Unknown => Placeholder::GREY,
            Average::Given(color) => Placeholder::Color(color),
            Average::Read(color) => Placeholder::swizzled(color, self.options.swizzle),
        }
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream")
            .field("priority", &self.priority)
            .field("is_pinned", &self.is_pinned)
            .finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub(crate) struct Streamer {
    pub(crate) budget: u64,
    bytes_per_frame: u64,
    streams: SecondaryMap<Key, Stream>,
    /// Why each texture's last load failed.
    pub(crate) failures: HashMap<Key, Error>,
    /// The errors of parts, for their owner to take. `failures` only marks those.
    pub(crate) part_failures: Vec<(Key, Error)>,
    shortage: Shortage,
    /// That a seen texture got no slot, or no memory.
    crowding_warning: Once,
    /// Made for the first streamed texture, so that streaming costs nothing until then.
    feedback: Option<Feedback>,
    last_options: Arc<TextureOptions>,

    now: Tick,
    activities: HashMap<Key, Activity>,
    /// The textures that are seen or pinned. It may still name forgotten ones.
    seen: Vec<Key>,
    /// Resident textures in the order that they left the view, each with when it was last seen.
    /// An entry whose time is no longer the texture's is void.
    unseen: VecDeque<(Key, Tick)>,

    /// The plan, in rising rank, and the room that it was made for.
    wishes: Vec<Wish>,
    room: Room,
    needs_plan: bool,
    /// Whether the plan is not met yet.
    has_work: bool,
    /// Lowers textures to the plan even where there is room, so that history leaves no trace.
    is_exact: bool,

    /// The sum of all holdings, and of all loads' claims.
    held: Claim,
    reserved: Claim,
    /// The part of that which is for a huge load.
    huge_bytes: u64,
    /// How many of the holdings are of parts.
    pub(crate) resident_parts: usize,
    ladders: Ladders,
    jobs: Jobs<Delivery>,
}

impl Streamer {
    pub(crate) fn new(budget: u64, bytes_per_frame: u64, workers: Arc<dyn JobSystem>) -> Self {
        Self {
            budget,
            bytes_per_frame,
            streams: SecondaryMap::new(),
            failures: HashMap::new(),
            shortage: Shortage::default(),
            part_failures: Vec::new(),
            crowding_warning: Once::new(),
            feedback: None,
            last_options: Arc::default(),
            now: Tick::default(),
            activities: HashMap::new(),
            seen: Vec::new(),
            unseen: VecDeque::new(),
            wishes: Vec::new(),
            room: Room::default(),
            needs_plan: false,
            has_work: false,
            is_exact: false,
            held: Claim::default(),
            reserved: Claim::default(),
            huge_bytes: 0,
            resident_parts: 0,
            ladders: Ladders::default(),
            jobs: Jobs::new(workers),
        }
    }

    pub(crate) fn is_in_use(&self) -> bool {
        !self.streams.is_empty()
    }

    pub(crate) fn streams(&self, key: Key) -> bool {
        self.streams.contains_key(key)
    }

    pub(crate) fn seen_count(&self) -> usize {
        self.seen.len()
    }

    pub(crate) fn load_count(&self) -> usize {
        self.jobs.running()
    }

    pub(crate) fn is_loading(&self, key: Key) -> bool {
        self.activities.get(&key).is_some_and(|activity| activity.load.is_some())
    }

    /// Whether what is resident is what the latest feedback asked for.
    pub(crate) fn is_settled(&self) -> bool {
        !self.is_in_use() || !(self.needs_plan || self.has_work)
    }

    pub(crate) fn set_budget(&mut self, bytes: u64) {
        self.budget = bytes;
        self.retry_starved();
        self.needs_plan = true;
    }

    /// While on, every pixel reports in every frame, and residency follows the plan exactly.
    pub(crate) fn set_exact(&mut self, is_exact: bool) {
        self.is_exact = is_exact;
        if is_exact {
            self.retry_starved();
        }
        self.needs_plan = true;
        self.feedback.iter_mut().for_each(|feedback| feedback.is_dense = is_exact);
    }

    pub(crate) fn register(
        &mut self,
        source: Arc<dyn TextureSource>,
        mut options: TextureOptions,
        demand: Demand,
        table: &mut Table,
        timeline: &Timeline,
    ) -> Result<(Key, TextureHandle), Error> {
        options.sampler = Table::fit_sampler(options.sampler, timeline.device())?;
        if demand != Demand::Part {
            self.feedback_for(table, timeline.device())?;
        }
        let average = options.placeholder.take().map_or(Average::Unknown, Average::Given);
        if *self.last_options != options {
            self.last_options = Arc::new(options);
        }

        let stream = Stream {
            source,
            options: self.last_options.clone(),
            average,
            priority: 0,
            demand,
            is_pinned: false,
        };
        let (key, handle) = table.register(stream.placeholder())?;
        self.streams.insert(key, stream);
        self.ask_for_reports(key, Size::new(1, 1), table);
        Ok((key, handle))
    }

    /// Streams the source of `key` a second time.
    pub(crate) fn alias(
        &mut self,
        key: Key,
        sampler: Sampler,
        swizzle: Swizzle,
        table: &mut Table,
        timeline: &Timeline,
    ) -> Result<TextureHandle, Error> {
        let Stream { source, options, average, .. } = &self.streams[key];
        let mut options = options.with_sampler(sampler).with_swizzle(swizzle);
        if let Average::Given(color) = *average {
            options.placeholder = Some(color);
        }
        Ok(self.register(source.clone(), options, Demand::Feedback, table, timeline)?.1)
    }

    pub(crate) fn set_sampling(
        &mut self,
        key: Key,
        sampler: Sampler,
        swizzle: Swizzle,
        table: &mut Table,
        timeline: &mut Timeline,
    ) -> Result<(), Error> {
        let sampler = Table::fit_sampler(sampler, timeline.device())?;
        let is_resident = table.textures[key].is_resident();
        let arrival =
            is_resident.then(|| table.share(key, sampler, swizzle, timeline)).transpose()?;
        let stream = &mut self.streams[key];
        stream.options = Arc::new(stream.options.with_sampler(sampler).with_swizzle(swizzle));
        if !self.failures.contains_key(&key) {
            table.set_placeholder(key, stream.placeholder());
        }
        arrival.into_iter().for_each(|arrival| table.install(key, arrival, timeline));

        let ladder = self.activities.get(&key).and_then(|activity| activity.ladder.as_ref());
        let size = ladder.map_or(Size::new(1, 1), |ladder| ladder.chain.size);
        self.ask_for_reports(key, size, table);
        if table.spoils_border(key, sampler) {
            self.reload(key);
        }
        self.needs_plan = true;
        Ok(())
    }

    /// Stops streaming a texture. Its images are the caller's to replace or remove.
    pub(crate) fn forget(&mut self, key: Key, table: &mut Table) {
        if self.streams.remove(key).is_some() {
            table.set_reported(key, None);
            self.failures.remove(&key);
            self.cancel_load(key);
            self.drop_holding(key);
            self.activities.remove(&key);
            self.needs_plan = true;
            if !self.is_in_use() {
                self.seen.clear();
                self.unseen.clear();
            }
        }
    }

    pub(crate) fn reload(&mut self, key: Key) {
        self.read_again(key);
        if let average @ Average::Read(_) = &mut self.streams[key].average {
            *average = Average::Unknown;
        }
        self.activities.entry(key).and_modify(|activity| activity.ladder = None);
    }

    /// Like `reload`, for a source that has kept its size and format.
    pub(crate) fn read_again(&mut self, key: Key) {
        self.failures.remove(&key);
        self.cancel_load(key);
        if let Some(activity) = self.activities.get_mut(&key) {
            activity.holding.iter_mut().for_each(|holding| holding.is_outdated = true);
        }
        self.needs_plan = true;
    }

    pub(crate) fn set_pinned(&mut self, key: Key, is_pinned: bool) {
        self.streams[key].is_pinned = is_pinned;
        if is_pinned {
            self.see(key);
        }
        self.needs_plan = true;
    }

    pub(crate) fn set_priority(&mut self, key: Key, priority: i8) {
        self.streams[key].priority = priority;
        self.needs_plan = true;
    }

    /// Runs once in each frame, after `observe`, and never waits.
    pub(crate) fn update(&mut self, table: &mut Table, timeline: &mut Timeline) {
        self.receive(false, table, timeline);
        if self.is_in_use() {
            self.retry_if_there_may_be_room(table);
            self.plan(table);
            self.steer(table, timeline);
        }
    }

    pub(crate) fn request_feedback(
        &mut self,
        is_aside: bool,
        timeline: &mut Timeline,
    ) -> Result<(), DeviceError> {
        let Some(feedback) = &mut self.feedback else { return Ok(()) };
        // A picture drawn aside adds to the list of the frame before, if there was one.
        let goes_on = is_aside && feedback.has_list();
        if !self.streams.is_empty() && !goes_on {
            return feedback.request(timeline);
        }
        feedback.skip();
        Ok(())
    }

    pub(crate) fn confirm(&mut self, frame: Frame) {
        self.feedback.iter_mut().for_each(|feedback| feedback.confirm(frame));
    }

    fn feedback_for(&mut self, table: &Table, device: &Device) -> Result<&mut Feedback, Error> {
        device.capabilities().require(Feature::FragmentAtomics)?;
        Ok(match &mut self.feedback {
            Some(feedback) => feedback,
            none => {
                let feedback = none.insert(Feedback::new(device, table.id_count())?);
                // SAFETY: no texture has been streamed so far, and the buffer is kept from now on.
                unsafe {
                    table.descriptors.bind_side_buffer(SideBuffer::Feedback, &feedback.buffer)
                };
                feedback
            }
        })
    }

    fn ask_for_reports(&self, key: Key, size: Size, table: &mut Table) {
        if let Stream { demand: Demand::Feedback, options, .. } = &self.streams[key] {
            table.set_reported(key, Some((size, options.sampler)));
        }
    }

    fn cancel_load(&mut self, key: Key) -> Option<activity::Errand> {
        let load = self.activities.get_mut(&key)?.load.take()?;
        self.reserved -= load.claim;
        self.huge_bytes -= self.bytes_if_huge(load.claim);
        Some(load.errand)
    }

    fn drop_holding(&mut self, key: Key) {
        let holding = self.activities.get_mut(&key).and_then(|activity| activity.holding.take());
        if let Some(holding) = holding {
            self.held -= holding.claim;
            self.resident_parts -= usize::from(holding.is_part);
        }
    }
}
