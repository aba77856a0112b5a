//! A Vulkan renderer for engines to embed, with every texture in one descriptor array and every
//! object in one storage buffer. This is the one crate that a game needs: it re-exports the rest.
//!
//! - **A frame costs what changed.** Rendering is GPU-driven: compute shaders cull the objects and fill
//!   indirect draws. The recorded commands depend on the pipelines in use, not on meshes, objects or textures.
//! - **Embedding is the base case.** A frame is [`Renderer::prepare`] and [`Renderer::draw`], into
//!   a command buffer of yours. Rendering to an image or a window calls the same code.
//! - **Safe calls are safe**, in any order and with frames in flight. Raw Vulkan comes in through
//!   `unsafe` functions that say who owns what.
//!
//! ```no_run
//! use bindless_renderer::{glam::Vec3, *};
//!
//! let device = Device::headless()?;
//! let mut renderer = Renderer::new(&device, RendererOptions::default())?;
//!
//! let bricks = renderer.textures_mut().load("bricks.png", TextureOptions::color())?;
//! let cube = renderer.meshes_mut().add(&MeshData::cube())?;
//! renderer.objects_mut().add(Object::new(cube, bricks).at(Vec3::X))?;
//!
//! let camera = Camera::perspective(60_f32.to_radians()).looking_at(Vec3::splat(4.0), Vec3::ZERO);
//! renderer.render_to_image(&camera, [1280, 720])?.save("wall.png")?;
//! # Ok::<(), Error>(())
//! ```
//!
//! Space is glTF's: right-handed, Y up, counter-clockwise front faces, and UVs from the top left.
//!
//! | feature | default | adds |
//! |---|---|---|
//! | `all-formats` | yes | `png`, `jpeg`, `tga`, `bmp`, `webp`, `tiff`, `gif`, `hdr`, `exr`, `ktx2`, `basis`, `dds`, `gltf`, `meshopt` and `draco` |
//! | `compress` | yes | Block compression of textures as they load |
//! | `window` | yes | `WindowTarget` |
//! | `compile` | no | `MaterialShader::from_wgsl` |
//! | `art-folder` | no | `assets::art`: import rules and the kinds of textures |
//! | `hot-reload` | no | `TextureOptions::watched` |

mod attachments;
mod camera;
mod cull;
mod draw;
mod embed;
mod frame;
mod host_pipelines;
mod occlusion;
mod pass;
mod picking;
mod pipelines;
mod prefetch;
mod prepared;
mod program;
mod queries;
mod renderer;
mod reusable_image;
mod settings;
mod sort;
mod statistics;
mod step;
mod target;
mod view;

pub use bindless_resources::*;
pub use bindless_shaders as shaders;
pub use bindless_shaders::MaterialShader;
pub use camera::{Camera, DepthDirection};
pub use pass::Pass;
pub use picking::Pick;
pub use pipelines::{PipelineJob, ReadyPipelines};
pub use renderer::Renderer;
pub use settings::{Lighting, RendererOptions, Settings};
pub use statistics::Statistics;
pub use step::{DrawStep, Draws, Instances};
pub use target::Overlay;
pub use view::View;
#[cfg(feature = "window")]
pub use {bindless_device::raw_window_handle, target::WindowTarget};
