//! The library as a guest: every test plays an engine with a device and a frame loop of its own.

mod abandoned;
mod attachments;
mod audit;
mod depth;
mod engine;
mod feature_chain;
mod features;
mod lifetime;
mod misuse;
mod own_pipelines;
mod own_shaders;
mod passes;
mod rig;
mod streaming;
mod uploads;
