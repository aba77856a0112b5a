//! The texture table.
//!
//! [`Textures`] and [`TexturesMut`] are its public face, and `Table` does the work. A texture
//! gets a `Resident`, that waits in the upload queue, and then takes a slot and the id's entry.

mod capacity;
mod defined;
mod descriptors;
mod edit;
mod entry;
mod external;
mod id;
mod image;
mod loader;
mod options;
mod parallel;
mod read;
mod resident;
mod sampler;
mod sampler_cache;
mod slot;
mod status;
mod table;
mod texels;
mod textures;
mod upload;

pub use edit::TexturesMut;
pub(crate) use entry::Placeholder;
pub use external::ExternalTexture;
pub use id::TextureId;
pub(crate) use image::{Account, Chain};
pub use loader::{PreparedTexture, TextureLoader};
pub use options::{Mips, TextureOptions};
pub use sampler::{BorderColor, Comparison, Sampler};
pub use slot::Slot;
pub use status::{TextureState, TextureStatus};
pub(crate) use table::Table;
pub use textures::Textures;
pub(crate) use upload::Pace;
