use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use bindless_renderer::assets::{DecodeOptions, TextureFile, TextureInfo};
use bindless_renderer::glam::{Vec3, vec3};
use bindless_renderer::*;
use rayon::prelude::*;

use super::Exhibit;
use crate::arguments::View;
use crate::folders::pictures_in;
use crate::report::progress_bar;

/// The share of its cell that a picture fills.
const FILL: f32 = 0.92;

/// Pictures this small are pixel art or tests, and are magnified without blur.
const SHARP_BELOW: u32 = 129;

pub(super) struct ImageFile {
    path: PathBuf,
    /// Whether it was named directly. A bad file in a folder is only reported.
    is_required: bool,
}

/// One picture of the gallery.
struct Tile {
    texture: TextureHandle,
    size: Size,
}

/// The files among `paths`, and the images in and below the folders, sorted by name.
pub(super) fn find(paths: &[PathBuf]) -> Result<Vec<ImageFile>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(ImageFile { path: path.clone(), is_required: true });
            continue;
        }
        files.extend(
            pictures_in(path).into_iter().map(|path| ImageFile { path, is_required: false }),
        );
    }
    ensure!(!files.is_empty(), "there are no images in {}", paths[0].display());
    Ok(files)
}

pub(super) fn show(
    files: &[ImageFile],
    arguments: &View,
    renderer: &mut Renderer,
) -> Result<Exhibit> {
    let mut decode = DecodeOptions::default();
    decode.formats = renderer.textures().loader().formats();
    let bar = progress_bar("reading", files.len());
    let headers =
        files.par_iter().map(|file| TextureFile::open(&file.path, &decode).map(|file| file.info()));
    let headers: Vec<_> = headers.inspect(|_| bar.inc(1)).collect();

    let options =
        if arguments.watch { TextureOptions::color().watched() } else { TextureOptions::color() };
    let options = options.with_sampler(Sampler::linear().with_address(AddressMode::Clamp));
    let plain =
        files.iter().zip(&headers).filter(|(_, info)| arguments.display.resident && is_plain(info));
    let plain: Vec<_> = plain.map(|(file, _)| &file.path).collect();
    let bar = progress_bar("loading", plain.len());
    let mut loaded = renderer.textures_mut().load_all(&plain, options, |_| bar.inc(1)).into_iter();

    let (mut tiles, mut required, mut source_bytes) = (Vec::new(), Vec::new(), 0);
    for (file, header) in files.iter().zip(headers) {
        let info = header.as_ref().ok().copied();
        let textures = header.map_err(Error::from).and_then(|info| {
            match (arguments.display.resident, info.layers) {
                (true, 1) => loaded.next().into_iter().collect(),
                (true, _) => renderer.textures_mut().load_layers(&file.path, options),
                (false, _) => stream(file, &info, options, renderer),
            }
        });
        match (textures, info) {
            (Ok(textures), Some(info)) => {
                required.extend(textures.iter().filter(|_| file.is_required));
                tiles.extend(textures.into_iter().map(|texture| Tile { texture, size: info.size }));
                source_bytes += full_bytes(&info);
            }
            (Err(error), _) if file.is_required => return Err(anyhow!(error)),
            (textures, _) => {
                textures.err().into_iter().for_each(|error| log::warn!("{error}"));
                tiles.push(Tile { texture: TextureHandle::MISSING, size: Size::new(1, 1) });
            }
        }
    }
    let aspect = arguments
        .display
        .output
        .size
        .map_or(16.0 / 9.0, |size| size.width as f32 / size.height as f32);
    Ok(Exhibit {
        bounds: lay_out(&tiles, aspect, renderer)?,
        front: Vec3::Z,
        source_bytes,
        required,
    })
}

fn is_plain(header: &Result<TextureInfo, AssetError>) -> bool {
    header.as_ref().is_ok_and(|info| info.layers == 1)
}

fn full_bytes(info: &TextureInfo) -> u64 {
    let levels = if info.format.is_compressed() { info.levels } else { info.size.level_count() };
    u64::from(info.layers)
        * (0..levels).map(|level| info.format.level_bytes(info.size.level(level))).sum::<u64>()
}

fn stream(
    file: &ImageFile,
    info: &TextureInfo,
    mut options: TextureOptions,
    renderer: &mut Renderer,
) -> Result<Vec<TextureHandle>, Error> {
    if info.size.longest() < SHARP_BELOW {
        options.sampler.mag = Filter::Nearest;
    }
    let mut textures = renderer.textures_mut();
    if info.layers == 1 {
        return Ok(vec![textures.stream_file(&file.path, options)?]);
    }
    let loader = textures.loader();
    (0..info.layers)
        .map(|layer| {
            textures
                .stream(FileSource::new(&file.path, &loader, &options).with_layer(layer), options)
        })
        .collect()
}

/// Puts the tiles in a grid of about the window's shape, from the top left.
fn lay_out(tiles: &[Tile], aspect: f32, renderer: &mut Renderer) -> Result<Bounds> {
    let rows = ((tiles.len() as f32 / aspect).sqrt().round() as usize).clamp(1, tiles.len());
    let columns = tiles.len().div_ceil(rows);
    let quad = renderer.meshes_mut().add(&MeshData::quad())?;
    let material = renderer
        .materials_mut()
        .add(Material::unlit().with_alpha(AlphaMode::Blend).double_sided())?;
    let objects = tiles.iter().enumerate().map(|(index, Tile { texture, size })| {
        let scale = vec3(size.width as f32, size.height as f32, 1.0) * FILL / size.longest() as f32;
        let center = vec3((index % columns) as f32, -((index / columns) as f32), 0.0);
        Object::new(quad, *texture).with_material(material).scaled(scale.with_z(1.0)).at(center)
    });
    let objects: Vec<_> = objects.collect();
    let unit = Bounds { min: Vec3::splat(-0.5).with_z(0.0), max: Vec3::splat(0.5).with_z(0.0) };
    let bounds =
        objects.iter().map(|object| unit.transformed(object.transform)).reduce(Bounds::union);
    renderer.objects_mut().add_all(objects)?;
    Ok(bounds.unwrap_or(unit))
}
