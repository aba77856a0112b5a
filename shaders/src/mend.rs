use std::collections::BTreeSet;

const HEADER_WORDS: usize = 5;

const OP_CAPABILITY: u32 = 17;
const OP_DECORATE: u32 = 71;
const OP_SAMPLED_IMAGE: u32 = 86;

const NON_UNIFORM: u32 = 5300;
/// `ShaderNonUniform`, `RuntimeDescriptorArray` and `SampledImageArrayNonUniformIndexing`.
const CAPABILITIES: [u32; 3] = [5301, 5302, 5307];

/// Adds what naga leaves out of a SPIR-V 1.5 module that samples from a run-time array.
///
/// That is two capabilities, and the `NonUniform` decoration on each sampled image. Without the
/// decoration a driver may take one texture for a whole wave of pixels. Mesa forgives it, and no
/// validator reports it. A module that samples nothing, or is mended already, stays as it is.
pub fn mend(module: &[u32]) -> Vec<u32> {
    let mut capabilities = BTreeSet::from(CAPABILITIES);
    let mut decorated = BTreeSet::new();
    let mut sampled = BTreeSet::new();
    for instruction in instructions(module) {
        match (opcode(instruction), &instruction[1..]) {
            (OP_CAPABILITY, [capability]) => _ = capabilities.remove(capability),
            (OP_DECORATE, &[id, NON_UNIFORM]) => _ = decorated.insert(id),
            (OP_SAMPLED_IMAGE, &[_, result, image, sampler]) => sampled.extend([result, image, sampler]),
            _ => {}
        }
    }
    if sampled.is_empty() {
        return module.to_vec();
    }

    let mut mended = module[..HEADER_WORDS].to_vec();
    mended.extend(capabilities.into_iter().flat_map(|capability| [2 << 16 | OP_CAPABILITY, capability]));
    // Decorations have a section of their own, and the images' bindings are in it.
    let mut undecorated = &sampled - &decorated;
    for instruction in instructions(module) {
        if opcode(instruction) == OP_DECORATE {
            let ids = std::mem::take(&mut undecorated).into_iter();
            mended.extend(ids.flat_map(|id| [3 << 16 | OP_DECORATE, id, NON_UNIFORM]));
        }
        mended.extend_from_slice(instruction);
    }
    mended
}

fn opcode(instruction: &[u32]) -> u32 {
    instruction[0] & 0xffff
}

fn instructions(module: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = module.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let length = (*rest.first()? >> 16).max(1) as usize;
        rest.split_off(..length)
    })
}
