use std::path::PathBuf;

use crate::{Compression, FormatSet, Limits, TextureCache};

/// How a model is loaded.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModelOptions {
    /// The formats that its images may come out in. Default: [`FormatSet::baseline`].
    pub formats: FormatSet,
    /// Bounds on what it may ask for.
    pub limits: Limits,
    /// Which files it may refer to.
    pub reach: Reach,
    /// Refuses a model that would load with a warning: one that bends the specification, lacks an
    /// image, or requires an extension that is not drawn. Default: off.
    pub strict: bool,
    /// Reads only the images' headers, and leaves the rest to each
    /// [`ModelImage::recipe`](crate::ModelImage::recipe). Images in files, a `.glb` file or a
    /// buffer then stay on disk, for streaming. Default: off.
    pub defer_images: bool,
    /// Whether its images are block-compressed, to one of `formats`. Those that it magnifies with
    /// nearest filtering never are. Default: none.
    pub compression: Compression,
    /// Where its baked images are kept. Default: nowhere.
    pub cache: Option<TextureCache>,
}

/// Which files a model may refer to, judged after following symbolic links.
///
/// Whatever the reach, only regular files are read, and nothing is fetched from a network.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reach {
    /// Files in the model's folder and below.
    #[default]
    Folder,
    /// Those, and files in this folder and below: an asset root, say, so that
    /// `../textures/a.png` works.
    Within(PathBuf),
    /// Any file.
    Anywhere,
}
