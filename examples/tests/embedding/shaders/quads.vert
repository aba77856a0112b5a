#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_SET 1
#include "bindless.glsl"

layout(set = 0, binding = 0, std430) readonly buffer Objects {
    BindlessObject objects[];
};

layout(location = 0) out vec2 uv;
layout(location = 1) flat out uvec2 id_and_tint;

void main() {
    BindlessObject object = objects[gl_InstanceIndex];
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
    id_and_tint = uvec2(object.texture_id, object.tint);
    gl_Position = object.model * vec4(uv, 0.0, 1.0);
}
