//! A fake back end: images that live on for the frames in flight, an upload queue and a few slots.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use bindless_residency::*;

use crate::source::{Error, FakeReader, FakeSource, File, Levels, Ram};

/// What an image of some texels costs.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Driver {
    Aligned(u64),
    /// Chains from 8x8 down cost more than one from 16x16.
    Apple,
}

#[derive(Debug)]
pub(crate) struct Image {
    pub(crate) file: File,
    pub(crate) first: u32,
    pub(crate) bytes: u64,
    account: Rc<Cell<u64>>,
}

impl Drop for Image {
    fn drop(&mut self) {
        self.account.set(self.account.get() - self.bytes);
    }
}

#[derive(Debug, Clone)]
struct Images {
    main: Rc<Image>,
    tail: Option<Rc<Image>>,
}

#[derive(Debug, Default)]
struct Texture {
    shown: Option<Images>,
    /// With the texels that are still to be uploaded, and how many bytes of them.
    next: Option<(Images, Vec<Levels>, u64)>,
}

impl Texture {
    fn latest(&self) -> Option<&Images> {
        self.next.as_ref().map(|next| &next.0).or(self.shown.as_ref())
    }
}

pub(crate) struct Device {
    driver: Driver,
    capacity: u32,
    textures: BTreeMap<Key, Texture>,
    /// What each frame in flight keeps alive, the newest last.
    retired: VecDeque<Vec<Rc<Image>>>,
    streamed: Rc<Cell<u64>>,
    fixed: Rc<Cell<u64>>,
    pub(crate) ram: Ram,
    pub(crate) reads: Arc<AtomicU64>,
    /// One call in this many fails for lack of memory.
    pub(crate) fails_once_in: Option<u32>,
    random: fastrand::Rng,
    pub(crate) budget: u64,
    /// Counts the images that were made or dropped.
    pub(crate) changes: u64,
    /// Counts the calls that the policy makes.
    pub(crate) calls: Cell<u64>,
    /// The pages whose last load has failed.
    pub(crate) failed_pages: BTreeSet<Key>,
}

impl Device {
    pub(crate) fn new(driver: Driver, capacity: u32, budget: u64, seed: u64) -> Self {
        Self {
            driver,
            capacity,
            textures: BTreeMap::new(),
            retired: [Vec::new()].into(),
            streamed: Rc::default(),
            fixed: Rc::default(),
            ram: Ram::default(),
            reads: Arc::default(),
            fails_once_in: None,
            random: fastrand::Rng::with_seed(seed),
            budget,
            changes: 0,
            calls: Cell::new(0),
            failed_pages: BTreeSet::new(),
        }
    }

    /// The image that the next frame samples.
    pub(crate) fn shown(&self, key: Key) -> Option<&Image> {
        Some(&self.textures.get(&key)?.shown.as_ref()?.main)
    }

    /// An image that is not the policy's, such as a frame of a video.
    pub(crate) fn fixed_image(&self, bytes: u64) -> Rc<Image> {
        self.fixed.set(self.fixed.get() + bytes);
        Rc::new(Image { file: File::page(), first: 0, bytes, account: self.fixed.clone() })
    }

    pub(crate) fn retire(&mut self, images: impl IntoIterator<Item = Rc<Image>>) {
        self.retired.back_mut().unwrap().extend(images);
    }

    pub(crate) fn remove(&mut self, key: Key) {
        let Texture { shown, next } = self.textures.remove(&key).unwrap_or_default();
        self.retire_all(shown);
        self.retire_all(next.map(|next| next.0));
    }

    /// Destroys what the completed frames held, and opens the next frame.
    pub(crate) fn begin_frame(&mut self, frames_in_flight: usize) {
        self.retired.push_back(Vec::new());
        self.retired.drain(..self.retired.len().saturating_sub(frames_in_flight));
    }

    /// Uploads up to `bytes`, the smallest images first. Returns the textures that show a new image.
    pub(crate) fn upload(&mut self, mut bytes: u64) -> Vec<Key> {
        let waiting =
            self.textures.iter().filter_map(|(&key, it)| Some((it.next.as_ref()?.2, key)));
        let mut waiting = Vec::from_iter(waiting);
        waiting.sort_unstable();
        waiting.retain(|&(left, key)| {
            let (texture, step) = (self.textures.get_mut(&key).unwrap(), left.min(bytes));
            (texture.next.as_mut().unwrap().2, bytes) = (left - step, bytes - step);
            if let Some((images, ..)) = texture.next.take_if(|next| next.2 == 0) {
                let old = texture.shown.replace(images);
                self.retire_all(old);
            }
            step == left
        });
        waiting.into_iter().map(|(_, key)| key).collect()
    }

    fn retire_all(&mut self, images: Option<Images>) {
        self.retire(images.into_iter().flat_map(|it| [it.main].into_iter().chain(it.tail)));
    }

    fn may_fail(&mut self) -> Result<(), Error> {
        let fails = self.fails_once_in.is_some_and(|calls| self.random.u32(..calls) == 0);
        if fails { Err(Error::OutOfMemory) } else { Ok(()) }
    }

    fn image(&self, file: File, first: u32, kind: Kind) -> Rc<Image> {
        let account = if kind == Kind::Loaded { &self.fixed } else { &self.streamed }.clone();
        let bytes = self.image_bytes(file.layout, first);
        account.set(account.get() + bytes);
        Rc::new(Image { file, first, bytes, account })
    }

    fn queue(&mut self, key: Key, images: Images, texels: Vec<Levels>) {
        let bytes = texels.iter().map(|it| it.file.layout.texel_bytes(it.first)).sum();
        let superseded =
            self.textures.entry(key).or_default().next.replace((images, texels, bytes));
        self.retire_all(superseded.map(|next| next.0));
        self.changes += 1;
    }

    pub(crate) fn is_within_budget(&self) -> bool {
        self.streamed.get() + self.fixed.get() <= self.budget
    }

    fn assert_within_budget(&self) {
        assert!(self.is_within_budget(), "bounds: an image exceeds the budget");
    }
}

impl Backend<FakeSource> for Device {
    fn usage(&self) -> Usage {
        self.calls.set(self.calls.get() + 1);
        let free_slots = self.capacity - self.textures.len() as u32;
        Usage { streamed_bytes: self.streamed.get(), fixed_bytes: self.fixed.get(), free_slots }
    }

    fn image_bytes(&self, layout: Layout, first: u32) -> u64 {
        match self.driver {
            Driver::Aligned(alignment) => layout.texel_bytes(first).next_multiple_of(alignment),
            Driver::Apple if layout.size.level(first).longest() <= 8 => 16 << 10,
            Driver::Apple => layout.texel_bytes(first).next_multiple_of(128),
        }
    }

    fn has_image(&self, key: Key) -> bool {
        self.textures.contains_key(&key)
    }

    fn reader(&self, source: &FakeSource) -> FakeReader {
        FakeReader {
            snapshot: *source.file.lock().unwrap(),
            source: source.clone(),
            ram: self.ram.clone(),
            all_reads: self.reads.clone(),
        }
    }

    fn install(
        &mut self,
        key: Key,
        source: &FakeSource,
        texels: Levels,
        tail: MipTail<Levels>,
    ) -> Result<(), Error> {
        if !self.has_image(key) && self.usage().free_slots == 0 {
            assert_eq!(source.kind, Kind::Loaded, "the policy has freed no slot");
            return Err(Error::TableFull);
        }
        self.may_fail()?;
        let main = self.image(texels.file, texels.first, source.kind);
        let (tail, tail_texels) = match tail {
            MipTail::None => (None, None),
            MipTail::Keep => {
                let Images { main, tail } = self.textures[&key].latest().unwrap().clone();
                (Some(tail.unwrap_or(main)), None)
            }
            MipTail::New(it) => (Some(self.image(it.file, it.first, source.kind)), Some(it)),
        };
        if source.kind != Kind::Loaded {
            self.assert_within_budget();
        }
        self.queue(key, Images { main, tail }, [texels].into_iter().chain(tail_texels).collect());
        Ok(())
    }

    fn drop_mips(&mut self, key: Key, source: &FakeSource, first: u32) -> Result<(), Error> {
        self.may_fail()?;
        assert!(self.textures[&key].next.is_none(), "the copy's source is not uploaded yet");
        let old = self.textures[&key].latest().unwrap().clone();
        let was_within_budget = self.is_within_budget();
        let main = self.image(old.main.file, first, source.kind);
        assert!(first > old.main.first && main.bytes <= old.main.bytes, "lowering costs memory");
        let layout = main.file.layout;
        let could_be_smaller =
            (first..layout.levels).any(|level| self.image_bytes(layout, level) < main.bytes);
        if old.tail.is_some() || was_within_budget && could_be_smaller {
            self.assert_within_budget();
        }
        let tail = old.tail.filter(|tail| tail.first > first);
        self.queue(key, Images { main, tail }, Vec::new());
        Ok(())
    }

    fn fall_back(&mut self, key: Key, _: &FakeSource) -> Result<(), Error> {
        self.may_fail()?;
        let main = self.textures[&key].latest().unwrap().tail.clone().expect("it has no mip tail");
        self.queue(key, Images { main, tail: None }, Vec::new());
        Ok(())
    }

    fn evict(&mut self, key: Key, _: &FakeSource) {
        assert!(self.has_image(key));
        self.remove(key);
        self.changes += 1;
    }

    fn notify(&mut self, key: Key, source: &mut FakeSource, event: Event<'_, FakeSource>) {
        match event {
            Event::Read(_) => {
                source.has_placeholder = true;
                self.failed_pages.remove(&key);
            }
            Event::PageFailed(_) => _ = self.failed_pages.insert(key),
            Event::Forgotten => assert!(!self.has_image(key)),
            _ => {}
        }
    }
}
