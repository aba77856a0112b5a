use std::sync::Arc;

use ash::vk;
use bindless_assets::{Size, Swizzle};
use bindless_device::internal::{Buffer, Timeline};

use super::descriptors::Descriptors;
use super::entry::{Entry, Placeholder};
use super::image::{Account, Chain, Ledger, TextureImage};
use super::loader::MipOrigin;
use super::resident::{Resident, Standing};
use super::sampler_cache::{SamplerCache, Settings};
use super::slot::SlotAllocator;
use super::texels::TexelUpload;
use super::upload::{Job, Pace, Queue};
use super::{PreparedTexture, Sampler, Slot, TextureId, TextureLoader, TextureOptions};
use crate::handle::{Key, Registry};
use crate::storage::{Mirror, Records};
use crate::stream::Stream;
use crate::{Device, Error, ResourceKind, ResourceOptions, TextureHandle};

/// Millions of these may exist, so all that only a resident texture needs is behind a pointer.
#[derive(Debug)]
pub(crate) struct Texture {
    pub(crate) id: TextureId,
    /// What frames sample.
    pub(super) current: Option<Box<Resident>>,
    /// What they will sample once it is uploaded.
    pub(super) next: Option<Box<Resident>>,
    pub(crate) stream: Option<Stream>,
}

impl Texture {
    pub(super) fn latest(&self) -> Option<&Resident> {
        self.next.as_deref().or(self.current.as_deref())
    }

    pub(crate) fn is_resident(&self) -> bool {
        self.latest().is_some()
    }
}

/// A resident, and the job that fills its image if that is new.
#[derive(Debug)]
pub(crate) struct Arrival {
    pub(super) resident: Box<Resident>,
    pub(super) fill: Option<Job>,
    pub(super) pace: Pace,
}

/// Textures, their ids and their slots. It knows nothing of files or of streaming policy.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) textures: Registry<Texture>,
    pub(crate) loader: TextureLoader,
    pub(crate) ledger: Arc<Ledger>,
    pub(super) descriptors: Descriptors,
    pub(super) samplers: SamplerCache,
    pub(super) slots: SlotAllocator,
    pub(super) queues: [Queue; 2],
    pub(super) entries: Records<Entry>,
    pub(super) entry_mirror: Mirror,
    /// Textures with a resident, the built-in ones included.
    residents: u32,
    arrivals: u64,
}

impl Table {
    pub(super) fn new(options: &ResourceOptions, timeline: &mut Timeline) -> Result<Self, Error> {
        let device = timeline.device();
        if options.capacity == 0 {
            return Err(Error::invalid("the capacity", 0, "at least 1"));
        }
        let descriptors = Descriptors::new(device, options.capacity)?;
        let ids = options.max_textures.max(descriptors.capacity.textures);
        let ids = ids.saturating_add(Slot::BUILT_IN).min(TextureId::INDEX_COUNT);
        // It has its full size from the start, because its descriptor can never be rewritten.
        let entry_mirror =
            Mirror::new::<Entry>(device, ids, vk::BufferUsageFlags::empty(), "texture ids")?;
        // SAFETY: the set is new, and the buffer is stored beside it and never grows.
        unsafe { descriptors.bind_entries(entry_mirror.buffer()) };
        let loader = TextureLoader::new(device, options.limits);
        timeline.transfers().lasting.zero(entry_mirror.buffer().raw());
        Ok(Self {
            textures: Registry::new(ResourceKind::Texture, ids),
            loader,
            ledger: Arc::default(),
            slots: SlotAllocator::new(descriptors.capacity.slots),
            descriptors,
            samplers: SamplerCache::default(),
            queues: Default::default(),
            entries: Records::default(),
            entry_mirror,
            residents: 0,
            arrivals: 0,
        })
    }

    pub(crate) fn capacity(&self) -> u32 {
        self.descriptors.capacity.textures
    }

    /// How many more textures could become resident.
    pub(crate) fn vacancies(&self) -> u32 {
        self.capacity() + Slot::BUILT_IN - self.residents
    }

    pub(crate) fn id_count(&self) -> u32 {
        (self.entry_mirror.buffer().size() / size_of::<Entry>() as u64) as u32
    }

    /// # Safety
    ///
    /// No texture has been streamed yet, and the buffer lives as long as the table is in use.
    pub(crate) unsafe fn bind_feedback(&self, feedback: &Buffer) {
        // SAFETY: passed on to the caller.
        unsafe { self.descriptors.bind_feedback(feedback) }
    }

    /// The settings that the device will really sample with.
    pub(crate) fn fit_sampler(sampler: Sampler, device: &Device) -> Result<Sampler, Error> {
        Ok(Settings::new(sampler, device.capabilities())?.0)
    }

    /// Adds a texture with nothing resident.
    pub(crate) fn register(
        &mut self,
        placeholder: Placeholder,
    ) -> Result<(Key, TextureHandle), Error> {
        let index = self.textures.next_index()?;
        let id = match self.entries.get(index as usize) {
            Some(removed) => removed.id.inverted().successor(),
            None => TextureId::first_at(index),
        };
        let (key, handle) =
            self.textures.insert(Texture { id, current: None, next: None, stream: None })?;
        self.entries.set(index, Entry::placeholder(id, placeholder));
        Ok((key, TextureHandle(handle.with_number(id.to_bits()))))
    }

    pub(super) fn unregister(&mut self, key: Key, timeline: &mut Timeline) {
        self.evict(key, Placeholder::Missing, timeline);
        let id = self.textures[key].id;
        self.entries.edit(id.index()).id = id.inverted();
        match id.is_last() {
            true => self.textures.remove_worn(key, id.index()),
            false => self.textures.remove(key, id.index()),
        };
    }

    /// Has shaders report on a texture, or stop.
    pub(crate) fn set_reported(&mut self, key: Key, shape: Option<(Size, Sampler)>) {
        let entry = self.entries.edit(self.textures[key].id.index());
        match shape {
            Some((size, sampler)) => entry.set_streamed(size, sampler.anisotropy),
            None => entry.clear_streamed(),
        }
    }

    /// Makes the image, view and sampler of a texture that starts at `first_level`.
    pub(crate) fn create(
        &mut self,
        texture: PreparedTexture,
        first_level: u32,
        account: Account,
        timeline: &Timeline,
    ) -> Result<Arrival, Error> {
        let PreparedTexture { data, options, path, mips } = self.loader.adopt(texture)?;
        let levels =
            if mips == MipOrigin::Blit { data.size().level_count() } else { data.levels() };
        let chain = Chain { format: data.format(), size: data.size(), levels };
        let name = path.as_deref().map(|path| path.to_string_lossy()).unwrap_or_default();
        // SAFETY: the loader has checked format and size against this device.
        let mut image = unsafe {
            TextureImage::new(
                timeline.device(),
                chain,
                data.encoding(),
                &self.ledger,
                account,
                &name,
            )
        }?;
        image.has_generated_mips = mips != MipOrigin::Supplied && levels > 1;
        let image = Arc::new(image);

        let mut resident =
            Resident::new(&image, options.sampler, options.swizzle, &mut self.samplers, timeline)?;
        resident.first_level = first_level;
        let fill = Job::Texels(TexelUpload::new(image, data, None, mips == MipOrigin::Blit));
        Ok(Arrival { resident, fill: Some(fill), pace: Pace::Urgent })
    }

    /// Makes a second view of a texture's image.
    pub(super) fn share(
        &mut self,
        key: Key,
        sampler: Sampler,
        swizzle: Swizzle,
        timeline: &Timeline,
    ) -> Result<Arrival, Error> {
        let (image, pace) = self.own_image(key)?;
        let resident =
            Resident::new(&image.clone(), sampler, swizzle, &mut self.samplers, timeline)?;
        Ok(Arrival { resident, fill: None, pace })
    }

    /// Drops a streamed texture's finest levels, by a copy on the GPU.
    pub(crate) fn lower(
        &mut self,
        key: Key,
        first_level: u32,
        options: &TextureOptions,
        timeline: &mut Timeline,
    ) -> Result<(), Error> {
        let old = self.textures[key].latest().ok_or(Error::NoImage)?;
        let from = old.image().ok_or(Error::NoImage)?.clone();
        let chain = from.chain.tail(first_level - old.first_level);
        // SAFETY: it is a smaller image of a format in use.
        let to = unsafe {
            TextureImage::new(
                timeline.device(),
                chain,
                from.encoding,
                &self.ledger,
                Account::Streamed,
                "",
            )
        }?;
        let to = Arc::new(to);
        let mut resident =
            Resident::new(&to, options.sampler, options.swizzle, &mut self.samplers, timeline)?;
        resident.first_level = first_level;
        self.install(
            key,
            Arrival { resident, fill: Some(Job::CopyTail { from, to }), pace: Pace::Paced },
            timeline,
        );
        Ok(())
    }

    /// Queues an arrival. The texture must be resident already, or the table have a vacancy.
    pub(crate) fn install(&mut self, key: Key, arrival: Arrival, timeline: &mut Timeline) {
        let Arrival { mut resident, fill, pace } = arrival;
        self.arrivals += 1;
        resident.standing = Standing::Queued(self.arrivals);
        let jobs = fill.into_iter().chain([Job::Bind(key, self.arrivals)]);
        jobs.for_each(|job| self.queues[pace as usize].push(job));

        let texture = &mut self.textures[key];
        self.residents += u32::from(!texture.is_resident());
        let superseded = texture.next.replace(resident);
        self.release(superseded, timeline);
    }

    /// Takes a texture's images away, and has it draw as `placeholder`.
    pub(crate) fn evict(&mut self, key: Key, placeholder: Placeholder, timeline: &mut Timeline) {
        let texture = &mut self.textures[key];
        self.residents -= u32::from(texture.is_resident());
        let (id, residents) = (texture.id, [texture.current.take(), texture.next.take()]);
        residents.into_iter().for_each(|resident| self.release(resident, timeline));
        self.set_entry(Entry::placeholder(id, placeholder));
    }

    /// The image that a texture has to itself or with its aliases, and the queue that more
    /// work on it must join to keep its order.
    pub(super) fn own_image(&self, key: Key) -> Result<(&Arc<TextureImage>, Pace), Error> {
        let texture = &self.textures[key];
        let resident =
            texture.latest().filter(|_| texture.stream.is_none()).ok_or(Error::NoImage)?;
        let image = resident.image().ok_or(Error::NoImage)?;
        Ok((image, if self.queue(Pace::Paced).writes(image) { Pace::Paced } else { Pace::Urgent }))
    }

    /// Like `own_image`, for changing its texels. An alias must not change a built-in texture's.
    pub(super) fn writable_image(&self, key: Key) -> Result<(&Arc<TextureImage>, Pace), Error> {
        let (image, pace) = self.own_image(key)?;
        let is_built_in = (0..Slot::BUILT_IN)
            .filter_map(|index| self.textures[self.textures.key_at(index)?].latest()?.image())
            .any(|built_in| Arc::ptr_eq(built_in, image));
        if is_built_in { Err(Error::BuiltIn(ResourceKind::Texture)) } else { Ok((image, pace)) }
    }

    /// Gives a waiting resident a slot and the entry. Returns `false` if no slot is free yet.
    pub(super) fn bind(&mut self, key: Key, number: u64, timeline: &mut Timeline) -> bool {
        let next = self.textures.get(key).and_then(|texture| texture.next.as_ref());
        if next.is_none_or(|next| next.standing != Standing::Queued(number)) {
            return true;
        }
        let Some(slot) = self.slots.allocate(timeline.completed()) else { return false };
        let texture = &mut self.textures[key];
        let mut resident = texture.next.take().expect("it was just looked at");
        resident.standing = Standing::Bound(slot);
        self.descriptors.write(slot, resident.descriptor());
        let entry = resident.entry(texture.id, slot);
        let replaced = texture.current.replace(resident);
        self.set_entry(entry);
        self.release(replaced, timeline);
        true
    }

    fn set_entry(&mut self, new: Entry) {
        let entry = self.entries.edit(new.id.index());
        *entry = new.streamed_like(entry);
    }

    fn release(&mut self, resident: Option<Box<Resident>>, timeline: &mut Timeline) {
        let Some(resident) = resident else { return };
        if let Some(slot) = resident.slot() {
            // The descriptor stays as it is: writing a fallback would touch what is in flight.
            self.slots.free(slot, timeline.latest());
        }
        resident.release(&mut self.samplers, timeline);
    }
}

impl Arrival {
    /// Has it wait its turn among the background textures.
    pub(crate) fn paced(self) -> Self {
        Self { pace: Pace::Paced, ..self }
    }
}
