//! Edits to SPIR-V. They only add capabilities and decorations, so they work on its bare words.

use std::collections::BTreeSet;

const HEADER_WORDS: usize = 5;

const OP_CAPABILITY: u32 = 17;
const OP_VARIABLE: u32 = 59;
const OP_DECORATE: u32 = 71;
const OP_SAMPLED_IMAGE: u32 = 86;

const INPUT: u32 = 1;

const FLAT: u32 = 14;
const CENTROID: u32 = 16;
const SAMPLE: u32 = 17;
const LOCATION: u32 = 30;
const NON_UNIFORM: u32 = 5300;

const SAMPLE_RATE_SHADING: u32 = 35;
/// `ShaderNonUniform`, `RuntimeDescriptorArray` and `SampledImageArrayNonUniformIndexing`.
const DESCRIPTOR_INDEXING: [u32; 3] = [5301, 5302, 5307];

/// Adds what naga leaves out of a SPIR-V 1.5 module that samples from a run-time array.
///
/// That is two capabilities, and the `NonUniform` decoration on each sampled image. Without the
/// decoration a driver may take one texture for a whole wave of pixels. Mesa forgives it, and no
/// validator reports it. A module that samples nothing, or is mended already, stays as it is.
pub fn mend(module: &[u32]) -> Vec<u32> {
    let sampled =
        operands(module, OP_SAMPLED_IMAGE).flat_map(|operands| operands.iter().skip(1).copied());
    decorate(module, sampled.collect(), NON_UNIFORM, &DESCRIPTOR_INDEXING)
}

/// Has a fragment shader's inputs interpolated at each sample. Turning sample shading on in the
/// pipeline runs the shader for each sample, but a driver may still give every run the same inputs.
pub fn interpolate_at_samples(module: &[u32]) -> Vec<u32> {
    let inputs = operands(module, OP_VARIABLE).filter(|operands| operands.get(2) == Some(&INPUT));
    let varyings = &inputs.map(|operands| operands[1]).collect() & &decorated(module, LOCATION);
    let settled = &decorated(module, FLAT) | &decorated(module, CENTROID);
    decorate(module, &varyings - &settled, SAMPLE, &[SAMPLE_RATE_SHADING])
}

/// Adds the decorations and the capabilities that are not there yet. With no ids it adds neither.
fn decorate(module: &[u32], ids: BTreeSet<u32>, decoration: u32, capabilities: &[u32]) -> Vec<u32> {
    if ids.is_empty() {
        return module.to_vec();
    }
    let mut edited = module[..HEADER_WORDS].to_vec();
    for &capability in capabilities {
        if !operands(module, OP_CAPABILITY).any(|operands| operands == [capability]) {
            edited.extend([2 << 16 | OP_CAPABILITY, capability]);
        }
    }
    // Decorations have a section of their own, and a shader with a binding or an input has one.
    let mut undecorated = &ids - &decorated(module, decoration);
    for instruction in instructions(module) {
        if instruction[0] & 0xffff == OP_DECORATE {
            let ids = std::mem::take(&mut undecorated).into_iter();
            edited.extend(ids.flat_map(|id| [3 << 16 | OP_DECORATE, id, decoration]));
        }
        edited.extend_from_slice(instruction);
    }
    edited
}

fn decorated(module: &[u32], decoration: u32) -> BTreeSet<u32> {
    let decorations =
        operands(module, OP_DECORATE).filter(|operands| operands.get(1) == Some(&decoration));
    decorations.map(|operands| operands[0]).collect()
}

/// The operands of each instruction that has `opcode`.
fn operands(module: &[u32], opcode: u32) -> impl Iterator<Item = &[u32]> {
    instructions(module)
        .filter(move |instruction| instruction[0] & 0xffff == opcode)
        .map(|instruction| &instruction[1..])
}

fn instructions(module: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = module.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let length = (*rest.first()? >> 16).max(1) as usize;
        rest.split_off(..length)
    })
}
