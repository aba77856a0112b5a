//! A long pan over a virtual texture, under a budget that never fills.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use anyhow::Result;
use bindless_renderer::glam::Vec3;
use bindless_renderer::*;

use super::Row;
use crate::run::{median, milliseconds_since};

/// One unit of the world is one texel.
const SIDE: u32 = 262_144;
/// The view covers this many texels a side, and a level-of-detail bias has it ask for all of them.
const VIEW_TEXELS: u32 = 2048;
const VIEW_PIXELS: u32 = 128;
const TEXELS_PER_FRAME: u32 = 512;

/// A plain texture with one channel, so that its pages take little RAM on a software driver.
#[derive(Default)]
struct Plain {
    reads: AtomicUsize,
}

impl TileSource for Plain {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        Ok(SourceInfo::new([SIDE; 2], Format::R8Unorm))
    }

    fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError> {
        self.reads.fetch_add(1, Relaxed);
        let bytes = vec![200; Format::R8Unorm.level_bytes(region.size) as usize];
        Ok(TextureData::new(Format::R8Unorm, region.size, 1, bytes)?)
    }
}

struct Pan {
    renderer: Renderer,
    source: Arc<Plain>,
    frame: u32,
    resident: usize,
    most_evicted: usize,
}

impl Pan {
    /// A pan that has gone on for `frames`.
    fn after(device: &Device, frames: u32) -> Result<Self> {
        let mut renderer =
            Renderer::new(device, ResourceOptions::default().with_budget(4 << 30).into())?;
        let (source, mut sampler) = (Arc::new(Plain::default()), Sampler::linear());
        sampler.lod_bias = -((VIEW_TEXELS / VIEW_PIXELS).ilog2() as f32);
        let options = TextureOptions::data().with_sampler(sampler);
        let texture = renderer.textures_mut().stream_tiles(source.clone(), options)?;
        let quad = renderer.meshes_mut().add(&MeshData::quad())?;
        let ground = Object::new(quad, texture).unlit().scaled(Vec3::splat(SIDE as f32));
        renderer.objects_mut().add(ground)?;
        let mut pan = Self { renderer, source, frame: 0, resident: 0, most_evicted: 0 };
        (0..frames).try_for_each(|_| pan.step().map(drop))?;
        Ok(pan)
    }

    /// Draws a frame, and returns its host time.
    fn step(&mut self) -> Result<f64> {
        let center = center_after(self.frame * TEXELS_PER_FRAME);
        let camera = Camera::orthographic(VIEW_TEXELS as f32).looking_at(center + Vec3::Z, center);
        let start = Instant::now();
        self.renderer.render_offscreen(&camera, [VIEW_PIXELS; 2])?;
        let time = milliseconds_since(start);
        let now = self.renderer.statistics().resources.resident_tiles;
        self.renderer.wait_for_frames()?;
        self.renderer.wait_for_loads();
        // The pages that arrive hide as many evictions, so they are counted among them.
        let arrived = self.source.reads.swap(0, Relaxed);
        self.most_evicted = self.most_evicted.max((self.resident + arrived).saturating_sub(now));
        (self.resident, self.frame) = (now, self.frame + 1);
        Ok(time)
    }
}

/// The last tenth of one pan takes turns with the second tenth of another, so that noise falls on both.
pub(super) fn measure(device: &Device, tiny: bool) -> Result<Vec<Row>> {
    let tenth = if tiny { 1 } else { 120 };
    let mut pans = [Pan::after(device, 9 * tenth)?, Pan::after(device, tenth)?];
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..tenth {
        for (pan, times) in pans.iter_mut().zip(&mut times) {
            times.push(pan.step()?);
        }
    }
    let ([late, early], [Pan { most_evicted, resident, .. }, _]) = (times.map(median), pans);
    Ok(vec![
        Row::of_times(
            "Host time late in a long pan over a virtual texture, against early",
            [late, early],
            1.3,
        ),
        Row::new(
            "The most pages that one of its frames evicted",
            most_evicted as f64,
            1024.0,
            "",
            format_args!("{resident} are resident at the end"),
        ),
    ])
}

/// The camera goes to and fro along rows that do not overlap.
fn center_after(texels: u32) -> Vec3 {
    let length = SIDE - 2 * VIEW_TEXELS;
    let (row, along) = (texels / length, texels % length);
    let x = if row % 2 == 0 { along } else { length - along };
    Vec3::new(x as f32 - length as f32 / 2.0, (row * 2 * VIEW_TEXELS) as f32, 0.0)
}
