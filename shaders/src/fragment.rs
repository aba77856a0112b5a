//! A fragment shader, and what its SPIR-V says about the samples that it covers.

use std::sync::Arc;

use crate::words::{OP_DECORATE, OP_MEMBER_DECORATE, OP_VARIABLE, instructions, opcode, operands};

const OP_EXECUTION_MODE: u32 = 16;
const OP_KILL: u32 = 252;
const OP_TERMINATE_INVOCATION: u32 = 4416;
const OP_DEMOTE_TO_HELPER_INVOCATION: u32 = 5380;

const EARLY_FRAGMENT_TESTS: u32 = 9;
const OUTPUT: u32 = 3;
const BUILT_IN: u32 = 11;
const SAMPLE_MASK: u32 = 20;
const FRAG_DEPTH: u32 = 22;

/// How much of its triangles a material covers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    /// Every sample, at the triangle's depth. That depth can be drawn with no fragment shader.
    Whole,
    /// Some samples, at the triangle's depth: it discards, or writes the sample mask.
    Holes,
    /// Its depth cannot be drawn apart from its colour. It writes a depth of its own, or tests
    /// early and so leaves depth in its holes, or its reporting variant covers something else.
    Irregular,
}

#[derive(Debug, Clone)]
pub(crate) struct Fragment {
    pub(crate) code: Arc<[u32]>,
    cuts_holes: bool,
    writes_depth: bool,
    tests_early: bool,
}

impl Fragment {
    /// What the code could do counts, whether or not it ever does.
    pub(crate) fn new(code: impl Into<Arc<[u32]>>) -> Self {
        let code = code.into();
        let is_output =
            |id| operands(&code, OP_VARIABLE).any(|it| it.get(1..3) == Some(&[id, OUTPUT]));
        let (mut cuts_holes, mut writes_depth, mut tests_early) = (false, false, false);
        for instruction in instructions(&code) {
            match (opcode(instruction), &instruction[1..]) {
                (OP_KILL | OP_TERMINATE_INVOCATION | OP_DEMOTE_TO_HELPER_INVOCATION, _)
                | (OP_MEMBER_DECORATE, [_, _, BUILT_IN, SAMPLE_MASK]) => cuts_holes = true,
                (OP_DECORATE, &[id, BUILT_IN, SAMPLE_MASK]) => cuts_holes |= is_output(id),
                (OP_DECORATE, [_, BUILT_IN, FRAG_DEPTH])
                | (OP_MEMBER_DECORATE, [_, _, BUILT_IN, FRAG_DEPTH]) => writes_depth = true,
                (OP_EXECUTION_MODE, [_, EARLY_FRAGMENT_TESTS]) => tests_early = true,
                _ => {}
            }
        }
        Self { code, cuts_holes, writes_depth, tests_early }
    }

    /// `reporting` is the variant that stands in for this one while textures are streamed.
    pub(crate) fn coverage(&self, reporting: Option<&Self>) -> Coverage {
        let reporting = reporting.unwrap_or(self);
        if self.writes_depth || reporting.writes_depth {
            Coverage::Irregular
        } else if !self.cuts_holes {
            Coverage::Whole
        } else if reporting.cuts_holes && !self.tests_early {
            Coverage::Holes
        } else {
            Coverage::Irregular
        }
    }
}
