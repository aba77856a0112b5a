#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_SET 1
#include "bindless.glsl"

layout(set = 0, binding = 0, std430) readonly buffer Objects {
    BindlessObject objects[];
};

layout(push_constant) uniform Constants {
    uint heights; // a texture id
    uint slots[4]; // for each object
};

layout(location = 0) out vec2 uv;
layout(location = 1) flat out uint id;
layout(location = 2) flat out uint slot;

// A bar that stands on its object's origin, as tall as a texture says.
void main() {
    BindlessObject object = objects[gl_InstanceIndex];
    float height = bindless_sample_level(heights, vec2((gl_InstanceIndex + 0.5) / 4.0, 0.5), 0.0).r;
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
    id = object.texture_id;
    slot = slots[gl_InstanceIndex];
    gl_Position = object.model * vec4(uv.x, (uv.y - 1.0) * height, 0.0, 1.0);
}
