//! WGSL to SPIR-V. The build script shares this file.

use std::error::Error;

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Handle, Type, TypeInner};

use crate::mend::mend;

const DIRECTIVE: &str = "enable wgpu_binding_array;";

/// From here up, the header's bindings are other views of the texture array, and stand for binding 0.
const FIRST_ALIAS: u32 = 100;

/// What safe code may ask of a device. For built-ins that need more, naga writes plain arithmetic.
const ON_EVERY_DEVICE: [spv::Capability; 5] = [
    // The one exception: the renderer refuses the shader where it is lacking.
    spv::Capability::SampledCubeArray,
    spv::Capability::Shader,
    spv::Capability::DerivativeControl,
    spv::Capability::ImageQuery,
    spv::Capability::ShaderNonUniform,
];

/// Why a shader did not compile, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{file}:{line}:{column}: {message}")]
#[non_exhaustive]
pub struct CompileError {
    /// The name that the source was given.
    pub file: String,
    /// From 1. An error that has no place in the source is put at its start.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
    /// The compiler's words.
    pub message: String,
}

/// WGSL that errors are blamed on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) name: &'a str,
    pub(crate) text: &'a str,
    /// What was put after some of the text's names to keep them from ours. Errors leave it out.
    pub(crate) mark: &'a str,
    /// Whether to make its indices, divisions and loops defined, because safe code will run it.
    pub(crate) is_guarded: bool,
}

/// A source and what was appended to it, parsed and validated.
pub(crate) struct Module<'a> {
    source: Source<'a>,
    pub(crate) naga: naga::Module,
}

impl<'a> Source<'a> {
    pub(crate) fn error_at(&self, offset: Option<usize>, message: String) -> CompileError {
        let before = &self.text[..offset.unwrap_or(0)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        CompileError {
            file: self.name.to_owned(),
            line: before.matches('\n').count() as u32 + 1,
            column: line.replace(self.mark, "").chars().count() as u32 + 1,
            message: message.replace(self.mark, ""),
        }
    }

    /// Where `span` starts, if that is in this source and not in what was appended.
    pub(crate) fn offset_of(&self, span: naga::Span) -> Option<usize> {
        let offset = span.to_range()?.start.checked_sub(DIRECTIVE.len())?;
        self.text.is_char_boundary(offset).then_some(offset)
    }

    /// WGSL needs no order among declarations, so the library's go last and move no line.
    pub(crate) fn parse_unchecked(&self, library: &str) -> Result<naga::Module, CompileError> {
        let whole = format!("{DIRECTIVE}{}\n{library}", self.text);
        naga::front::wgsl::parse_str(&whole).map_err(|error| {
            let offset = error.labels().find_map(|(span, _)| self.offset_of(span));
            let notes = std::iter::once(error.message()).chain(error.notes());
            self.error_at(offset, notes.collect::<Vec<_>>().join("; "))
        })
    }

    pub(crate) fn parse(self, library: &str) -> Result<Module<'a>, CompileError> {
        let module = Module { source: self, naga: self.parse_unchecked(library)? };
        module.validate(&module.naga)?;
        Ok(module)
    }
}

impl Module<'_> {
    /// One entry point as a module of its own, which GPU-assisted validation insists on. Its name
    /// there is `main`.
    pub(crate) fn spirv(&self, entry_point: &str) -> Result<Vec<u32>, CompileError> {
        let (module, info) = self.reached_from(entry_point)?;
        self.refuse_shared_workgroup_types(&module)?;
        let words = spv::write_vec(&module, &info, &self.options(&module), None)
            .map_err(|error| self.source.error_at(None, with_causes(&error)))?;
        Ok(mend(&words))
    }

    /// The entry point and what it uses, and nothing else.
    pub(crate) fn reached_from(
        &self,
        entry_point: &str,
    ) -> Result<(naga::Module, ModuleInfo), CompileError> {
        let mut module = self.naga.clone();
        module.entry_points.retain(|entry| entry.name == entry_point);
        let Some(entry) = module.entry_points.first_mut() else {
            return Err(self
                .source
                .error_at(None, format!("there is no entry point `{entry_point}`")));
        };
        entry.name = "main".to_owned();
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        let info = self.validate(&module)?;
        Ok((module, info))
    }

    fn validate(&self, module: &naga::Module) -> Result<ModuleInfo, CompileError> {
        let mut capabilities = Capabilities::TEXTURE_AND_SAMPLER_BINDING_ARRAY
            | Capabilities::TEXTURE_AND_SAMPLER_BINDING_ARRAY_NON_UNIFORM_INDEXING
            | Capabilities::CUBE_ARRAY_TEXTURES
            | Capabilities::EARLY_DEPTH_TEST;
        if !self.source.is_guarded {
            capabilities |= spv::supported_capabilities();
        }
        Validator::new(ValidationFlags::all(), capabilities).validate(module).map_err(|error| {
            // The spans run from the whole function in to the expression at fault.
            let offset = error.spans().filter_map(|(span, _)| self.source.offset_of(*span)).last();
            self.source.error_at(offset, with_causes(error.as_inner()))
        })
    }

    /// A buffer's types must have a layout and a workgroup's must not, and naga declares each once.
    fn refuse_shared_workgroup_types(&self, module: &naga::Module) -> Result<(), CompileError> {
        use naga::AddressSpace::{Immediate, Storage, Uniform, WorkGroup};
        let variables = &module.global_variables;
        let in_buffers: Vec<_> = (variables.iter())
            .filter(|(_, variable)| matches!(variable.space, Uniform | Storage { .. } | Immediate))
            .flat_map(|(_, variable)| aggregates_in(variable.ty, module))
            .collect();
        let shared = variables.iter().find(|(_, variable)| {
            variable.space == WorkGroup
                && aggregates_in(variable.ty, module).iter().any(|ty| in_buffers.contains(ty))
        });
        let Some((handle, _)) = shared else { return Ok(()) };
        let message = "a workgroup variable cannot share a struct or array type with a buffer: \
            give it a type of its own";
        Err(self.source.error_at(self.source.offset_of(variables.get_span(handle)), message.into()))
    }

    fn options(&self, module: &naga::Module) -> spv::Options<'static> {
        let binding_map = module.global_variables.iter().filter_map(|(_, variable)| {
            let declared = variable.binding?;
            let is_ours =
                variable.name.as_deref().is_some_and(|name| name.starts_with("bindless_"));
            let is_alias = is_ours && declared.binding >= FIRST_ALIAS;
            let binding = if is_alias { 0 } else { declared.binding };
            Some((
                declared,
                spv::BindingInfo {
                    descriptor_set: declared.group,
                    binding,
                    binding_array_size: None,
                    external_texture: false,
                },
            ))
        });
        let guard = if self.source.is_guarded {
            BoundsCheckPolicy::Restrict
        } else {
            BoundsCheckPolicy::Unchecked
        };
        spv::Options {
            // The last version in which naga's local variables are valid: see `mend`.
            lang_version: (1, 4),
            capabilities: self.source.is_guarded.then(|| ON_EVERY_DEVICE.into_iter().collect()),
            // The defaults would flip Y.
            flags: spv::WriterFlags::FORCE_POINT_SIZE,
            fake_missing_bindings: false,
            binding_map: binding_map.collect(),
            bounds_check_policies: BoundsCheckPolicies {
                index: guard,
                buffer: guard,
                ..Default::default()
            },
            force_loop_bounding: self.source.is_guarded,
            emit_int_div_checks: self.source.is_guarded,
            ..Default::default()
        }
    }
}

/// The structs and arrays that `ty` is or holds.
fn aggregates_in(ty: Handle<Type>, module: &naga::Module) -> Vec<Handle<Type>> {
    let parts = match &module.types[ty].inner {
        TypeInner::Array { base, .. } | TypeInner::BindingArray { base, .. } => vec![*base],
        TypeInner::Struct { members, .. } => members.iter().map(|member| member.ty).collect(),
        _ => return Vec::new(),
    };
    parts.into_iter().flat_map(|part| aggregates_in(part, module)).chain([ty]).collect()
}

fn with_causes(error: &dyn Error) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
