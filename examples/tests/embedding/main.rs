//! The library as a guest: every test plays an engine with a device and a frame loop of its own.

mod abandoned;
mod audit;
mod engine;
mod features;
mod lifetime;
mod misuse;
mod own_shaders;
mod passes;
mod streaming;
mod uploads;
