//! Compiles WGSL that users wrote.

use crate::assemble::{Assembly, SURFACE, library};
use crate::compile::{CompileError, Source};
use crate::fragment::Fragment;
use crate::names::{Interface, Separated};
use crate::tokens::{body_after, declarations};
use crate::{MaterialShader, WGSL_HEADER, built_in, limits};

const HOST: Interface = Interface { hooks: &["BINDLESS_SET"], taken: &[], is_hidden: |_| false };

const MATERIAL: Interface = Interface {
    hooks: &["shade"],
    taken: &[
        "Surface",
        "sample_texture",
        "sample_texture_grad",
        "material_u32",
        "material_f32",
        "material_vec4",
        "material_length",
        "bindless_sample",
        "bindless_sample_level",
        "bindless_sample_grad",
        "bindless_sample_compare",
        "bindless_unpack_color",
    ],
    // Whatever is unsafe in a material's hands must have this prefix.
    is_hidden: |name| name.starts_with("bindless_") && !SAFE_NAMES.contains(&name),
};

/// The names in the header that cannot reach an unbound slot, whatever they are given.
const SAFE_NAMES: [&str; 5] = [
    "bindless_sample",
    "bindless_sample_level",
    "bindless_sample_grad",
    "bindless_sample_compare",
    "bindless_unpack_color",
];

const SHADE: &str = "fn shade(surface: Surface) -> vec4f";

/// The entry point that has all that the others have.
const LARGEST: &str = "masked_reporting_fragment";

/// Compiles one entry point of a host's shader, with [`WGSL_HEADER`] in scope, to valid SPIR-V 1.4
/// whose entry point is named `main`.
///
/// The source says where it binds the table: `const BINDLESS_SET = 2;`. `name` is for errors.
/// Clip space is Vulkan's, with Y down, and nothing is bounds-checked. The host enables the features
/// that its source needs, such as `shaderInt8` for `unpack4xU8`. A workgroup variable needs struct
/// and array types that no buffer has.
///
/// The source may declare any name, even one of the header's or of WGSL's. It then means its own,
/// and the header goes on meaning what it did.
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
    let text = Separated::new(without_byte_order_mark(source), WGSL_HEADER, &HOST);
    text.source(name, false).parse(WGSL_HEADER)?.spirv(&text.spelling_of(entry_point))
}

impl MaterialShader {
    /// Compiles WGSL that defines `fn shade(surface: Surface) -> vec4<f32>`. `name` is for errors.
    ///
    /// The result reaches no memory but its own: indices are clamped, and the source may neither
    /// declare bindings nor index the texture array by slot. With every call inlined, it may have
    /// 64 KiB of arrays and structs, and 262,144 operations. Its running time is not limited, so
    /// an endless loop can hang the device or lose it.
    pub fn from_wgsl(name: &str, source: &str) -> Result<Self, CompileError> {
        let (original, library) = (without_byte_order_mark(source), library(SURFACE, true));
        let text = Separated::new(original, &library, &MATERIAL);
        let source = text.source(name, true);
        refuse_taken_names(&source)?;
        let shade = declarations(source.text).find(|it| it.text == "shade").map(|it| it.offset);
        let assembly = Assembly::new(source, SURFACE).map_err(|error| {
            if has_wrong_shade(original, &library) {
                let message = match shade {
                    Some(_) => format!("`shade` has the wrong signature: it must be `{SHADE}`"),
                    None => format!("`shade` is missing: a material must define `{SHADE}`"),
                };
                return source.error_at(shade, message);
            }
            explain_hidden_name(error, &text)
        })?;

        let largest = assembly.module_of(LARGEST);
        refuse_bindings(&source, &largest.naga)?;
        let (module, info) = largest.reached_from(LARGEST)?;
        limits::check(&module, &info).map_err(|excess| {
            source.error_at(source.offset_of(excess.span).or(shade), excess.limit.to_string())
        })?;

        let fragment = |entry_point| assembly.spirv(entry_point).map(Fragment::new);
        Ok(Self {
            plain: fragment("plain_fragment")?,
            masked: fragment("masked_fragment")?,
            depth: Some(fragment("depth_fragment")?),
            reporting: Some(fragment("reporting_fragment")?),
            masked_reporting: Some(fragment("masked_reporting_fragment")?),
            ..built_in::lit()
        })
    }
}

/// Editors on Windows may start a file with one.
fn without_byte_order_mark(text: &str) -> &str {
    text.strip_prefix('\u{feff}').unwrap_or(text)
}

fn refuse_taken_names(source: &Source<'_>) -> Result<(), CompileError> {
    let Some(name) = declarations(source.text).find(|it| MATERIAL.taken.contains(&it.text)) else {
        return Ok(());
    };
    let message = format!("`{}` is taken by the renderer: choose another name", name.text);
    Err(source.error_at(Some(name.offset), message))
}

fn refuse_bindings(source: &Source<'_>, module: &naga::Module) -> Result<(), CompileError> {
    let variables = &module.global_variables;
    let own_binding = (variables.iter())
        .filter(|(_, variable)| variable.binding.is_some())
        .find_map(|(handle, _)| source.offset_of(variables.get_span(handle)));
    let message = "a material cannot declare bindings: put its data in `Material::data`";
    own_binding.map_or(Ok(()), |offset| Err(source.error_at(Some(offset), message.to_owned())))
}

/// The compiler would blame our call of `shade`, or its `return`. So the source is parsed without
/// that body, and with another function for us to call, whose signature is then compared.
fn has_wrong_shade(text: &str, library: &str) -> bool {
    let mut text = text.to_owned();
    let function = declarations(&text).find(|it| it.text == "shade").map(|it| it.offset);
    if let Some(body) = function.and_then(|offset| body_after(&text, offset)) {
        text.replace_range(body, "");
    }
    let library = format!("{library}\n{SHADE} {{}}");
    let text = Separated::new(&text, &library, &Interface { hooks: &[], ..MATERIAL });
    let Ok(module) = text.source("", true).parse_unchecked(&library) else { return false };
    let signature = |name: &str| {
        let (_, found) =
            module.functions.iter().find(|(_, it)| it.name.as_deref() == Some(name))?;
        let arguments = found.arguments.iter().map(|argument| argument.ty).collect::<Vec<_>>();
        Some((arguments, &module.types[found.result.as_ref()?.ty].inner))
    };
    function.is_none() || signature(&text.spelling_of("shade")) != signature("shade")
}

/// To the compiler, a name that is hidden from materials is merely unknown.
fn explain_hidden_name(mut error: CompileError, text: &Separated) -> CompileError {
    let is_unknown = |name: &&str| {
        error.message.starts_with("no definition") && error.message.contains(&format!("`{name}`"))
    };
    if let Some(name) = text.hidden_names().find(is_unknown) {
        error.message =
            format!("a material cannot name `{name}`: sample by id, with `sample_texture`");
    }
    error
}
