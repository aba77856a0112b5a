//! Buffer views that are packed with `EXT_meshopt_compression` or `KHR_meshopt_compression`.

use gltf_json::Index;
use gltf_json::buffer::{Buffer, View};
use serde::Deserialize;

use super::document::Document;
use crate::error::Result;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Packing {
    buffer: Index<Buffer>,
    #[serde(default)]
    byte_offset: u64,
    byte_length: u64,
    byte_stride: usize,
    count: usize,
    mode: Mode,
    #[serde(default)]
    filter: Filter,
}

#[derive(Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Mode {
    Attributes,
    Triangles,
    Indices,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Filter {
    #[default]
    None,
    Octahedral,
    Quaternion,
    Exponential,
    Color,
}

/// The bytes of `view` if it is packed. Its own buffer is then a fallback, and is never read.
pub(super) fn unpack(document: &Document<'_>, view: &View) -> Result<Option<Vec<u8>>> {
    for name in ["KHR_meshopt_compression", "EXT_meshopt_compression"] {
        if let Some(packing) = document.extension(&view.extensions, name)? {
            return decode(document, &packing);
        }
    }
    Ok(None)
}

#[cfg(feature = "meshopt")]
fn decode(document: &Document<'_>, packing: &Packing) -> Result<Option<Vec<u8>>> {
    use meshoptimizer_rs::{Limits, Workspace, codec};

    let &Packing { buffer, byte_offset, byte_length, byte_stride: stride, count, .. } = packing;
    let packed = document.read_bytes(&document.locate(buffer, byte_offset, byte_length)?)?;
    let mut out = document.zeroed::<u8>(count.saturating_mul(stride) as u64)?;
    // The output has been held to our limits, and it bounds the work.
    let work = &mut Workspace::new(Limits { max_bytes: usize::MAX, max_work: u64::MAX });
    let decoded = match packing.mode {
        Mode::Attributes => {
            codec::decode_vertex_buffer_into(&mut out, count, stride, &packed, work)
        }
        Mode::Triangles => codec::decode_index_buffer_into(&mut out, count, stride, &packed, work),
        Mode::Indices => codec::decode_index_sequence_into(&mut out, count, stride, &packed, work),
    };
    let filtered = decoded.and_then(|()| match packing.filter {
        Filter::None => Ok(()),
        Filter::Octahedral => codec::decode_filter_oct(&mut out, count, stride, work),
        Filter::Quaternion => codec::decode_filter_quat(&mut out, count, stride, work),
        Filter::Exponential => codec::decode_filter_exp(&mut out, count, stride, work),
        Filter::Color => codec::decode_filter_color(&mut out, count, stride, work),
    });
    filtered.map(|()| Some(out)).map_err(|error| {
        crate::error::invalid!(
            "the meshopt data is not {count} elements of {stride} bytes: {error}"
        )
    })
}

/// A file that does not require the extension has a fallback.
#[cfg(not(feature = "meshopt"))]
fn decode(_: &Document<'_>, _: &Packing) -> Result<Option<Vec<u8>>> {
    Ok(None)
}
