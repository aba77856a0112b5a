//! The states of the pictures that the open frame does not draw.

use bindless_device::internal::Timeline;

use super::OccludedView;
use crate::TextureHandle;

/// A state that no frame has asked for in this many is freed.
const MOST_IDLE_FRAMES: u32 = 120;

/// Beyond this many, pictures drawn to textures take over one another's states.
const MOST_PICTURES: usize = 8;

/// The states of one picture's views, by their numbers.
#[derive(Debug, Default)]
pub(super) struct Picture {
    /// The texture that it is drawn to. A mirror has another size and history than the screen.
    target: Option<TextureHandle>,
    pub(super) views: Vec<Option<OccludedView>>,
    idle_frames: u32,
}

#[derive(Debug, Default)]
pub(super) struct Shelf(Vec<Picture>);

impl Shelf {
    /// Takes back what the last frame used, and frees what has lain here too long.
    pub(super) fn put(&mut self, picture: Picture, timeline: &mut Timeline) {
        self.0.iter_mut().for_each(|picture| picture.idle_frames += 1);
        let idle = self.0.extract_if(.., |picture| picture.idle_frames > MOST_IDLE_FRAMES);
        idle.for_each(|picture| timeline.retire(picture.views));
        if !picture.views.is_empty() {
            self.0.push(Picture { idle_frames: 0, ..picture });
        }
    }

    pub(super) fn take(&mut self, target: Option<TextureHandle>) -> Picture {
        let own = self.0.iter().position(|picture| picture.target == target);
        let is_full = target.is_some() && self.0.len() >= MOST_PICTURES;
        let latest = || self.0.iter().rposition(|picture| is_full && picture.target.is_some());
        Picture {
            target,
            ..own.or_else(latest).map(|index| self.0.remove(index)).unwrap_or_default()
        }
    }
}
