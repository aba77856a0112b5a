//! Which materials use which images, and for what.

use std::any::TypeId;
use std::ops::ControlFlow;

use bevy::asset::UntypedAssetId;
use bevy::mesh::UvChannel;
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::reflect::structs::Struct;
use bindless_assets::MipOptions;

use crate::reflection;

/// What an image is for. Only a material knows that, so an image is baked once one uses it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Role {
    pub(crate) mips: MipOptions,
    /// What the image shows until texels have been read, as sRGB.
    pub(crate) placeholder: [u8; 4],
    /// Whether alpha must not be scaled to keep one cutoff's coverage, because it is blended or has
    /// several cutoffs.
    keeps_alpha: bool,
}

impl Role {
    fn plain(placeholder: [u8; 4]) -> Self {
        let mut mips = MipOptions::default();
        mips.weight_by_alpha = false;
        Self { mips, placeholder, keeps_alpha: false }
    }

    fn of_field(name: &str, material: &StandardMaterial) -> Self {
        // Linear 0.5, which is a normal's 0.
        const HALF: u8 = 188;
        match name {
            "base_color_texture" => Self::of_base_color(material),
            "normal_map_texture" => {
                let mut role = Self::plain([HALF, HALF, 255, 255]);
                role.mips.normal_map = true;
                role
            }
            "clearcoat_normal_texture" => Self::plain([HALF, HALF, 255, 255]),
            "emissive_texture" | "depth_map" => Self::plain([0, 0, 0, 255]),
            "metallic_roughness_texture" => Self::plain([255, 255, 0, 255]),
            _ => Self::plain([255; 4]),
        }
    }

    fn of_base_color(material: &StandardMaterial) -> Self {
        let cutoff = match material.alpha_mode {
            AlphaMode::Opaque => return Self::plain([128, 128, 128, 255]),
            AlphaMode::Premultiplied => return Self { keeps_alpha: true, ..Self::plain([0; 4]) },
            AlphaMode::Mask(cutoff) => Some(cutoff / material.base_color.alpha()),
            AlphaMode::AlphaToCoverage => Some(0.5),
            AlphaMode::Blend | AlphaMode::Add | AlphaMode::Multiply => None,
        };
        let mut role = Self::plain([0; 4]);
        (role.mips.weight_by_alpha, role.keeps_alpha) = (true, cutoff.is_none());
        role.mips.alpha_cutoff = cutoff.filter(|cutoff| *cutoff > 0.0 && *cutoff < 1.0);
        role
    }

    /// A role that harms neither use. Merging settles, so an animated material causes no baking.
    pub(crate) fn merged(mut self, other: Self) -> Self {
        self.mips.normal_map &= other.mips.normal_map;
        self.mips.weight_by_alpha &= other.mips.weight_by_alpha;
        let (ours, theirs) = (self.mips.alpha_cutoff, other.mips.alpha_cutoff);
        self.keeps_alpha |= other.keeps_alpha || ours.zip(theirs).is_some_and(|(a, b)| a != b);
        self.mips.alpha_cutoff = ours.or(theirs).filter(|_| !self.keeps_alpha);
        self
    }
}

/// One use of an image by a material.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Map {
    pub(crate) image: AssetId<Image>,
    pub(crate) role: Role,
    /// The index of the mesh's set of UVs.
    pub(crate) uv_set: usize,
    /// How often the image repeats along one unit of UV.
    pub(crate) tiling: f32,
}

impl Map {
    /// A map of a custom material, which is taken to be sampled at the mesh's first UVs.
    pub(crate) fn custom(image: AssetId<Image>) -> Self {
        Self { image, role: Role::plain([128, 128, 128, 255]), uv_set: 0, tiling: 1.0 }
    }

    /// The maps of any `StandardMaterial` within a value, and its other images as custom maps.
    pub(crate) fn all_in(material: &dyn PartialReflect) -> Vec<Self> {
        let mut maps = Vec::new();
        reflection::walk(material, &mut |part| {
            if let Some(standard) = part.try_downcast_ref::<StandardMaterial>() {
                maps.extend(Self::of_standard(standard));
            } else if let Some(handle) = part.try_downcast_ref::<Handle<Image>>() {
                maps.push(Self::custom(handle.id()));
            } else {
                return ControlFlow::Continue(());
            }
            ControlFlow::Break(())
        });
        maps
    }

    /// Goes by the names of the fields, since Bevy's cargo features decide which ones exist.
    fn of_standard(material: &StandardMaterial) -> impl Iterator<Item = Self> {
        let tiling = material.uv_transform.matrix2.determinant().abs().sqrt();
        (0..material.field_len()).filter_map(move |index| {
            let field = material.field_at(index)?.try_downcast_ref::<Option<Handle<Image>>>()?;
            let (image, name) = (field.as_ref()?.id(), material.name_at(index)?);
            let channel = material.field(&name.replace("_texture", "_channel"));
            let is_second = channel.and_then(|it| it.try_downcast_ref()) == Some(&UvChannel::Uv1);
            let role = Role::of_field(name, material);
            Some(Self { image, role, uv_set: is_second.into(), tiling })
        })
    }
}

/// Whether other materials use the textures that a material is about to give up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sharing {
    Exclusive,
    Shared,
}

/// The materials of all streamed types.
#[derive(Resource, Debug, Default)]
pub(crate) struct Materials {
    pub(crate) types: HashSet<TypeId>,
    maps: HashMap<UntypedAssetId, Vec<Map>>,
    users: HashMap<AssetId<Image>, HashSet<UntypedAssetId>>,
    rebinds: HashMap<UntypedAssetId, Sharing>,
    /// The maps of the materials that have changed since images were last adopted.
    pub(crate) new_maps: Vec<Map>,
    /// Counts the changes to maps.
    pub(crate) revision: u64,
}

impl Materials {
    pub(crate) fn maps(&self, material: UntypedAssetId) -> &[Map] {
        self.maps.get(&material).map_or(&[], Vec::as_slice)
    }

    /// Records a material's maps. A material that is gone has none.
    pub(crate) fn set(&mut self, material: UntypedAssetId, maps: Vec<Map>) {
        if self.maps(material) == maps {
            return;
        }
        for Map { image, .. } in self.maps.remove(&material).unwrap_or_default() {
            let Some(users) = self.users.get_mut(&image) else { continue };
            users.remove(&material);
            if users.is_empty() {
                self.users.remove(&image);
            }
        }
        maps.iter().for_each(|map| _ = self.users.entry(map.image).or_default().insert(material));
        self.new_maps.extend(&maps);
        self.maps.extend((!maps.is_empty()).then_some((material, maps)));
        self.revision += 1;
    }

    /// Queues the materials of an image that has got another texture.
    pub(crate) fn rebind_users_of(&mut self, image: AssetId<Image>, sharing: Sharing) {
        let Some(users) = self.users.get(&image) else { return };
        let sharing = if users.len() > 1 { Sharing::Shared } else { sharing };
        for &material in users {
            let queued = self.rebinds.entry(material).or_insert(sharing);
            *queued = sharing.max(*queued);
        }
    }

    pub(crate) fn take_rebinds<M: Material>(&mut self) -> Vec<(AssetId<M>, Sharing)> {
        let of_type = self.rebinds.extract_if(|id, _| id.try_typed::<M>().is_ok());
        of_type.map(|(id, sharing)| (id.typed(), sharing)).collect()
    }
}
