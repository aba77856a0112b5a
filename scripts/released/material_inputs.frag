#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_FRAGMENT
#include "bindless.glsl"
#include "material.glsl"

layout(location = 0) out vec4 color;

// The material's data is which input to show, and a texture id.
void main() {
    uint id = material_u32(1);
    vec2 corner = vec2(0.25);
    vec4 shown[] = {
        vec4(surface_position, 1.0),
        vec4(normalize(surface_normal), 1.0),
        surface_tangent,
        surface_uvs,
        surface_color,
        vec4(surface_cutoff, float(material_length()) / 4.0, material_f32(2), 1.0),
        bindless_sample_level(surface_ids.x, corner, 1.0),
        bindless_sample_level(id, corner, 0.0),
        bindless_sample_grad(id, corner, vec2(0.01, 0.0), vec2(0.0, 0.01))
    };
    color = shown[material_u32(0)];
}
