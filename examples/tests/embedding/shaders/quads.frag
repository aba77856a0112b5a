#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_SET 1
#define BINDLESS_FRAGMENT
#define BINDLESS_FEEDBACK
#include "bindless.glsl"

layout(early_fragment_tests) in;

layout(location = 0) in vec2 uv;
layout(location = 1) flat in uvec2 id_and_tint;
layout(location = 0) out vec4 color;

void main() {
    bindless_report(id_and_tint.x, uv);
    color = bindless_sample(id_and_tint.x, uv) * bindless_unpack_color(id_and_tint.y);
}
