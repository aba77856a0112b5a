//! From the bytes of a `.gltf` or `.glb` file to its JSON tree.

use std::borrow::Cow;

use gltf_json::Root;
use serde_json::Value;

use crate::AssetError;
use crate::error::{Result, invalid};

/// The extensions that a file may require, with the cargo feature that is lacking, if any.
const EXTENSIONS: [(&str, Option<&str>); 7] = [
    ("EXT_mesh_gpu_instancing", None),
    ("EXT_texture_webp", if cfg!(feature = "webp") { None } else { Some("webp") }),
    ("KHR_materials_emissive_strength", None),
    ("KHR_materials_unlit", None),
    ("KHR_mesh_quantization", None),
    ("KHR_texture_basisu", if cfg!(feature = "basis") { None } else { Some("basis") }),
    ("KHR_texture_transform", None),
];

/// The JSON tree, and the binary chunk if there is one.
pub(super) fn parse(file: &[u8]) -> Result<(Root, Option<&[u8]>)> {
    let (text, binary) = match file {
        [] => return Err(AssetError::EmptyFile),
        [b'g', b'l', b'T', b'F', ..] => split_glb(file)?,
        _ => (file, None),
    };
    let text = without_byte_order_mark(text);
    let root = serde_json::from_slice(&text).or_else(|error| parse_leniently(&text, &error))?;
    check_version(&root.asset.version)?;
    root.extensions_required.iter().try_for_each(|name| check_required(name))?;
    Ok((root, binary))
}

/// Takes a second look at text that the schema refused, to mend it or to find a better reason.
fn parse_leniently(text: &[u8], error: &serde_json::Error) -> Result<Root> {
    let refusal = || {
        if error.is_eof() { AssetError::CutOff } else { invalid!("not glTF: {error}") }
    };
    let mut tree: Value = serde_json::from_slice(text).map_err(|_| refusal())?;
    tree["asset"]["version"].as_str().map_or(Ok(()), check_version)?;
    let required = tree["extensionsRequired"].as_array().into_iter().flatten();
    required.filter_map(Value::as_str).try_for_each(check_required)?;
    // An empty scene has no `nodes`, but the schema insists on them.
    let scenes = tree.get_mut("scenes").and_then(Value::as_array_mut).into_iter().flatten();
    for scene in scenes.filter_map(Value::as_object_mut) {
        scene.entry("nodes").or_insert(Value::Array(Vec::new()));
    }
    serde_json::from_value(tree).map_err(|_| refusal())
}

fn check_version(version: &str) -> Result<()> {
    match version.split('.').next() {
        Some("2") => Ok(()),
        _ => Err(AssetError::Unsupported(format!("glTF version {version}"))),
    }
}

fn check_required(name: &str) -> Result<()> {
    match EXTENSIONS.iter().find(|(known, _)| *known == name) {
        Some((_, None)) => Ok(()),
        Some((_, Some(feature))) => Err(AssetError::FeatureDisabled { feature }),
        None => Err(AssetError::Unsupported(format!("the required extension {name}"))),
    }
}

/// Windows editors save with a mark, and sometimes as UTF-16.
fn without_byte_order_mark(text: &[u8]) -> Cow<'_, [u8]> {
    let from_utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units).into_bytes().into()
    };
    match text {
        [0xef, 0xbb, 0xbf, rest @ ..] => rest.into(),
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        _ => text.into(),
    }
}

fn split_glb(file: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let word = |bytes: &[u8], at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or(AssetError::CutOff);
        word.map(|&word| u32::from_le_bytes(word))
    };
    check_version(&word(file, 4)?.to_string())?;
    let mut rest = file.get(12..word(file, 8)? as usize).ok_or(AssetError::CutOff)?;
    let (mut text, mut binary) = (None, None);
    while !rest.is_empty() {
        let (len, kind) = (word(rest, 0)? as usize, word(rest, 4)?.to_le_bytes());
        let chunk;
        (chunk, rest) = rest[8..].split_at_checked(len).ok_or(AssetError::CutOff)?;
        match &kind {
            b"JSON" => text = text.or(Some(chunk)),
            b"BIN\0" => binary = binary.or(Some(chunk)),
            _ => {}
        }
    }
    let mut text = text.ok_or_else(|| invalid!("the file has no JSON chunk"))?;
    // The padding should be spaces, but some exporters use zeros.
    while let [unpadded @ .., 0] = text {
        text = unpadded;
    }
    Ok((text, binary))
}
