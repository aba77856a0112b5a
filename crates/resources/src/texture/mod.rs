//! What a texture is before it is in the table: plain descriptions, and the loader that prepares it.

mod baking;
mod chain;
mod external;
mod id;
mod loader;
mod options;
mod origin;
mod sampler;
mod shape_limits;
mod status;

pub(crate) use chain::{Chain, vk_format};
pub use external::ExternalTexture;
pub use id::TextureId;
pub(crate) use loader::MipOrigin;
pub use loader::{PreparedTexture, TextureLoader};
pub use options::{Mips, TextureOptions};
pub(crate) use origin::{Picture, Reading};
pub use sampler::{BorderColor, Comparison, Sampler};
pub use status::{TextureState, TextureStatus};
