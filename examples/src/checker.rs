//! A texture of four squares, and where they should land in a picture.

use bindless_renderer::glam::{Vec2, Vec3, vec2};
use bindless_renderer::{ColorSpace, Mips, Sampler, TextureData, TextureOptions, View};
use bindless_testkit::{Pixel, WHITE, assert_close, pixel};

/// Keeps the squares' edges sharp.
pub const SHARP: TextureOptions =
    TextureOptions::color().with_mips(Mips::None).with_sampler(Sampler::nearest());

/// 2x2 texels: `color` at the top left and the bottom right, and white between.
pub fn checker(color: Pixel) -> TextureData {
    let texel = |x, y| checker_at(color, vec2(x as f32, y as f32) / 2.0);
    TextureData::from_fn([2, 2], ColorSpace::Srgb, texel).expect("the size is valid")
}

/// What [`checker`] holds at `uv`.
pub fn checker_at(color: Pixel, uv: Vec2) -> Pixel {
    if (uv.x < 0.5) == (uv.y < 0.5) { color } else { WHITE }
}

/// The pixel of `picture` at which `view` shows a point of the world.
pub fn pixel_at(picture: &TextureData, view: &View, point: Vec3) -> Pixel {
    let place = view.clip_from_world.project_point3(point) * 0.5 + 0.5;
    let x = view.viewport.x + place.x * view.viewport.width;
    let y = view.viewport.y + place.y * view.viewport.height;
    pixel(picture, x as u32, y as u32)
}

/// Fails unless a unit square around `center`, facing +Z, shows the checker of `color`.
#[track_caller]
pub fn assert_checker(picture: &TextureData, view: &View, center: Vec3, color: Pixel) {
    let uvs = [vec2(0.25, 0.25), vec2(0.75, 0.25), vec2(0.25, 0.75), vec2(0.75, 0.75)];
    let seen =
        uvs.map(|uv| pixel_at(picture, view, center + vec2(uv.x - 0.5, 0.5 - uv.y).extend(0.0)));
    assert_close(&seen, &uvs.map(|uv| checker_at(color, uv)), 1);
}
