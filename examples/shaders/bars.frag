#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_SET 1
#define BINDLESS_FRAGMENT
#include "bindless.glsl"

layout(location = 0) in vec2 uv;
layout(location = 1) flat in uint id;
layout(location = 2) flat in uint slot;

layout(location = 0) out vec4 color;

// The same texture both ways: above by id, and below by slot.
void main() {
    vec4 by_id = bindless_sample(id, uv);
    vec4 by_slot = texture(textures[nonuniformEXT(slot)], uv);
    color = uv.y < 0.5 ? by_id : by_slot;
}
