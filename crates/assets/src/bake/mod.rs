//! From a source file to a finished texture: decoded, and with mips.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Result;
use crate::{AssetError, DecodeOptions, MipOptions, TextureData, TextureFile, TextureInfo};

/// How a [`Recipe`] makes its texture.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BakeOptions {
    /// Colour or data, the formats that the result may have, and the limits.
    pub decode: DecodeOptions,
    /// How the levels that the source lacks are made.
    pub mips: MipOptions,
}

/// Where a picture comes from.
pub(crate) trait Origin: Debug + Send + Sync + RefUnwindSafe {
    /// Reads the header of the picture as it is now.
    fn open(&self, options: &DecodeOptions) -> Result<TextureFile>;

    /// The files that hold it and nothing else. They need not exist.
    fn files(&self) -> Vec<PathBuf>;
}

impl Origin for PathBuf {
    fn open(&self, options: &DecodeOptions) -> Result<TextureFile> {
        TextureFile::open(self, options)
    }

    fn files(&self) -> Vec<PathBuf> {
        vec![self.clone()]
    }
}

/// A picture, and how to make a finished texture of it. It holds no texels, and reads its source
/// anew each time.
#[derive(Clone, Debug)]
pub struct Recipe {
    origin: Arc<dyn Origin>,
    options: BakeOptions,
}

impl Recipe {
    /// For the file at `path`, which is not opened yet.
    pub fn file(path: impl Into<PathBuf>, options: BakeOptions) -> Self {
        Self::new(Arc::new(path.into()), options)
    }

    pub(crate) fn new(origin: Arc<dyn Origin>, options: BakeOptions) -> Self {
        Self { origin, options }
    }

    /// The image files that it reads. An image within a model's own file has none.
    pub fn files(&self) -> Vec<PathBuf> {
        self.origin.files()
    }

    /// What baking will give, from the source's header.
    ///
    /// # Errors
    ///
    /// As for [`TextureFile::open`].
    pub fn info(&self) -> Result<TextureInfo, AssetError> {
        Ok(self.origin.open(&self.options.decode)?.info())
    }

    /// Makes the texture, from `first_level` down.
    ///
    /// # Errors
    ///
    /// As for [`TextureFile::open`] and [`TextureFile::read`].
    pub fn bake(&self, first_level: u32) -> Result<TextureData, AssetError> {
        let mut data = self.origin.open(&self.options.decode)?.read()?;
        if data.levels() == 1 && !data.format().is_compressed() {
            data = data.generate_mips(&self.options.mips)?;
        }
        let levels = data.levels();
        data.keep_levels(first_level..levels)
    }
}
