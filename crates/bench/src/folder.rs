//! Loading a folder of images, against a plain `image::open` loop over it.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bindless_renderer::{
    Compression, Device, DeviceOptions, ResourceOptions, Resources, TextureCache, TextureOptions,
};

use crate::run::{median, milliseconds_since};

/// The arguments of the `folder` command.
#[derive(clap::Args)]
pub(crate) struct Request {
    /// A folder of images. Files that `image` cannot open are left out
    folder: PathBuf,
    /// How many times to load it each way
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Compress, and keep the textures in this cache. The first round fills it
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Use the adapter that has this in its name
    #[arg(long, value_name = "NAME", default_value = "")]
    device: String,
}

impl Request {
    /// Returns the medians, in a sentence.
    pub(crate) fn run(&self) -> Result<String> {
        let entries =
            std::fs::read_dir(&self.folder).with_context(|| self.folder.display().to_string())?;
        // This also brings the files into the page cache for both.
        let paths: Vec<_> = entries
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| image::open(path).is_ok())
            .collect();
        ensure!(!paths.is_empty(), "there are no images in {}", self.folder.display());
        let device = Device::new(&DeviceOptions::default().with_adapter(&self.device))?;
        let loader = bindless_renderer::TextureLoader::new(&device, Default::default());

        let (mut options, mut color) = (ResourceOptions::default(), TextureOptions::color());
        if let Some(folder) = &self.cache {
            options.cache = Some(TextureCache::new(folder, u64::MAX));
            color.compression = Compression::Good;
        }

        let mut times = [Vec::new(), Vec::new(), Vec::new()];
        for _ in 0..self.rounds {
            let start = Instant::now();
            paths.iter().try_for_each(|path| {
                image::open(path).map(|image| drop(std::hint::black_box(image)))
            })?;
            times[0].push(milliseconds_since(start));

            let mut resources = Resources::new(&device, options.clone())?;
            let start = Instant::now();
            let loaded = resources.textures_mut().load_all(&paths, color, |_| {});
            resources.flush()?;
            times[1].push(milliseconds_since(start));
            loaded.into_iter().try_for_each(|texture| texture.map(drop))?;

            let start = Instant::now();
            paths
                .iter()
                .try_for_each(|path| loader.load(path, TextureOptions::color()).map(drop))?;
            times[2].push(milliseconds_since(start));
        }
        let [plain, ours, prepared] = times.map(median);
        Ok(format!(
            "{} files: image::open {plain:.1} ms, load_all with mips and upload {ours:.1} ms, ratio {:.2}\n\
             decoding and mips alone, one file at a time: {prepared:.1} ms",
            paths.len(),
            ours / plain
        ))
    }
}
