#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_FRAGMENT
#include "bindless.glsl"
#include "material.glsl"

layout(location = 0) out vec4 color;

// The object's texture, with a round decal. The material's data is the decal's id, its radius
// and its tint.
void main() {
    vec2 uv = surface_uvs.xy;
    vec4 base = bindless_sample(surface_ids.x, uv);
    vec4 decal = bindless_sample(material_u32(0), uv) * material_vec4(2);
    color = surface_color * (distance(uv, vec2(0.5)) < material_f32(1) ? decal : base);
}
