//! Compiles WGSL that users wrote.

use crate::assemble::{Assembly, SURFACE};
use crate::compile::{CompileError, Source};
use crate::{MaterialShader, WGSL_HEADER, built_in};

/// The names in the header that cannot reach an unbound slot, whatever they are given.
const SAFE_NAMES: [&str; 5] = [
    "bindless_sample",
    "bindless_sample_level",
    "bindless_sample_grad",
    "bindless_sample_compare",
    "bindless_unpack_color",
];

/// Compiles one entry point of a host's shader, with [`WGSL_HEADER`] in scope, to valid SPIR-V 1.4
/// whose entry point is named `main`.
///
/// The source says where it binds the table: `const BINDLESS_SET = 2;`. `name` is for errors.
/// Clip space is Vulkan's, with Y down, and nothing is bounds-checked. The host enables the features
/// that its source needs, such as `shaderInt8` for `unpack4xU8`. A workgroup variable needs struct
/// and array types that no buffer has.
///
/// ```
/// let source = "
///     const BINDLESS_SET = 2;
///     @fragment
///     fn paint(@location(0) uv: vec2f, @location(1) @interpolate(flat) id: u32) -> @location(0) vec4f {
///         return bindless_sample(id, uv);
///     }";
/// let spirv = bindless_shaders::compile("paint.wgsl", source, "paint")?;
/// # assert_eq!(spirv[0], 0x0723_0203);
/// # Ok::<(), bindless_shaders::CompileError>(())
/// ```
pub fn compile(name: &str, source: &str, entry_point: &str) -> Result<Vec<u32>, CompileError> {
    let source = Source { name, text: without_mark(source), is_guarded: false };
    source.parse(&[WGSL_HEADER])?.spirv(entry_point)
}

impl MaterialShader {
    /// Compiles WGSL that defines `fn shade(surface: Surface) -> vec4<f32>`. `name` is for errors.
    ///
    /// The result is safe to draw with: indices and loops are bounded, and the source may
    /// neither declare bindings nor index the texture array by slot.
    pub fn from_wgsl(name: &str, source: &str) -> Result<Self, CompileError> {
        let source = Source { name, text: without_mark(source), is_guarded: true };
        refuse_raw_access(&source)?;
        let assembly = Assembly::new(source, SURFACE)?;
        let variables = &assembly.silent.naga.global_variables;
        let own_binding = (variables.iter())
            .filter(|(_, variable)| variable.binding.is_some())
            .find_map(|(handle, _)| source.offset_of(variables.get_span(handle)));
        if own_binding.is_some() {
            let message = "a material cannot declare bindings: put its data in `Material::data`";
            return Err(source.error_at(own_binding, message.to_owned()));
        }
        Ok(Self {
            plain: assembly.spirv("plain_fragment")?.into(),
            masked: assembly.spirv("masked_fragment")?.into(),
            depth: assembly.spirv("depth_fragment")?.into(),
            reporting: assembly.spirv("reporting_fragment")?.into(),
            ..built_in::lit()
        })
    }
}

/// Editors on Windows may start a file with a byte-order mark.
fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{feff}').unwrap_or(text)
}

fn refuse_raw_access(source: &Source<'_>) -> Result<(), CompileError> {
    for (offset, _) in source.text.match_indices("bindless_") {
        let rest = &source.text[offset..];
        let name = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(rest);
        let is_ours = name == "bindless_sample_and_report"
            || name == "bindless_on_sample"
            || WGSL_HEADER.contains(name);
        if is_ours && !SAFE_NAMES.contains(&name) {
            let message =
                format!("a material cannot name `{name}`: sample by id, with `sample_texture`");
            return Err(source.error_at(Some(offset), message));
        }
    }
    Ok(())
}
