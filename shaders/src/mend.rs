//! Edits to SPIR-V. They touch only capabilities, extensions and decorations, so they work on its
//! bare words.

use std::collections::{BTreeMap, BTreeSet};

use crate::words::{
    HEADER_WORDS, OP_DECORATE, OP_MEMBER_DECORATE, OP_VARIABLE, instructions, opcode, operands,
};

const OP_EXTENSION: u32 = 10;
const OP_CAPABILITY: u32 = 17;
const OP_TYPE_IMAGE: u32 = 25;
const OP_TYPE_SAMPLER: u32 = 26;
const OP_TYPE_ARRAY: u32 = 28;
const OP_TYPE_RUNTIME_ARRAY: u32 = 29;
const OP_TYPE_STRUCT: u32 = 30;
const OP_TYPE_POINTER: u32 = 32;
const OP_LOAD: u32 = 61;
const OP_ACCESS_CHAIN: u32 = 65;
const OP_SAMPLED_IMAGE: u32 = 86;

const INPUT: u32 = 1;
const WORKGROUP: u32 = 4;
/// `Uniform`, `PushConstant` and `StorageBuffer`.
const BUFFERS: [u32; 3] = [2, 9, 12];

const FLAT: u32 = 14;
const CENTROID: u32 = 16;
const SAMPLE: u32 = 17;
const LOCATION: u32 = 30;
const NON_UNIFORM: u32 = 5300;
/// `ColMajor`, `ArrayStride`, `MatrixStride` and `Offset`.
const LAYOUT: [u32; 4] = [5, 6, 7, 35];

const SAMPLE_RATE_SHADING: u32 = 35;
const RUNTIME_DESCRIPTOR_ARRAY: u32 = 5302;
/// `ShaderNonUniform` and `SampledImageArrayNonUniformIndexing`.
const NON_UNIFORM_INDEXING: [u32; 2] = [5301, 5307];
const DESCRIPTOR_INDEXING_EXTENSION: &[u8; 28] = b"SPV_EXT_descriptor_indexing\0";

/// Makes a module from naga valid for Vulkan. Have naga write SPIR-V 1.4: it gives local variables
/// a memory layout, which later versions forbid.
///
/// - A module with a run-time array of descriptors gets the capability for it.
/// - Each sampled image gets `NonUniform`, and so does each texture that is taken from such an
///   array to be fetched from or measured. Without that a driver may take one texture for a whole
///   wave of pixels. Mesa forgives it, and no validator reports it.
/// - The types of workgroup variables lose their layout, unless a buffer has them too.
///
/// A module that is mended already stays as it is.
pub fn mend(module: &[u32]) -> Vec<u32> {
    let mut module = without_workgroup_layouts(module);
    let (arrays, textures) = (descriptor_arrays(&module), texture_accesses(&module));
    if !arrays.is_empty() {
        declare_capability(&mut module, RUNTIME_DESCRIPTOR_ARRAY);
    }
    if !arrays.is_empty() || !textures.is_empty() {
        declare_extension(&mut module, DESCRIPTOR_INDEXING_EXTENSION);
    }
    decorate(&module, textures, NON_UNIFORM, &NON_UNIFORM_INDEXING)
}

/// Has a fragment shader's inputs interpolated at each sample. Turning sample shading on in the
/// pipeline runs the shader for each sample, but a driver may still give every run the same inputs.
pub fn interpolate_at_samples(module: &[u32]) -> Vec<u32> {
    let inputs = operands(module, OP_VARIABLE).filter(|operands| operands.get(2) == Some(&INPUT));
    let varyings = &inputs.map(|operands| operands[1]).collect() & &decorated(module, LOCATION);
    let settled = &decorated(module, FLAT) | &decorated(module, CENTROID);
    decorate(module, &varyings - &settled, SAMPLE, &[SAMPLE_RATE_SHADING])
}

/// The element type of each variable that is a run-time array, which only descriptors can be.
fn descriptor_arrays(module: &[u32]) -> BTreeSet<u32> {
    let last_operands = |wanted| -> BTreeMap<u32, u32> {
        operands(module, wanted).filter_map(|it| Some((*it.first()?, *it.last()?))).collect()
    };
    let (pointees, elements) =
        (last_operands(OP_TYPE_POINTER), last_operands(OP_TYPE_RUNTIME_ARRAY));
    operands(module, OP_VARIABLE)
        .filter_map(|variable| elements.get(pointees.get(variable.first()?)?).copied())
        .collect()
}

/// Every result that may be, or point to, an element of an array of textures or samplers. They are
/// found by type, which also follows a texture into the functions that it is passed to.
fn texture_accesses(module: &[u32]) -> BTreeSet<u32> {
    let arrays = descriptor_arrays(module);
    let (mut types, mut results) = (BTreeSet::new(), BTreeSet::new());
    for instruction in instructions(module) {
        match (opcode(instruction), &instruction[1..]) {
            // The 1 says that the image is sampled, not storage.
            (OP_TYPE_IMAGE, &[ty, _, _, _, _, _, 1, ..]) | (OP_TYPE_SAMPLER, &[ty])
                if arrays.contains(&ty) =>
            {
                types.insert(ty)
            }
            (OP_TYPE_POINTER, &[ty, _, pointee]) if types.contains(&pointee) => types.insert(ty),
            (OP_ACCESS_CHAIN | OP_LOAD, &[ty, id, ..]) if types.contains(&ty) => results.insert(id),
            (OP_SAMPLED_IMAGE, &[_, id, ..]) => results.insert(id),
            _ => continue,
        };
    }
    results
}

fn without_workgroup_layouts(module: &[u32]) -> Vec<u32> {
    let types = &types_stored_in(module, &[WORKGROUP]) - &types_stored_in(module, &BUFFERS);
    if types.is_empty() {
        return module.to_vec();
    }
    let is_layout = |instruction: &[u32]| match (opcode(instruction), &instruction[1..]) {
        (OP_DECORATE, [id, decoration, ..]) | (OP_MEMBER_DECORATE, [id, _, decoration, ..]) => {
            types.contains(id) && LAYOUT.contains(decoration)
        }
        _ => false,
    };
    let kept = instructions(module).filter(|instruction| !is_layout(instruction)).flatten();
    module[..HEADER_WORDS].iter().chain(kept).copied().collect()
}

/// The types that pointers into these storage classes reach.
fn types_stored_in(module: &[u32], classes: &[u32]) -> BTreeSet<u32> {
    let mut types = BTreeSet::new();
    // A type is declared after its parts, so one pass from the end finds them all.
    for instruction in instructions(module).collect::<Vec<_>>().into_iter().rev() {
        let reached = match (opcode(instruction), &instruction[1..]) {
            (OP_TYPE_POINTER, [_, class, pointee @ ..]) if classes.contains(class) => pointee,
            (OP_TYPE_ARRAY | OP_TYPE_RUNTIME_ARRAY | OP_TYPE_STRUCT, [id, parts @ ..])
                if types.contains(id) =>
            {
                parts
            }
            _ => &[],
        };
        types.extend(reached);
    }
    types
}

fn declare_capability(module: &mut Vec<u32>, capability: u32) {
    if !operands(module, OP_CAPABILITY).any(|declared| declared == [capability]) {
        module.splice(HEADER_WORDS..HEADER_WORDS, [2 << 16 | OP_CAPABILITY, capability]);
    }
}

/// `name` ends in a zero, and is padded to whole words.
fn declare_extension(module: &mut Vec<u32>, name: &[u8]) {
    let name: Vec<_> = name.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    if !operands(module, OP_EXTENSION).any(|declared| declared == name) {
        // Extensions follow the capabilities, which come first.
        let before = instructions(module).take_while(|&it| opcode(it) == OP_CAPABILITY);
        let place = HEADER_WORDS + before.flatten().count();
        let head = (name.len() as u32 + 1) << 16 | OP_EXTENSION;
        module.splice(place..place, std::iter::once(head).chain(name));
    }
}

/// Adds the decorations and the capabilities that are not there yet. With no ids it adds neither.
fn decorate(module: &[u32], ids: BTreeSet<u32>, decoration: u32, capabilities: &[u32]) -> Vec<u32> {
    if ids.is_empty() {
        return module.to_vec();
    }
    let mut edited = module[..HEADER_WORDS].to_vec();
    // Decorations have a section of their own, and a shader with a binding or an input has one.
    let mut undecorated = &ids - &decorated(module, decoration);
    for instruction in instructions(module) {
        if opcode(instruction) == OP_DECORATE {
            let ids = std::mem::take(&mut undecorated).into_iter();
            edited.extend(ids.flat_map(|id| [3 << 16 | OP_DECORATE, id, decoration]));
        }
        edited.extend_from_slice(instruction);
    }
    capabilities.iter().for_each(|&capability| declare_capability(&mut edited, capability));
    edited
}

fn decorated(module: &[u32], decoration: u32) -> BTreeSet<u32> {
    let decorations =
        operands(module, OP_DECORATE).filter(|operands| operands.get(1) == Some(&decoration));
    decorations.map(|operands| operands[0]).collect()
}
