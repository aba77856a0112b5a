//! Reads SPIR-V as bare words. Nothing here panics on a module that is not valid.

pub(crate) const HEADER_WORDS: usize = 5;

pub(crate) const OP_VARIABLE: u32 = 59;
pub(crate) const OP_DECORATE: u32 = 71;
pub(crate) const OP_MEMBER_DECORATE: u32 = 72;

pub(crate) fn opcode(instruction: &[u32]) -> u32 {
    instruction[0] & 0xffff
}

/// The operands of each instruction that has the `wanted` opcode.
pub(crate) fn operands(module: &[u32], wanted: u32) -> impl Iterator<Item = &[u32]> {
    instructions(module)
        .filter(move |instruction| opcode(instruction) == wanted)
        .map(|instruction| &instruction[1..])
}

pub(crate) fn instructions(module: &[u32]) -> impl Iterator<Item = &[u32]> {
    let mut rest = module.get(HEADER_WORDS..).unwrap_or_default();
    std::iter::from_fn(move || {
        let length = (*rest.first()? >> 16).max(1) as usize;
        rest.split_off(..length)
    })
}
