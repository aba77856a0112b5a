//! The viewer, for images and for models.

mod front;
mod images;
mod model;
mod sky;
mod virtual_textures;

use std::sync::Arc;

use anyhow::{Result, ensure};
use bindless_renderer::glam::{DVec3, Vec3, vec4};
use bindless_renderer::{
    Bounds, Compression, ModelData, Renderer, TextureCache, TextureHandle, TextureOptions,
};

use crate::arguments::View;
use crate::gpu::Gpu;
use crate::overwrite::check_not_a_source;
use crate::report::Report;
use crate::show::{Orbit, Presenter, Scene};

/// What the viewer has loaded: a model or a gallery.
struct Content {
    bounds: Bounds,
    /// Where the scene's origin lies in the file's coordinates, which `--eye` and `--target` use.
    origin: DVec3,
    /// The direction from the content to the initial camera.
    front: Vec3,
    source_bytes: u64,
    /// The textures of files that were named directly. The command fails if one does not load.
    required: Vec<TextureHandle>,
    /// The watched images, whose aspect ratio may change.
    watched: Vec<images::GalleryImage>,
}

impl Content {
    fn nothing() -> Self {
        let bounds = Bounds { min: Vec3::ZERO, max: Vec3::ZERO };
        Self {
            bounds,
            origin: DVec3::ZERO,
            front: Vec3::Z,
            source_bytes: 0,
            required: Vec::new(),
            watched: Vec::new(),
        }
    }
}

struct Viewer {
    content: Content,
    eye: Option<Vec3>,
    target: Option<Vec3>,
    is_sky_alone: bool,
}

impl View {
    fn texture_options(&self) -> TextureOptions {
        if self.watch { TextureOptions::color().watched() } else { TextureOptions::color() }
    }

    fn compression(&self) -> Compression {
        if self.compress { Compression::Good } else { Compression::None }
    }
}

impl Scene for Viewer {
    fn update(&mut self, renderer: &mut Renderer, _: f32) -> Result<()> {
        self.content.watched.iter_mut().try_for_each(|image| image.refit(renderer))
    }

    fn orbit(&self, _: f32, aspect: f32) -> Orbit {
        let framed = Orbit::framing_from(self.content.front, self.content.bounds, aspect);
        let recentered = |point: Vec3| (point.as_dvec3() - self.content.origin).as_vec3();
        let orbit = Orbit::new(
            self.eye.map_or(framed.eye, recentered),
            self.target.map_or(framed.target, recentered),
        );
        if self.is_sky_alone {
            Orbit { vertical_fov: std::f32::consts::FRAC_PI_2, ..orbit }
        } else {
            orbit
        }
    }

    fn source_bytes(&self) -> u64 {
        self.content.source_bytes
    }

    fn check(&self, renderer: &Renderer) -> Result<()> {
        let error =
            self.content.required.iter().find_map(|&texture| renderer.textures().error(texture));
        error.map_or(Ok(()), |error| Err(anyhow::anyhow!("{error}")))
    }
}

pub(crate) fn run(arguments: &View, gpu: &mut Gpu) -> Result<Report> {
    let View { paths, display, .. } = arguments;
    let is_model = paths.iter().any(|path| path.is_file() && ModelData::is_recognised(path));
    ensure!(!is_model || paths.len() == 1, "a model is viewed by itself: give one path");
    let files = if is_model || paths.is_empty() { Vec::new() } else { images::find(paths)? };
    let sources = paths.iter().chain(&arguments.sky).chain(files.iter().map(|file| &file.path));
    check_not_a_source(display.output.out.as_deref(), sources)?;

    let count = files.len() as u32;
    let mut options =
        display.output.renderer_options(count, if display.resident { count } else { 0 });
    options.resources.cache =
        arguments.cache.as_ref().map(|it| TextureCache::new(it, arguments.cache_size));
    options.resources.skipped_levels = arguments.skip_levels;
    options.resources.jobs = Some(Arc::new(AllCores));
    let mut presenter = Presenter::open(display, options, if is_model { 4 } else { 1 }, gpu)?;
    // Both black and white images stand out against this grey.
    presenter.renderer.settings_mut().clear_color = vec4(0.05, 0.055, 0.065, 1.0);
    let content = match is_model {
        true => model::show(&paths[0], arguments, &mut presenter.renderer)?,
        false if paths.is_empty() => Content::nothing(),
        false => images::show(&files, arguments, &mut presenter.renderer)?,
    };
    if let Some(path) = &arguments.sky {
        sky::show(path, arguments.texture_options(), content.bounds, &mut presenter.renderer)?;
    }
    presenter.show(
        "view",
        &mut Viewer {
            content,
            eye: arguments.eye,
            target: arguments.target,
            is_sky_alone: paths.is_empty(),
        },
    )
}

/// Loads on rayon's global pool. A viewer's frames cost little, so no core is kept free for them.
struct AllCores;

impl bindless_renderer::JobSystem for AllCores {
    fn spawn(&self, job: Box<dyn FnOnce() + Send>) {
        rayon::spawn(job);
    }

    fn is_exclusive(&self) -> bool {
        false
    }
}
