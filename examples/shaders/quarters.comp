#version 460
#extension GL_GOOGLE_include_directive : require
#define BINDLESS_SET 1
#include "bindless.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

layout(set = 0, binding = 0, rgba8) writeonly uniform image2D picture;

layout(push_constant) uniform Constants {
    uvec2 ids;
};

// The upper half of the picture: two textures side by side.
void main() {
    uvec2 pixel = gl_GlobalInvocationID.xy;
    vec2 uv = (vec2(pixel % 128u) + 0.5) / 128.0;
    imageStore(picture, ivec2(pixel), bindless_sample_level(ids[pixel.x / 128u], uv, 0.0));
}
