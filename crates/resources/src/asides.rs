//! Which pictures are drawn aside: as a part of the next frame, and not as a frame of their own.

use crate::handle::TextureHandle;

/// A program that draws to ever new textures still gets a frame after this many.
const MOST_IN_A_ROW: usize = 64;

/// What a frame is drawn to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Turn {
    pub(crate) target: Option<TextureHandle>,
    pub(crate) is_aside: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Asides {
    /// The textures that were drawn to since the last frame that counted.
    drawn: Vec<TextureHandle>,
    /// A program that blocks for its loads is not half way through a frame.
    pub(crate) has_waited: bool,
    announced: Turn,
    /// That of the latest frame.
    pub(crate) open: Turn,
}

impl Asides {
    /// Says what the next frame to be planned is drawn to.
    pub(crate) fn announce(&mut self, target: Option<TextureHandle>) -> Turn {
        let has_room = !self.has_waited && self.drawn.len() < MOST_IN_A_ROW;
        let is_aside = has_room && target.is_some_and(|target| !self.drawn.contains(&target));
        self.announced = Turn { target, is_aside };
        self.announced
    }

    /// A frame that was not announced is a host's, and counts.
    pub(crate) fn begin_frame(&mut self) -> Turn {
        (self.open, self.has_waited) = (std::mem::take(&mut self.announced), false);
        if !self.open.is_aside {
            self.drawn.clear();
        }
        self.drawn.extend(self.open.target);
        self.open
    }
}
