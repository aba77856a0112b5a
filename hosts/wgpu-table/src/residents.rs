//! Which image and sampler each texture shows. This is the wgpu side of the shared texture code.

use bindless_residency::MipTail;
use bindless_textures::assets::{FormatSet, Swizzle, TextureData};
use bindless_textures::internal::{
    self, Account, Address, Chain, Entry, GpuTable, IdTable, ImageStatus, Key, MipOrigin, Records,
    Region, UploadPriority,
};
use bindless_textures::{
    BackendError, Error, PreparedTexture, ResourceKind, Sampler, SamplerLayout, Slot, TextureId,
    TextureLoader, TextureOptions,
};

use crate::class::{bytes_of, extent};
use crate::formats;
use crate::images::Images;
use crate::options::TableOptions;
use crate::recorder::Recorder;
use crate::requirements::ArrayLengths;
use crate::samplers::{self, Samplers, Sampling};
use crate::scope::catch;
use crate::slabs::{ImageKey, Slabs};

/// An image, and the level of the full texture at which that starts.
#[derive(Debug, Clone, Copy)]
struct Levels {
    image: ImageKey,
    first: u32,
}

/// A resident holds its images and its sampler until [`GpuTable::release`].
#[derive(Debug)]
pub(crate) struct Resident {
    levels: Levels,
    chain: Chain,
    /// The mip tail beside a streamed texture's larger image.
    tail: Option<Levels>,
    sampler: Slot,
    /// The texture and its slot, from the moment that it shows this resident.
    shown: Option<(Key, Slot)>,
}

impl internal::Resident for Resident {
    type Image = ImageKey;

    fn image(&self) -> Option<&ImageKey> {
        Some(&self.levels.image)
    }

    fn address(&self) -> Option<Address> {
        Some(Address::new(self.shown?.1, Some(self.sampler)))
    }

    fn status(&self) -> ImageStatus {
        let Self { chain, levels, .. } = *self;
        ImageStatus {
            chain: Some(chain),
            shape: chain.shape,
            first_level: levels.first,
            bytes: bytes_of(chain),
        }
    }
}

impl Resident {
    /// Gives the texture `key` the present layer of the image.
    fn bind(
        &mut self,
        key: Key,
        id: TextureId,
        images: &Images,
        extents: &mut Records<u32>,
    ) -> Entry {
        let image = &images[self.levels.image];
        self.shown = Some((key, image.place.slot()));
        set_extent(extents, id, extent(image.chain, images.slabs.get(image.place).class));
        Entry::bound(id, image.place.slot())
            .with_sampling(image.encoding, false, self.levels.first)
            .with_sampler(Some(self.sampler))
    }
}

#[derive(Debug)]
pub(crate) struct Residents {
    pub(crate) ids: IdTable<Resident>,
    /// `bindless_extents` of the header. The list ends with the last padded image.
    pub(crate) extents: Records<u32>,
    pub(crate) images: Images,
    pub(crate) samplers: Samplers,
    loader: TextureLoader,
    renderable: FormatSet,
    /// The textures whose next resident may still be waiting for its upload.
    waiting: Vec<Key>,
    /// Whether a submission has found the device lost.
    is_lost: bool,
}

impl Residents {
    pub(crate) fn new(
        device: &wgpu::Device,
        lengths: ArrayLengths,
        options: &TableOptions,
    ) -> Self {
        let slabs = Slabs::new(device, lengths.slabs, options.budget);
        let loader =
            TextureLoader::flat(formats::filterable(device), slabs.max_side, options.limits);
        Self {
            ids: IdTable::new(TextureId::INDEX_COUNT, SamplerLayout::Split),
            extents: Records::default(),
            images: Images::new(slabs),
            samplers: Samplers::new(lengths.samplers),
            loader: loader.skipping(options.skipped_levels).for_jobs(options.jobs.as_deref()),
            renderable: formats::renderable(device),
            waiting: Vec::new(),
            is_lost: false,
        }
    }

    /// Shows the residents whose images have been uploaded.
    pub(crate) fn show_uploaded(&mut self) {
        for key in std::mem::take(&mut self.waiting) {
            let Some(next) = self.ids.get(key).and_then(|texture| texture.next()) else { continue };
            let image = next.levels.image;
            if !self.images[image].is_complete() {
                self.waiting.push(key);
                continue;
            }
            let replaced = self
                .ids
                .show_next(key, |id, next| next.bind(key, id, &self.images, &mut self.extents));
            self.images.users_mut(image).push(key);
            replaced.into_iter().for_each(|replaced| self.release_images(*replaced));
        }
    }

    /// Compacts the slabs, and returns the textures that have moved.
    pub(crate) fn compact(&mut self, recorder: &mut Recorder) -> Vec<Key> {
        let moved = self.images.compact(recorder);
        let users =
            Vec::from_iter(moved.iter().flat_map(|&image| &self.images[image].users).copied());
        for &key in &users {
            self.ids.move_current(key, |id, current| {
                current.bind(key, id, &self.images, &mut self.extents)
            });
        }
        users
    }

    /// Runs `record`, and submits what it has recorded.
    pub(crate) fn submit<T>(
        &mut self,
        recorder: &mut Recorder,
        record: impl FnOnce(&mut Self, &mut Recorder) -> Result<T, BackendError>,
    ) -> Result<T, BackendError> {
        self.check_device()?;
        let result = catch(&recorder.device.clone(), || {
            let recorded = record(self, recorder);
            recorder.submit(recorded.is_err());
            recorded
        });
        let result = result.flatten();
        self.is_lost = matches!(result, Err(BackendError::DeviceLost));
        result
    }

    fn check_device(&self) -> Result<(), BackendError> {
        if self.is_lost { Err(BackendError::DeviceLost) } else { Ok(()) }
    }

    /// Makes a resident that holds `levels` and `tail`.
    fn resident(
        &mut self,
        levels: Levels,
        tail: Option<Levels>,
        options: &TextureOptions,
        recorder: &Recorder,
    ) -> Result<Box<Resident>, Error> {
        let (image, sampler) = (&self.images[levels.image], samplers::fit(options.sampler)?);
        let sampling =
            Sampling::new(sampler, image.chain.format, image.encoding.swizzle, options.swizzle);
        let (chain, sampler) =
            (image.chain, self.samplers.acquire(&recorder.device, sampler, sampling)?);
        tail.iter().chain([&levels]).for_each(|levels| self.images.hold(levels.image));
        Ok(Box::new(Resident { levels, chain, tail, sampler, shown: None }))
    }

    /// Makes and queues an image, and lends it to `hold`. The image is freed unless that holds it.
    fn with_image<R>(
        &mut self,
        texture: PreparedTexture,
        account: Account,
        priority: UploadPriority,
        hold: impl FnOnce(&mut Self, Levels) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.check_device()?;
        let PreparedTexture { data, mips, first_level: first, .. } = self.loader.adopt(texture)?;
        let has_generated_mips = mips != MipOrigin::Supplied && data.levels() > 1;
        let image = self.images.create(data, has_generated_mips, account)?;
        self.images.queue(image, priority);
        let result = hold(self, Levels { image, first });
        self.images.release(image);
        result
    }

    fn latest(&self, key: Key) -> Result<&Resident, Error> {
        self.ids[key].latest().ok_or(Error::NoImage)
    }

    /// The mip tail beside a texture's image, or else that image.
    fn smallest(&self, key: Key) -> Result<Levels, Error> {
        self.latest(key).map(|resident| resident.tail.unwrap_or(resident.levels))
    }

    fn release_images(&mut self, resident: Resident) {
        let Resident { levels, tail, sampler, shown, .. } = resident;
        let users = self.images.users_mut(levels.image);
        if let Some(index) = shown.and_then(|(key, _)| users.iter().rposition(|&user| user == key))
        {
            users.swap_remove(index);
        }
        self.samplers.release(sampler);
        tail.iter().chain([&levels]).for_each(|levels| self.images.release(levels.image));
    }
}

impl GpuTable for Residents {
    type Timeline = Recorder;
    type Resident = Resident;
    type Arrival = Box<Resident>;

    fn ids(&self) -> &IdTable<Resident> {
        &self.ids
    }

    fn ids_mut(&mut self) -> &mut IdTable<Resident> {
        &mut self.ids
    }

    fn loader(&self) -> TextureLoader {
        self.loader
    }

    fn capacity(&self) -> u32 {
        TextureId::INDEX_COUNT - Slot::BUILT_IN
    }

    fn bytes(&self, account: Account) -> u64 {
        self.images.bytes(account) + self.images.slabs.overhead_bytes(account)
    }

    fn image_bytes(&self, chain: Chain, _: &Recorder) -> u64 {
        self.images.slabs.max_layer_bytes(chain)
    }

    fn fit_sampler(sampler: Sampler, _: &Recorder) -> Result<Sampler, Error> {
        samplers::fit(sampler)
    }

    fn create(
        &mut self,
        texture: PreparedTexture,
        priority: UploadPriority,
        recorder: &Recorder,
    ) -> Result<Box<Resident>, Error> {
        let options = texture.options;
        self.with_image(texture, Account::Fixed, priority, |this, levels| {
            this.resident(levels, None, &options, recorder)
        })
    }

    fn share(
        &mut self,
        key: Key,
        sampler: Sampler,
        swizzle: Swizzle,
        recorder: &Recorder,
    ) -> Result<Box<Resident>, Error> {
        let &Resident { levels, tail, .. } = self.latest(key)?;
        self.resident(
            levels,
            tail,
            &TextureOptions::color().with_sampler(sampler).with_swizzle(swizzle),
            recorder,
        )
    }

    fn install(&mut self, key: Key, resident: Box<Resident>, _: &mut Recorder) {
        match self.ids.set_next(key, resident) {
            Some(superseded) => self.release_images(*superseded),
            None => self.waiting.push(key),
        }
    }

    fn install_streamed(
        &mut self,
        key: Key,
        texture: PreparedTexture,
        tail: MipTail<PreparedTexture>,
        recorder: &mut Recorder,
    ) -> Result<(), Error> {
        let options = texture.options;
        let beside = |this: &mut Self, tail| {
            this.with_image(
                texture,
                Account::Streamed,
                UploadPriority::Background,
                |this, levels| this.resident(levels, tail, &options, recorder),
            )
        };
        let resident = match tail {
            MipTail::None => beside(self, None),
            MipTail::Keep => self.smallest(key).and_then(|tail| beside(self, Some(tail))),
            MipTail::New(tail) => self.with_image(
                tail,
                Account::Streamed,
                UploadPriority::Background,
                |this, tail| beside(this, Some(tail)),
            ),
        }?;
        self.install(key, resident, recorder);
        Ok(())
    }

    fn drop_mips(
        &mut self,
        key: Key,
        first: u32,
        options: &TextureOptions,
        recorder: &mut Recorder,
    ) -> Result<(), Error> {
        let &Resident { levels: old, tail, .. } = self.latest(key)?;
        let image = self.images.create_tail(old.image, first - old.first)?;
        self.images.queue(image, UploadPriority::Background);
        let resident = self.resident(
            Levels { image, first },
            tail.filter(|tail| tail.first > first),
            options,
            recorder,
        );
        self.images.release(image);
        self.install(key, resident?, recorder);
        Ok(())
    }

    fn fall_back_to_tail(
        &mut self,
        key: Key,
        options: &TextureOptions,
        recorder: &mut Recorder,
    ) -> Result<(), Error> {
        let resident = self.resident(self.smallest(key)?, None, options, recorder)?;
        self.install(key, resident, recorder);
        Ok(())
    }

    fn write_region(
        &mut self,
        key: Key,
        region: Region,
        data: TextureData,
        regenerate_mips: bool,
    ) -> Result<(), Error> {
        self.check_device()?;
        let levels = self.latest(key)?.levels;
        let image = &self.images[levels.image];
        // An alias must not change a built-in texture.
        if image.place.slot().index() < Slot::BUILT_IN {
            return Err(Error::BuiltIn(ResourceKind::Texture));
        }
        let data = region.fit(data, image.chain, image.encoding, levels.first, &self.loader)?;
        let regenerates_mips = regenerate_mips && image.has_generated_mips;
        if regenerates_mips && !self.renderable.contains(image.chain.format) {
            let expected = "one that wgpu can render to; otherwise use `update_level` or `replace`";
            return Err(Error::invalid(
                "the format of a texture with generated mips",
                image.chain.format,
                expected,
            ));
        }
        self.images.update(levels.image, data, region, regenerates_mips);
        Ok(())
    }

    fn submit_full_batch(&mut self, recorder: &mut Recorder) -> Result<(), Error> {
        if self.images.has_full_batch() {
            self.submit(recorder, |this, recorder| this.images.upload_batch(recorder))?;
        }
        Ok(())
    }

    fn release(&mut self, resident: Box<Resident>, _: &mut Recorder) {
        // The texture shows its placeholder from now on, which is not padded.
        if let Some((key, _)) = resident.shown {
            set_extent(&mut self.extents, self.ids[key].id, 0);
        }
        self.release_images(*resident);
    }
}

fn set_extent(extents: &mut Records<u32>, id: TextureId, extent: u32) {
    if extents.get(id.index() as usize).copied().unwrap_or(0) != extent {
        extents.grow_to(id.index() + 1, 0);
        extents.set(id.index(), extent);
    }
}
