//! A walk past large textures of mixed sizes, each of which displaces others from a full budget.
//!
//! The textures in view are pinned, so the walk needs no feedback and runs on a device that executes
//! nothing.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};
use bindless_renderer::*;

use super::{Row, allocations};
use crate::program::MIB;
use crate::run::milliseconds_since;

const IN_VIEW: usize = 8;
const MAX_FRAMES_PER_TEXTURE: u32 = 200;

struct Blocks {
    side: u32,
}

impl TextureSource for Blocks {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        Ok(SourceInfo::new([self.side; 2], Format::Bc7Srgb))
    }

    fn read(&self, level: u32) -> Result<TextureData, SourceError> {
        let size = Size::from([self.side; 2]).level(level);
        let (format, levels) = (Format::Bc7Srgb, size.level_count());
        let bytes: u64 = (0..levels).map(|level| format.level_bytes(size.level(level))).sum();
        Ok(TextureData::new(format, size, levels, vec![0x40; bytes as usize])?)
    }
}

/// What the render thread did for a part of the walk.
#[derive(Default)]
struct Cost {
    host_ms: f64,
    uploaded_bytes: u64,
    memcpy_ms: f64,
}

pub(super) fn measure(device: &Device, tiny: bool) -> Result<Vec<Row>> {
    let (smallest, budget, count) = if tiny { (16, 1 << 20, 20) } else { (512, 256 << 20, 500) };
    let options = ResourceOptions::default().with_budget(budget);
    let mut renderer = Renderer::new(device, options.into())?;
    // The first fifth of the walk fills the budget.
    let untimed = count / 5;
    let textures = (0..count as u32).map(|number| {
        let mixed = number.wrapping_mul(0x9e37_79b9);
        let side = smallest << ((mixed ^ (mixed >> 15)).wrapping_mul(0x85eb_ca6b) >> 30);
        renderer.textures_mut().stream(Blocks { side }, TextureOptions::color())
    });
    let textures = textures.collect::<Result<Vec<_>, _>>()?;

    let (mut cost, mut first_allocation, mut memcpy) = (Cost::default(), 0, Memcpy::new());
    for (number, &texture) in textures.iter().enumerate() {
        if number == untimed {
            (cost, first_allocation) = (Cost::default(), allocations::count());
        }
        if let Some(passed) = number.checked_sub(IN_VIEW) {
            renderer.textures_mut().set_pinned(textures[passed], false)?;
        }
        renderer.textures_mut().set_pinned(texture, true)?;
        draw_until_sharp(&mut renderer, texture, &mut cost)?;
        // The two take turns, so that noise falls on both.
        cost.memcpy_ms += memcpy.time(std::mem::take(&mut cost.uploaded_bytes) as usize);
    }

    let (calls, timed) = (allocations::count() - first_allocation, count - untimed);
    let held = renderer.statistics().resources.peak_held_texture_bytes;
    Ok(vec![
        Row::new(
            "`vkAllocateMemory` calls for 100 textures, on a walk in a full budget",
            f64::from(calls) * 100.0 / timed as f64,
            10.0,
            "",
            format_args!("{calls} for {timed}"),
        ),
        Row::new(
            "The most memory held on that walk, against the budget",
            held as f64 / budget as f64,
            1.15,
            "x",
            format_args!("{:.0} MiB", held as f64 / MIB),
        ),
        Row::of_times(
            "The render thread on that walk, against a memcpy of its bytes",
            [cost.host_ms, cost.memcpy_ms],
            1.2,
        )
        .on_real_driver(),
    ])
}

fn draw_until_sharp(
    renderer: &mut Renderer,
    texture: TextureHandle,
    cost: &mut Cost,
) -> Result<()> {
    for frame in 0.. {
        let error = renderer.textures().error(texture);
        ensure!(frame < MAX_FRAMES_PER_TEXTURE, "a pinned texture did not load: {error:?}");
        let start = Instant::now();
        renderer.render_offscreen(&Camera::orthographic(1.0), [16, 16])?;
        renderer.wait_for_frames()?;
        cost.host_ms += milliseconds_since(start);
        cost.uploaded_bytes += renderer.statistics().resources.uploaded_bytes;
        renderer.wait_for_loads();
        let status = renderer.textures().status(texture)?;
        if status.state == TextureState::Ready && status.first_level == 0 {
            break;
        }
    }
    Ok(())
}

/// Copies between two buffers of the staging ring's size, going round them as the ring does.
struct Memcpy {
    from: Vec<u8>,
    to: Vec<u8>,
    head: usize,
}

impl Memcpy {
    fn new() -> Self {
        let length = ResourceOptions::default().staging_bytes as usize;
        Self { from: vec![1; length], to: vec![2; length], head: 0 }
    }

    /// Returns the milliseconds that `bytes` take, a frame's worth at a time.
    fn time(&mut self, mut bytes: usize) -> f64 {
        let (step, start) =
            (ResourceOptions::default().upload_bytes_per_frame as usize, Instant::now());
        while bytes > 0 {
            let range = self.head..self.to.len().min(self.head + step.min(bytes));
            (bytes, self.head) = (bytes - range.len(), range.end % self.to.len());
            black_box(&mut self.to[range.clone()]).copy_from_slice(black_box(&self.from[range]));
        }
        milliseconds_since(start)
    }
}
