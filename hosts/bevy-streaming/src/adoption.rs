//! Decides which images are streamed, and hands the others back to Bevy.
//!
//! An image is adopted once it is loaded and a streamed material uses it. From then on it is streamed
//! until it is unloaded, or until there is a [`Reason`] to leave it alone.

use std::fmt;

use bevy::asset::{AssetPath, RenderAssetUsages, UntypedAssetId};
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::image::{CompressedImageFormats, ImageType};
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;
use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, Task};
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use crate::formats;
use crate::loaders::{self, Embedded, Note, Stubs};
use crate::materials::{Materials, Role, Sharing};
use crate::origin::{Files, Origin};
use crate::source::ImageFile;
use crate::streaming::TextureStreaming;
use crate::textures::Textures;

/// Why an image is left alone.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Reason {
    Requested,
    NoFile,
    Edited,
    Component(&'static str),
    Asset(&'static str),
    OtherMaterial,
    NotPlain2d,
    Format(TextureFormat),
    Unreadable(String),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Requested => write!(f, "the game has excluded it"),
            Self::NoFile => write!(f, "it has no file that the plugin can read"),
            Self::Edited => write!(f, "the game has changed it since it was loaded"),
            Self::Component(name) => write!(f, "the component `{name}` uses it too"),
            Self::Asset(name) => write!(f, "an asset of the type `{name}` uses it too"),
            Self::OtherMaterial => {
                write!(f, "its mesh has got a material that has no `StreamedMaterialPlugin`")
            }
            Self::NotPlain2d => write!(f, "it is not a plain, sampled 2D image"),
            Self::Format(format) => write!(f, "its format is {format:?}"),
            Self::Unreadable(error) => write!(f, "the plugin cannot read it: {error}"),
        }
    }
}

/// What is known of an image, until it is unloaded.
#[derive(Debug, Default)]
struct Record {
    path: Option<AssetPath<'static>>,
    embedded: Option<Embedded>,
    /// `None` until a streamed material uses the image.
    role: Option<Role>,
    left_alone: Option<Reason>,
    /// How many entities have had a material with this image replaced by one that is not streamed.
    replacements: u32,
    /// How many of the plugin's own writes to the asset have yet to arrive as events.
    own_writes: u32,
    has_logged: bool,
    /// Whether materials may be bound to a texture of the plugin's, which Bevy's is to replace.
    awaits_bevy: bool,
}

/// What has happened to an image in one frame.
#[derive(Debug, Default, Clone, Copy)]
struct Activity {
    /// How often the asset server has finished loading the image.
    loads: u32,
    /// How often the asset has been added or modified. Each load does that once.
    writes: u32,
}

#[derive(Resource)]
pub(crate) struct Adoption {
    files: Files,
    stubs: Stubs,
    records: HashMap<AssetId<Image>, Record>,
    /// The images to decide on in this frame.
    due: HashMap<AssetId<Image>, Activity>,
    /// The images that materials use, and that the asset server is loading.
    awaited: HashSet<AssetId<Image>>,
    /// Embedded stubs that are being decoded for Bevy.
    decoding: Vec<(AssetId<Image>, Task<Result<Image>>)>,
    /// The entities that have lost a streamed material in this frame and got no other, each with the
    /// material that it had.
    pub(crate) stripped: EntityHashMap<UntypedAssetId>,
    /// The entities that have stayed without one, each with the images that it had.
    replaced: EntityHashMap<Vec<AssetId<Image>>>,
    /// Counts the changes to the streamed images.
    pub(crate) revision: u64,
}

#[derive(SystemParam)]
pub(crate) struct Context<'w> {
    server: Res<'w, AssetServer>,
    device: Res<'w, RenderDevice>,
    images: ResMut<'w, Assets<Image>>,
    materials: ResMut<'w, Materials>,
    textures: ResMut<'w, Textures>,
    streaming: ResMut<'w, TextureStreaming>,
}

pub(crate) fn update(
    mut adoption: ResMut<Adoption>,
    mut events: MessageReader<AssetEvent<Image>>,
    meshes: Query<(), With<Mesh3d>>,
    mut context: Context,
) {
    adoption.note_roles(&mut context.materials);
    adoption.note_reasons(&meshes, &mut context);
    for lost in context.textures.take_lost(&context.device) {
        adoption.due.entry(lost).or_default();
    }
    for event in events.read() {
        match *event {
            AssetEvent::LoadedWithDependencies { id } => {
                adoption.due.entry(id).or_default().loads += 1
            }
            AssetEvent::Added { id } | AssetEvent::Modified { id } => {
                adoption.due.entry(id).or_default().writes += 1;
            }
            AssetEvent::Unused { id } => adoption.forget(id, &mut context),
            AssetEvent::Removed { .. } => {}
        }
    }
    for (id, activity) in std::mem::take(&mut adoption.due) {
        adoption.decide(id, activity, &mut context);
    }
    adoption.finish_decoding(&mut context.images);
    adoption.awaited.retain(|&id| context.server.load_state(id).is_loading());
}

impl Adoption {
    pub(crate) fn new(files: Files, stubs: Stubs) -> Self {
        let (records, due, awaited, decoding, stripped, replaced) = default();
        Self { files, stubs, records, due, awaited, decoding, stripped, replaced, revision: 0 }
    }

    pub(crate) fn is_loading(&self) -> bool {
        !self.awaited.is_empty() || !self.decoding.is_empty()
    }

    pub(crate) fn leave_alone(&mut self, id: AssetId<Image>, reason: Reason) {
        let record = self.records.entry(id).or_default();
        // A reason that can pass gives way to one that lasts.
        let may_pass = |old: &Reason| match old {
            Reason::Edited => reason != Reason::OtherMaterial,
            _ => *old == Reason::OtherMaterial,
        };
        if record.left_alone.as_ref().is_none_or(may_pass) {
            record.left_alone = Some(reason);
            self.due.entry(id).or_default();
        }
    }

    /// Streams the images again of the entities that have got a streamed material back, as after a
    /// hit flash.
    pub(crate) fn note_streamed_entities(&mut self, is_streamed: impl Fn(Entity) -> bool) {
        self.stripped.retain(|&entity, _| !is_streamed(entity));
        for id in self.replaced.extract_if(|&entity, _| is_streamed(entity)).flat_map(|it| it.1) {
            let Some(record) = self.records.get_mut(&id) else { continue };
            record.replacements = record.replacements.saturating_sub(1);
            if record.replacements == 0 && record.left_alone == Some(Reason::OtherMaterial) {
                record.left_alone = None;
                self.decoding.retain(|(decoded, _)| *decoded != id);
                self.due.entry(id).or_default();
            }
        }
    }

    fn note_roles(&mut self, materials: &mut Materials) {
        for map in materials.new_maps.drain(..) {
            let role = &mut self.records.entry(map.image).or_default().role;
            let merged = role.map_or(map.role, |old| old.merged(map.role));
            if role.replace(merged) != Some(merged) {
                self.due.entry(map.image).or_default();
            }
        }
    }

    fn note_reasons(&mut self, meshes: &Query<(), With<Mesh3d>>, context: &mut Context) {
        for id in context.streaming.to_leave_alone.drain(..) {
            self.leave_alone(id, Reason::Requested);
        }
        for (id, error) in context.textures.take_failed() {
            self.leave_alone(id, Reason::Unreadable(error));
        }
        // Games often replace the materials of a glTF scene by their own, with the same images.
        for (entity, material) in std::mem::take(&mut self.stripped) {
            let images = Vec::from_iter(context.materials.maps(material).iter().map(|it| it.image));
            for &id in images.iter().filter(|_| meshes.contains(entity)) {
                self.leave_alone(id, Reason::OtherMaterial);
                self.records.entry(id).or_default().replacements += 1;
            }
            self.replaced.insert(entity, images);
        }
        self.replaced.retain(|&entity, _| meshes.contains(entity));
    }

    fn forget(&mut self, id: AssetId<Image>, context: &mut Context) {
        self.due.remove(&id);
        if let Some(path) = self.records.remove(&id).and_then(|record| record.path)
            // A note on an embedded image is for a load that has started since.
            && path.label().is_none()
        {
            self.stubs.notes().remove(&path);
        }
        context.textures.remove(id);
        context.streaming.note_released(id);
        context.streaming.unpin(id);
    }

    fn decide(&mut self, id: AssetId<Image>, activity: Activity, context: &mut Context) {
        let record = self.records.entry(id).or_default();
        if record.path.is_none() {
            record.path = context.server.get_path(id).map(AssetPath::into_owned);
        }
        let Some(image) = context.images.get(id) else {
            record.own_writes = 0;
            self.awaited.extend(record.role.map(|_| id));
            return;
        };
        let (is_stub, is_loaded) = (loaders::is_stub(image), activity.loads > 0);
        if is_loaded {
            if record.left_alone == Some(Reason::Edited) {
                record.left_alone = (record.replacements > 0).then_some(Reason::OtherMaterial);
            }
            record.embedded.take_if(|_| !is_stub);
            if let Some(path) = record.path.as_ref().filter(|path| path.label().is_some())
                && let Some(Note::Embedded(embedded)) = self.stubs.notes().remove(path)
            {
                record.embedded = Some(embedded);
            }
        }
        let writes = activity.writes.saturating_sub(activity.loads);
        let own_writes = writes.min(record.own_writes);
        record.own_writes -= own_writes;
        if writes > own_writes && !is_stub && record.path.is_some() {
            record.left_alone.take_if(|reason| *reason == Reason::OtherMaterial);
            record.left_alone.get_or_insert(Reason::Edited);
            if image.data.is_some() {
                self.decoding.retain(|(decoded, _)| *decoded != id);
            }
        }
        if let (None, Some(role)) = (&record.left_alone, record.role) {
            match record.file(image, &self.files, &self.stubs) {
                Ok(file) if context.textures.get(id).is_some() => {
                    context.textures.refresh(id, file, image, role, is_loaded);
                    // The sampler may be new to the slab, and others may keep the old one there.
                    context.materials.rebind_users_of(id, Sharing::Shared);
                }
                Ok(file) => {
                    context.textures.insert(id, file, image, role, is_stub);
                    context.streaming.note_adopted(id);
                    (record.awaits_bevy, record.has_logged) = (false, false);
                }
                Err(reason) => record.left_alone = Some(reason),
            }
            self.revision += 1;
        }
        if record.left_alone.is_some() {
            self.hand_back(id, activity, context);
        }
    }

    /// Sees to it that Bevy has a texture of its own for an image that is left alone.
    fn hand_back(&mut self, id: AssetId<Image>, activity: Activity, context: &mut Context) {
        let (Some(record), Some(image)) = (self.records.get_mut(&id), context.images.get(id))
        else {
            return;
        };
        record.log_reason();
        let (was_streamed, is_stub) = (context.textures.get(id).is_some(), loaders::is_stub(image));
        if was_streamed {
            context.textures.remove(id);
            context.streaming.note_released(id);
            self.revision += 1;
        }
        record.awaits_bevy |= was_streamed;
        let is_for_gpu = image.asset_usage.contains(RenderAssetUsages::RENDER_WORLD);
        if activity.writes > 0 && image.data.is_some() && is_for_gpu {
            // Bevy uploads the image in this frame.
            if std::mem::take(&mut record.awaits_bevy) {
                context.materials.rebind_users_of(id, Sharing::Shared);
            }
        } else if image.data.is_some() {
            if was_streamed && let Some(mut image) = context.images.get_mut(id) {
                image.asset_usage |= RenderAssetUsages::RENDER_WORLD;
                record.own_writes += 1;
            }
        } else if was_streamed || is_stub {
            match (&record.embedded, &record.path) {
                (Some(embedded), _) => {
                    let task = decode(embedded.clone(), image, self.files.clone(), &context.device);
                    self.decoding.push((id, task));
                }
                // A reload also gives a broken file Bevy's usual error.
                (None, Some(path)) if path.label().is_none() => {
                    let note = Note::LeftAlone(image.sampler.clone());
                    self.stubs.notes().insert(path.clone(), note);
                    context.server.reload(path.clone());
                }
                (None, _) => {}
            }
        }
    }

    fn finish_decoding(&mut self, images: &mut Assets<Image>) {
        self.decoding.retain_mut(|(id, task)| {
            match check_ready(task) {
                None => return true,
                // Inserting fails only if the image has been unloaded meanwhile.
                Some(Ok(image)) => {
                    if let (Ok(()), Some(record)) =
                        (images.insert(*id, image), self.records.get_mut(id))
                    {
                        record.own_writes += 1;
                    }
                }
                Some(Err(error)) => {
                    let path = self.records.get(id).and_then(|record| record.path.as_ref());
                    path.inspect(|path| log::error!("Failed to load asset '{path}': {error}"));
                }
            }
            false
        });
    }
}

impl Record {
    /// The file to stream an image from.
    fn file(&self, image: &Image, files: &Files, stubs: &Stubs) -> Result<ImageFile, Reason> {
        let path = self.path.as_ref().ok_or(Reason::NoFile)?;
        if stubs.is_excluded(path) {
            return Err(Reason::Requested);
        }
        let origin = match &self.embedded {
            Some(embedded) => embedded.origin.clone(),
            _ if path.label().is_some() => return Err(Reason::NoFile),
            _ => Origin::File(path.clone()),
        };
        let descriptor = &image.texture_descriptor;
        let is_written_by_gpu = TextureUsages::RENDER_ATTACHMENT | TextureUsages::STORAGE_BINDING;
        if descriptor.dimension != TextureDimension::D2
            || descriptor.size.depth_or_array_layers != 1
            || descriptor.usage.intersects(is_written_by_gpu)
            || image.texture_view_descriptor.is_some()
        {
            return Err(Reason::NotPlain2d);
        }
        if !formats::is_streamable(descriptor.format) {
            return Err(Reason::Format(descriptor.format));
        }
        Ok(ImageFile { name: path.to_string(), origin, files: files.clone() })
    }

    /// Logs once why an image that a material uses is not streamed.
    fn log_reason(&mut self) {
        if let (Some(reason), Some(_), false) = (&self.left_alone, self.role, self.has_logged) {
            match &self.path {
                Some(path) => log::info!("{path} is not streamed: {reason}"),
                // A game may make thousands of images in code.
                None => {
                    bevy::utils::once!(log::info!("images that are made in code are not streamed"))
                }
            }
            self.has_logged = true;
        }
    }
}

/// Decodes an embedded image as Bevy's glTF loader would have.
fn decode(
    embedded: Embedded,
    stub: &Image,
    files: Files,
    device: &RenderDevice,
) -> Task<Result<Image>> {
    let compressed = CompressedImageFormats::from_features(device.features());
    let (is_srgb, sampler) = (stub.texture_descriptor.format.is_srgb(), stub.sampler.clone());
    AsyncComputeTaskPool::get().spawn(async move {
        let (bytes, kind) =
            (files.read(&embedded.origin).await?, ImageType::Format(embedded.format));
        Ok(Image::from_buffer(&bytes, kind, compressed, is_srgb, sampler, default())?)
    })
}
