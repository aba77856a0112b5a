//! The plugin inside Bevy, under core and synchronization validation.

mod cameras;
mod entities;
mod stage;
mod window;
