//! Materials and textures, imported as the scene comes to use them.

use std::collections::HashMap;
use std::hash::Hash;

use glam::{Affine2, Vec2, Vec3};
use gltf_json::texture::{Info, MagFilter, MinFilter, Sampler, WrappingMode};
use gltf_json::{Image, Index, Material, Texture, material};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::document::{Document, extension, valid};
use super::images::{ImageUse, Role};
use crate::error::{Result, invalid};
use crate::{
    AddressMode, AlphaMode, AssetError, Filter, ImageIndex, MaterialIndex, ModelData, ModelMap,
    ModelMaterial, ModelTexture, TextureIndex, UvMapping, UvSet,
};

pub(super) struct Materials<'a> {
    document: &'a Document<'a>,
    /// By glTF material, where `None` is the default one, and by whether it is forced unlit.
    imported: HashMap<(Option<Index<Material>>, bool), MaterialIndex>,
    materials: Vec<ModelMaterial>,
    textures: Distinct<ModelTexture>,
    images: Distinct<ImageUse>,
    warnings: Vec<AssetError>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct EmissiveStrength {
    emissive_strength: Option<f32>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct TextureTransform {
    offset: [f32; 2],
    rotation: f32,
    scale: Option<[f32; 2]>,
    tex_coord: Option<u32>,
}

#[derive(Deserialize)]
struct OtherSource {
    source: Option<Index<Image>>,
}

impl<'a> Materials<'a> {
    pub(super) fn new(document: &'a Document<'a>) -> Self {
        Self {
            document,
            imported: HashMap::new(),
            materials: Vec::new(),
            textures: Distinct::new(),
            images: Distinct::new(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn import(
        &mut self,
        index: Option<Index<Material>>,
        force_unlit: bool,
    ) -> Result<MaterialIndex> {
        if let Some(&known) = self.imported.get(&(index, force_unlit)) {
            return Ok(known);
        }
        let material = match index {
            Some(index) => self
                .convert(self.document.get(index)?, force_unlit)
                .map_err(|error| error.within(format_args!("material {index}"))),
            None => self.convert(&Material::default(), force_unlit),
        }?;
        let added = MaterialIndex(self.materials.len());
        self.materials.push(material);
        self.imported.insert((index, force_unlit), added);
        Ok(added)
    }

    /// Hands everything over to `model`, and returns the images that are still to be decoded.
    pub(super) fn finish(self, model: &mut ModelData) -> Vec<ImageUse> {
        model.materials = self.materials;
        model.textures = self.textures.items;
        model.warnings.extend(self.warnings);
        self.images.items
    }

    fn convert(&mut self, source: &Material, force_unlit: bool) -> Result<ModelMaterial> {
        let pbr = &source.pbr_metallic_roughness;
        let base_color = pbr.base_color_factor.0;
        let cutoff = source.alpha_cutoff.unwrap_or_default().0;
        let (alpha, base_role) = match valid(source.alpha_mode, "alphaMode")? {
            material::AlphaMode::Opaque => (AlphaMode::Opaque, Role::Color),
            material::AlphaMode::Blend => (AlphaMode::Blend, Role::Blended),
            // The test is on the product of the factor and the texel.
            material::AlphaMode::Mask => {
                (AlphaMode::Mask { cutoff }, Role::masked(cutoff / base_color[3]))
            }
        };
        let unlit = extension::<IgnoredAny>(&source.extensions, "KHR_materials_unlit")?.is_some();
        let strength = extension(&source.extensions, "KHR_materials_emissive_strength")?;
        let strength = strength.and_then(|it: EmissiveStrength| it.emissive_strength);

        let (normal, occlusion) = (&source.normal_texture, &source.occlusion_texture);
        Ok(ModelMaterial {
            base_color: base_color.into(),
            metallic: pbr.metallic_factor.0,
            roughness: pbr.roughness_factor.0,
            emissive: Vec3::from(source.emissive_factor.0) * strength.unwrap_or(1.0),
            normal_scale: normal.as_ref().map_or(1.0, |it| it.scale),
            occlusion_strength: occlusion.as_ref().map_or(1.0, |it| it.strength.0),
            base_color_map: self.plain_map(pbr.base_color_texture.as_ref(), base_role)?,
            normal_map: match normal {
                Some(it) => self.map(it.index, it.tex_coord, &it.extensions, Role::Normals)?,
                None => None,
            },
            metallic_roughness_map: self
                .plain_map(pbr.metallic_roughness_texture.as_ref(), Role::Data)?,
            occlusion_map: match occlusion {
                Some(it) => self.map(it.index, it.tex_coord, &it.extensions, Role::Data)?,
                None => None,
            },
            emissive_map: self.plain_map(source.emissive_texture.as_ref(), Role::Color)?,
            alpha,
            double_sided: source.double_sided,
            unlit: unlit || force_unlit,
        })
    }

    fn plain_map(&mut self, info: Option<&Info>, role: Role) -> Result<Option<ModelMap>> {
        info.map_or(Ok(None), |it| self.map(it.index, it.tex_coord, &it.extensions, role))
    }

    fn map(
        &mut self,
        index: Index<Texture>,
        tex_coord: u32,
        extensions: &impl Serialize,
        role: Role,
    ) -> Result<Option<ModelMap>> {
        let texture = self.document.get(index)?;
        let Some(image) = best_source(texture)? else {
            self.warnings.push(invalid!("texture {index} has no image, and is left out"));
            return Ok(None);
        };
        let TextureTransform { offset, rotation, scale, tex_coord: other_tex_coord } =
            extension(extensions, "KHR_texture_transform")?.unwrap_or_default();
        let set = match other_tex_coord.unwrap_or(tex_coord) {
            0 => UvSet::First,
            1 => UvSet::Second,
            set => {
                self.warnings.push(invalid!(
                    "texture {index} is left out: it needs UV set {set}, and only 0 and 1 are read"
                ));
                return Ok(None);
            }
        };
        // V points down, so a turn that looks counter-clockwise is a negative angle.
        let scale = scale.map_or(Vec2::ONE, Vec2::from);
        let transform = Affine2::from_scale_angle_translation(scale, -rotation, offset.into());

        let image = ImageIndex(self.images.index_of(ImageUse { image, role }));
        let texture = match texture.sampler {
            Some(sampler) => sampled(image, self.document.get(sampler)?),
            None => sampled(image, &Sampler::default()),
        }?;
        let texture = TextureIndex(self.textures.index_of(texture));
        Ok(Some(ModelMap { texture, uv: UvMapping { set, transform } }))
    }
}

/// An extension's image if this build can decode it, or else the fallback. With no fallback it is
/// the extension's after all, so that the warning names the feature.
fn best_source(texture: &Texture) -> Result<Option<Index<Image>>> {
    const ABSENT: usize = u32::MAX as usize;
    let fallback = Some(texture.source).filter(|source| source.value() != ABSENT);
    for (name, is_enabled) in [
        ("KHR_texture_basisu", cfg!(feature = "basis")),
        ("EXT_texture_webp", cfg!(feature = "webp")),
    ] {
        let source = extension(&texture.extensions, name)?.and_then(|it: OtherSource| it.source);
        if source.is_some() && (is_enabled || fallback.is_none()) {
            return Ok(source);
        }
    }
    Ok(fallback)
}

fn sampled(image: ImageIndex, sampler: &Sampler) -> Result<ModelTexture> {
    use Filter::{Linear, Nearest};
    let mag = match sampler.mag_filter.map(|it| valid(it, "magFilter")).transpose()? {
        Some(MagFilter::Nearest) => Nearest,
        Some(MagFilter::Linear) | None => Linear,
    };
    let (min, mip) = match sampler.min_filter.map(|it| valid(it, "minFilter")).transpose()? {
        Some(MinFilter::Nearest) => (Nearest, None),
        Some(MinFilter::Linear) => (Linear, None),
        Some(MinFilter::NearestMipmapNearest) => (Nearest, Some(Nearest)),
        Some(MinFilter::LinearMipmapNearest) => (Linear, Some(Nearest)),
        Some(MinFilter::NearestMipmapLinear) => (Nearest, Some(Linear)),
        Some(MinFilter::LinearMipmapLinear) | None => (Linear, Some(Linear)),
    };
    let wraps = [valid(sampler.wrap_s, "wrapS")?, valid(sampler.wrap_t, "wrapT")?];
    let address = wraps.map(|wrap| match wrap {
        WrappingMode::Repeat => AddressMode::Repeat,
        WrappingMode::MirroredRepeat => AddressMode::Mirror,
        WrappingMode::ClampToEdge => AddressMode::Clamp,
    });
    Ok(ModelTexture { image, mag, min, mip, address })
}

/// A list that holds each value once.
struct Distinct<T> {
    items: Vec<T>,
    indices: HashMap<T, usize>,
}

impl<T: Copy + Eq + Hash> Distinct<T> {
    fn new() -> Self {
        Self { items: Vec::new(), indices: HashMap::new() }
    }

    /// Where `item` is, after adding it if it is new.
    fn index_of(&mut self, item: T) -> usize {
        *self.indices.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() - 1
        })
    }
}
