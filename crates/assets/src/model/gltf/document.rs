//! Checked access to the JSON tree and to the buffers behind it.

use std::any::type_name;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::Path;

use gltf_json::buffer::{Buffer, View};
use gltf_json::mesh::{Primitive, Semantic};
use gltf_json::root::Get;
use gltf_json::validation::Checked;
use gltf_json::{Accessor, Index, Root};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::budget::Budget;
use super::parse::parse;
use super::uri::Resolver;
use crate::ModelOptions;
use crate::error::{Result, invalid};

pub(super) struct Document<'a> {
    pub(super) root: Root,
    pub(super) options: &'a ModelOptions,
    pub(super) resolver: Resolver<'a>,
    pub(super) budget: Budget,
    binary_chunk: Option<&'a [u8]>,
    /// Each is loaded on first use, so that a buffer of animations is never read.
    buffers: Vec<OnceCell<Cow<'a, [u8]>>>,
}

impl<'a> Document<'a> {
    pub(super) fn new(
        file: &'a [u8],
        folder: Option<&'a Path>,
        options: &'a ModelOptions,
    ) -> Result<Self> {
        let budget = Budget::new(options.limits);
        budget.spend(file.len() as u64)?;
        let (root, binary_chunk) = parse(file)?;
        let buffers = vec![OnceCell::new(); root.buffers.len()];
        let resolver = Resolver { folder, reach: &options.reach };
        Ok(Self { root, options, resolver, budget, binary_chunk, buffers })
    }

    pub(super) fn get<T>(&self, index: Index<T>) -> Result<&T>
    where
        Root: Get<T>,
    {
        self.root.get(index).ok_or_else(|| {
            let noun = type_name::<T>().rsplit(':').next().unwrap_or_default().to_lowercase();
            invalid!("there is no {noun} {index}")
        })
    }

    /// The bytes of a buffer view.
    pub(super) fn view(&self, index: Index<View>) -> Result<&[u8]> {
        let view = self.get(index)?;
        let buffer = self.buffer(view.buffer)?;
        let (start, len) = (view.byte_offset.map_or(0, |offset| offset.0), view.byte_length.0);
        slice(buffer, start, len).ok_or_else(|| {
            let (number, available) = (view.buffer, buffer.len());
            invalid!("view {index} takes {len} bytes from {start} on, but buffer {number} has {available}")
        })
    }

    fn buffer(&self, index: Index<Buffer>) -> Result<&[u8]> {
        let buffer = self.get(index)?;
        let cell = &self.buffers[index.value()];
        if let Some(bytes) = cell.get() {
            return Ok(bytes);
        }
        let bytes =
            self.load(buffer).map_err(|error| error.within(format_args!("buffer {index}")))?;
        Ok(cell.get_or_init(|| bytes))
    }

    fn load(&self, buffer: &Buffer) -> Result<Cow<'a, [u8]>> {
        let len = buffer.byte_length.0;
        let too_short = |actual: u64| invalid!("{len} bytes are declared, but there are {actual}");
        let Some(uri) = &buffer.uri else {
            let chunk = self.binary_chunk.ok_or_else(|| invalid!("no URI, and no binary chunk"))?;
            return slice(chunk, 0, len)
                .map(Cow::from)
                .ok_or_else(|| too_short(chunk.len() as u64));
        };
        let read = || {
            let source = self.resolver.open(uri)?;
            if source.len() < len {
                return Err(too_short(source.len()));
            }
            self.budget.spend(len)?;
            source.read(0, len)
        };
        read().map(Cow::from).map_err(|error| error.within(Resolver::file_name(uri)))
    }
}

/// The `len` bytes from `start` on, if they are all there.
pub(super) fn slice(bytes: &[u8], start: u64, len: u64) -> Option<&[u8]> {
    bytes.get(usize::try_from(start).ok()?..)?.get(..usize::try_from(len).ok()?)
}

/// The value of an enumerated `property`.
pub(super) fn valid<T>(value: Checked<T>, property: &str) -> Result<T> {
    match value {
        Checked::Valid(value) => Ok(value),
        Checked::Invalid => Err(invalid!("`{property}` has a value that glTF does not define")),
    }
}

/// The accessor of one of a primitive's attributes.
pub(super) fn attribute(primitive: &Primitive, semantic: Semantic) -> Option<Index<Accessor>> {
    primitive.attributes.get(&Checked::Valid(semantic)).copied()
}

/// The extension `name` of an object. Going through JSON finds it whichever features of
/// `gltf-json` other crates in the build have turned on.
pub(super) fn extension<T: DeserializeOwned>(
    extensions: &impl Serialize,
    name: &str,
) -> Result<Option<T>> {
    let read = || serde_json::to_value(extensions)?.get(name).map(T::deserialize).transpose();
    read().map_err(|error| invalid!("{name}: {error}"))
}
