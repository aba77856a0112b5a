//! Runs operations, and checks each frame against the model as it was when that was recorded.

use std::collections::VecDeque;

use bindless_renderer::*;
use bindless_testkit::*;

use super::host::{Host, Recording};
use super::operation::{ALPHA_MODES, Operation, PLACES};
use super::scene::{CELL, Scene, Snapshot};

pub(super) const MAX_IN_FLIGHT: usize = 3;

/// Enough frames for every pixel to take its turn at feedback, for reading a source's size, for a
/// load and its paced upload, and for the release of old images.
const SETTLING_FRAMES: u32 = 48;

/// What a session has done.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counters {
    pub(super) frames: u64,
    pub(super) abandoned: u64,
    /// How many times a frame had a streamed texture resident.
    pub(super) streamed: u64,
    /// How many times a frame had a tile resident.
    pub(super) tiles: usize,
    pub(super) most_slots: usize,
}

pub(super) struct Session<'a> {
    /// Declared first, because dropping it waits for the queue.
    host: Host,
    open: Option<(Recording, Snapshot)>,
    pending: VecDeque<(Recording, Snapshot)>,
    pub(super) frames_in_flight: usize,
    pub(super) counters: Counters,
    /// What the driver takes for an image of one texel.
    smallest_image_bytes: u64,
    renderer: Renderer,
    scene: Scene,
    interposer: &'a Interposer,
}

impl<'a> Session<'a> {
    pub(super) fn new(device: &Device, interposer: &'a Interposer) -> Self {
        let host = Host::new(device, Size::new(PLACES as u32 * CELL, CELL));
        let mut renderer = Renderer::new(&host.lend_device(), Scene::options().into()).unwrap();
        let mut textures = renderer.textures_mut();
        let texel = textures.add_pixels([1, 1], [0; 4], TextureOptions::color()).unwrap();
        let smallest_image_bytes = textures.status(texel).unwrap().bytes;
        textures.remove(texel).unwrap();
        Self {
            smallest_image_bytes,
            host,
            open: None,
            pending: VecDeque::new(),
            frames_in_flight: MAX_IN_FLIGHT,
            counters: Counters::default(),
            scene: Scene::new(&mut renderer),
            renderer,
            interposer,
        }
    }

    pub(super) fn apply(&mut self, operation: Operation) {
        match operation {
            Operation::Record => self.record(),
            Operation::Submit => self.submit(),
            Operation::Abandon => self.abandon(),
            Operation::Finish => self.finish(false),
            change => _ = self.scene.apply(change, &mut self.renderer),
        }
        self.interposer.assert_rules_kept();
    }

    /// Leaves the scene alone, and checks that streaming comes to rest within its budget.
    pub(super) fn settle(&mut self) {
        for frame in 0..SETTLING_FRAMES {
            self.submit();
            while !self.pending.is_empty() {
                self.finish(frame == SETTLING_FRAMES - 1);
            }
        }
        self.interposer.assert_rules_kept();
        let statistics = self.renderer.statistics().resources;
        assert_eq!((statistics.loads, statistics.uploaded_bytes), (0, 0), "streaming goes on");
        assert!(self.renderer.statistics().gpu_time.is_some());
        let is_within_budget = statistics.texture_bytes <= statistics.budget_bytes;
        assert!(is_within_budget || self.resident_streams() == 0, "{statistics:?}");
    }

    /// Removes everything, and returns what is left: texture memory, slots and Vulkan objects.
    pub(super) fn empty(&mut self) -> (u64, usize, ObjectCounts) {
        for index in 0..PLACES {
            self.apply(Operation::Clear { cell: index });
            self.apply(Operation::Remove { place: index });
        }
        self.settle();
        let statistics = self.renderer.statistics().resources;
        (statistics.texture_bytes, statistics.slots, self.interposer.object_counts())
    }

    /// Makes the renderer create everything that it creates lazily and then keeps.
    pub(super) fn warm_up(&mut self) {
        let color = RED;
        for add in [
            Operation::Stream { place: 0, color },
            Operation::Tile { place: 0, color, is_faulty: false },
        ] {
            self.apply(add);
            let show = |cell| Operation::Show { cell, place: 0, is_custom: true, is_placed: false };
            self.apply(show(ALPHA_MODES.len()));
            for (cell, alpha) in ALPHA_MODES.into_iter().enumerate() {
                self.apply(show(cell));
                self.apply(Operation::SetAlpha { cell, alpha });
            }
            (0..=MAX_IN_FLIGHT).for_each(|_| self.submit());
            self.apply(Operation::Remove { place: 0 });
            self.submit();
        }
    }

    fn record(&mut self) {
        if self.open.is_some() {
            return;
        }
        let strip = self.scene.strip;
        let before = self.renderer.statistics().resources;
        // Mip tails that fill the budget get their smaller copies before they are freed.
        let status = |texture| self.renderer.textures().status(texture).unwrap();
        let tail_bytes: u64 = self.scene.streams().map(|texture| status(texture).bytes).sum();
        let is_full = before.texture_bytes + self.smallest_image_bytes > before.budget_bytes;
        let allowed = before.texture_bytes + if is_full { tail_bytes } else { 0 };
        let view = View::new(&strip.camera(), strip.size(CELL));
        let recording = self.host.record(&mut self.renderer, view);

        let after = self.renderer.statistics().resources;
        assert!(after.texture_bytes <= allowed.max(after.budget_bytes), "{before:?} {after:?}");
        let textures = self.renderer.textures();
        let slots = self.scene.textures().filter_map(|texture| textures.slot(texture).unwrap());
        self.interposer.guard_slots(recording.frame, slots);
        self.counters.most_slots = self.counters.most_slots.max(after.slots);
        self.counters.tiles += after.resident_tiles;
        self.counters.streamed += self.resident_streams();
        self.open = Some((recording, self.scene.snapshot()));
    }

    fn submit(&mut self) {
        self.record();
        while self.pending.len() >= self.frames_in_flight {
            self.finish(false);
        }
        let (recording, snapshot) = self.open.take().unwrap();
        self.host.submit(&mut self.renderer, &recording);
        self.pending.push_back((recording, snapshot));
    }

    fn abandon(&mut self) {
        let Some((recording, _)) = self.open.take() else { return };
        self.interposer.release_slots(recording.frame);
        // SAFETY: the recording is dropped here.
        unsafe { self.renderer.frame_abandoned(recording.frame) }.unwrap();
        self.counters.abandoned += 1;
    }

    fn finish(&mut self, is_settled: bool) {
        let Some((recording, snapshot)) = self.pending.pop_front() else { return };
        self.interposer.release_slots(recording.frame);
        let picture = self.host.finish(&mut self.renderer, &recording);
        snapshot.check(&picture, is_settled);
        self.counters.frames += 1;
    }

    fn resident_streams(&self) -> u64 {
        let status = |texture| self.renderer.textures().status(texture).unwrap();
        self.scene.streams().filter(|&texture| status(texture).size.is_some()).count() as u64
    }
}
