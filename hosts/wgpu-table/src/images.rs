//! Images, each in one layer of a slab, and the order in which their writes run.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Index;

use bindless_textures::BackendError;
use bindless_textures::assets::{Encoding, TextureData};
use bindless_textures::internal::{Account, Chain, Key, Region, UploadPriority};
use slotmap::SlotMap;

use crate::blit::Blitter;
use crate::class::bytes_of;
use crate::copies::{Blocks, Layer, copy_levels, upload_levels};
use crate::recorder::{CHUNK_BYTES, Recorder};
use crate::slabs::{ImageKey, Place, Slabs};
use crate::writes::{Regeneration, Write, push_update};

/// A copy command costs wgpu about 2 µs however small it is, so a frame paces those as well as bytes.
const PACED_COPIES: u32 = 512;
/// The copy commands that a frame spends on compaction.
const COMPACTION_COPIES: u32 = 256;
/// A level of this size is uploaded at once, with all the levels below it.
const SMALL_LEVEL_BYTES: u64 = 8 << 10;
/// New images of this many bytes are uploaded without waiting for a frame, so that loading a level
/// does not hold all its texels in RAM, and then again in staging memory.
const BATCH_BYTES: u64 = 32 << 20;

#[derive(Debug)]
pub(crate) struct Image {
    pub(crate) chain: Chain,
    pub(crate) encoding: Encoding,
    pub(crate) has_generated_mips: bool,
    /// Whether the user has updated one level alone, so that the mips no longer follow from level 0.
    has_edited_levels: bool,
    pub(crate) account: Account,
    pub(crate) place: Place,
    /// The textures whose entries have to follow a move.
    pub(crate) users: Vec<Key>,
    /// The residents and the copies that keep the image alive.
    holders: u32,
    writes: VecDeque<Write>,
}

impl Image {
    pub(crate) fn is_complete(&self) -> bool {
        self.writes.is_empty()
    }

    fn is_new(&self) -> bool {
        matches!(self.writes.front(), Some(Write::Fill { .. }))
    }
}

/// What a frame may still upload.
#[derive(Debug)]
struct Allowance {
    bytes: u64,
    copies: u32,
}

impl Allowance {
    const UNLIMITED: Self = Self { bytes: u64::MAX, copies: u32::MAX };

    fn is_spent(&self) -> bool {
        self.bytes == 0 || self.copies == 0
    }

    fn spend(&mut self, bytes: u64, copies: u32) {
        (self.bytes, self.copies) =
            (self.bytes.saturating_sub(bytes), self.copies.saturating_sub(copies));
    }
}

/// A paced image's place in line. Small images pass large ones, and similar ones keep their order.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Ticket {
    magnitude: u32,
    number: u64,
    image: ImageKey,
}

#[derive(Debug)]
pub(crate) struct Images {
    pub(crate) slabs: Slabs,
    images: SlotMap<ImageKey, Image>,
    blitter: Blitter,
    urgent: Vec<ImageKey>,
    paced: BinaryHeap<Reverse<Ticket>>,
    tickets: u64,
    /// The bytes of the urgent images that were queued since the last upload.
    batch_bytes: u64,
    /// The [counted memory](Slabs::counted_bytes) of the layers in use, by [`Account`].
    bytes: [u64; 2],
    /// The memory of all images, without padding.
    pub(crate) texel_bytes: u64,
    pub(crate) waiting_bytes: u64,
}

impl Images {
    pub(crate) fn new(slabs: Slabs) -> Self {
        Self {
            slabs,
            images: SlotMap::with_key(),
            blitter: Blitter::default(),
            urgent: Vec::new(),
            paced: BinaryHeap::new(),
            tickets: 0,
            batch_bytes: 0,
            bytes: [0; 2],
            texel_bytes: 0,
            waiting_bytes: 0,
        }
    }

    pub(crate) fn bytes(&self, account: Account) -> u64 {
        self.bytes[account as usize]
    }

    /// Whether a new image waits for the next frame. Updates do not count, since a glyph atlas may
    /// have one waiting in every frame.
    pub(crate) fn has_urgent_images(&self) -> bool {
        self.urgent.iter().any(|&key| self.images.get(key).is_some_and(Image::is_new))
    }

    pub(crate) fn has_full_batch(&self) -> bool {
        self.batch_bytes >= BATCH_BYTES
    }

    /// Makes an image of `data`, which the caller holds. Nothing is uploaded before [`queue`](Self::queue).
    pub(crate) fn create(
        &mut self,
        data: TextureData,
        has_generated_mips: bool,
        account: Account,
    ) -> Result<ImageKey, BackendError> {
        let chain = Chain::of(&data);
        let key = self.insert(chain, data.encoding(), account)?;
        self.images[key].has_generated_mips = has_generated_mips;
        self.push(key, Write::Fill { data, level: 0, row: 0 });
        Ok(key)
    }

    /// Like [`create`](Self::create), from the levels of `from` without its first `dropped`.
    pub(crate) fn create_tail(
        &mut self,
        from: ImageKey,
        dropped: u32,
    ) -> Result<ImageKey, BackendError> {
        let Image { chain, encoding, account, .. } = self.images[from];
        let key = self.insert(chain.tail(dropped), encoding, account)?;
        self.hold(from);
        self.push(key, Write::CopyTail { from });
        Ok(key)
    }

    /// An image that is still waiting keeps its place in line.
    pub(crate) fn update(
        &mut self,
        key: ImageKey,
        data: TextureData,
        region: Region,
        regenerates_mips: bool,
    ) {
        if self.images[key].is_complete() {
            self.urgent.push(key);
        }
        let image = &mut self.images[key];
        image.has_edited_levels |= !regenerates_mips;
        let regeneration = match regenerates_mips {
            false => Regeneration::None,
            true if image.has_edited_levels => Regeneration::Exact,
            true => Regeneration::Merged,
        };
        self.waiting_bytes += data.bytes().len() as u64;
        self.waiting_bytes -= push_update(&mut image.writes, data, region, regeneration);
    }

    /// Has later frames run the image's writes.
    pub(crate) fn queue(&mut self, image: ImageKey, priority: UploadPriority) {
        let Some(write) = self.images[image].writes.front() else { return };
        self.tickets += 1;
        let magnitude = (write.bytes() >> 15).checked_ilog(8).map_or(0, |log| log + 1);
        match priority {
            UploadPriority::Foreground => {
                self.batch_bytes += write.bytes();
                self.urgent.push(image);
            }
            UploadPriority::Background => {
                self.paced.push(Reverse(Ticket { magnitude, number: self.tickets, image }))
            }
        }
    }

    pub(crate) fn hold(&mut self, key: ImageKey) {
        self.images[key].holders += 1;
    }

    /// The last holder frees the layer, and cancels the writes.
    pub(crate) fn release(&mut self, key: ImageKey) {
        self.images[key].holders -= 1;
        if self.images[key].holders == 0 {
            let image = self.images.remove(key).expect("the image was held");
            self.bytes[image.account as usize] -=
                self.slabs.counted_bytes(image.chain, image.place);
            self.texel_bytes -= bytes_of(image.chain);
            self.slabs.release(image.place, image.account);
            image.writes.into_iter().for_each(|write| self.finish(write));
        }
    }

    pub(crate) fn users_mut(&mut self, key: ImageKey) -> &mut Vec<Key> {
        &mut self.images[key].users
    }

    /// Records the writes of new, urgent images between two frames. A layer that the open frame may
    /// still sample as its earlier image has to wait.
    pub(crate) fn upload_batch(&mut self, recorder: &mut Recorder) -> Result<(), BackendError> {
        self.batch_bytes = 0;
        for index in (0..self.urgent.len()).rev() {
            let key = self.urgent[index];
            let may_go =
                |image: &Image| image.is_new() && !self.slabs.is_in_open_frame(image.place);
            if self.images.get(key).is_none_or(may_go) {
                self.run_writes(key, &mut { Allowance::UNLIMITED }, recorder)?;
                self.urgent.swap_remove(index);
            }
        }
        Ok(())
    }

    /// Records all urgent writes, and paced ones up to `paced_bytes`.
    pub(crate) fn upload(
        &mut self,
        paced_bytes: u64,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        self.batch_bytes = 0;
        while let Some(&key) = self.urgent.last() {
            self.run_writes(key, &mut { Allowance::UNLIMITED }, recorder)?;
            self.urgent.pop();
        }
        let mut allowance = Allowance { bytes: paced_bytes, copies: PACED_COPIES };
        while let Some(&Reverse(Ticket { image, .. })) = self.paced.peek()
            && self.run_writes(image, &mut allowance, recorder)?
        {
            self.paced.pop();
        }
        Ok(())
    }

    /// Moves images out of slabs with many unused layers, and returns those images.
    pub(crate) fn compact(&mut self, recorder: &mut Recorder) -> Vec<ImageKey> {
        let (mut moved, mut copies) = (Vec::new(), 0);
        while copies < COMPACTION_COPIES
            && let Some(key) = self.slabs.next_to_move()
        {
            let Image { chain, place: from, .. } = self.images[key];
            let Ok(to) = self.slabs.allocate(self.slabs.get(from).class, key) else {
                self.slabs.stop_draining();
                break;
            };
            // Layers of one class need no scratch buffer, so the copy cannot fail.
            _ = copy_levels(chain, layer(&self.slabs, from), 0, layer(&self.slabs, to), recorder);
            self.slabs.free(from);
            self.images[key].place = to;
            moved.push(key);
            copies += chain.levels;
        }
        self.slabs.update_reserve(self.bytes.iter().sum());
        moved
    }

    fn insert(
        &mut self,
        chain: Chain,
        encoding: Encoding,
        account: Account,
    ) -> Result<ImageKey, BackendError> {
        let class = self.slabs.class_for(chain);
        let key = self.images.try_insert_with_key(|key| {
            let place = self.slabs.allocate(class, key)?;
            let (users, writes) = Default::default();
            Ok::<_, BackendError>(Image {
                chain,
                encoding,
                has_generated_mips: false,
                has_edited_levels: false,
                account,
                place,
                users,
                holders: 1,
                writes,
            })
        })?;
        self.bytes[account as usize] += self.slabs.counted_bytes(chain, self.images[key].place);
        self.texel_bytes += bytes_of(chain);
        Ok(key)
    }

    fn push(&mut self, key: ImageKey, write: Write) {
        self.waiting_bytes += write.bytes();
        self.images[key].writes.reserve_exact(1);
        self.images[key].writes.push_back(write);
    }

    fn finish(&mut self, write: Write) {
        self.waiting_bytes -= write.bytes();
        if let Write::CopyTail { from } = write {
            self.release(from);
        }
    }

    /// Returns whether the image has no writes left, or has been freed.
    fn run_writes(
        &mut self,
        key: ImageKey,
        allowance: &mut Allowance,
        recorder: &mut Recorder,
    ) -> Result<bool, BackendError> {
        while let Some(mut write) =
            self.images.get_mut(key).and_then(|image| image.writes.pop_front())
        {
            let outcome = self.run(key, &mut write, allowance, recorder);
            if !matches!(outcome, Ok(true)) {
                self.images[key].writes.push_front(write);
                return outcome;
            }
            if self.images[key].is_complete() {
                self.images[key].writes = VecDeque::new();
            }
            self.finish(write);
        }
        Ok(true)
    }

    /// Returns whether the write is done.
    fn run(
        &mut self,
        key: ImageKey,
        write: &mut Write,
        allowance: &mut Allowance,
        recorder: &mut Recorder,
    ) -> Result<bool, BackendError> {
        if let &mut Write::CopyTail { from } = write
            && !self.run_writes(from, allowance, recorder)?
        {
            return Ok(false);
        }
        let Image { chain, place, .. } = self.images[key];
        let target = layer(&self.slabs, place);
        match write {
            _ if allowance.is_spent() => return Ok(false),
            Write::Fill { data, level, row } => {
                while let Some(blocks) = Blocks::of(data, *level) {
                    if *row == 0 && blocks.staged_bytes() <= SMALL_LEVEL_BYTES {
                        upload_levels(data, *level, target, recorder)?;
                        allowance.spend(bytes_of(chain.tail(*level)), chain.levels - *level);
                        break;
                    }
                    if !upload_rows(blocks, row, target.at(*level, [0, 0]), allowance, recorder)? {
                        return Ok(false);
                    }
                    (*level, *row) = (*level + 1, 0);
                }
            }
            Write::CopyTail { from } => {
                let from = &self.images[*from];
                copy_levels(
                    chain,
                    layer(&self.slabs, from.place),
                    from.chain.levels - chain.levels,
                    target,
                    recorder,
                )?;
                allowance.spend(0, chain.levels);
            }
            Write::Update { data, region } => {
                let blocks = Blocks::of(data, 0).expect("every texture has a level 0");
                upload_rows(
                    blocks,
                    &mut 0,
                    target.at(region.level, region.origin),
                    &mut { Allowance::UNLIMITED },
                    recorder,
                )?;
            }
            Write::RegenerateMips(changed) => {
                self.blitter.regenerate(chain, target, changed.clone(), recorder)?;
            }
        }
        Ok(true)
    }
}

impl Index<ImageKey> for Images {
    type Output = Image;

    fn index(&self, key: ImageKey) -> &Image {
        &self.images[key]
    }
}

fn layer(slabs: &Slabs, place: Place) -> Layer<'_> {
    Layer { texture: slabs.get(place).view.texture(), index: place.layer }
}

/// Uploads from `row` on, and returns whether that reached the last row. The allowance is overdrawn
/// by less than a row, so that any allowance makes progress.
fn upload_rows(
    blocks: Blocks<'_>,
    row: &mut u32,
    target: wgpu::TexelCopyTextureInfo<'_>,
    allowance: &mut Allowance,
    recorder: &mut Recorder,
) -> Result<bool, BackendError> {
    while *row < blocks.rows() && !allowance.is_spent() {
        let row_bytes = u64::from(blocks.row_bytes());
        let fitting =
            (CHUNK_BYTES / u64::from(blocks.pitch())).min(allowance.bytes.div_ceil(row_bytes));
        let end = blocks.rows().min(*row + fitting as u32);
        blocks.upload(*row..end, target, recorder)?;
        allowance.spend(u64::from(end - *row) * row_bytes, 1);
        *row = end;
    }
    Ok(*row == blocks.rows())
}
