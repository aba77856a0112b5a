// What the fragment shader of a custom material sees. Include bindless.glsl first, with
// BINDLESS_FRAGMENT defined and BINDLESS_SET left at 0, and write the colour to location 0.
#ifndef BINDLESS_MATERIAL_GLSL
#define BINDLESS_MATERIAL_GLSL

layout(location = 0) in vec3 surface_position; // in the world
layout(location = 1) in vec3 surface_normal; // not of unit length; zero if the mesh has none
layout(location = 2) in vec4 surface_tangent; // zero if the mesh has none
layout(location = 3) in vec4 surface_uvs; // the first set, then the second
layout(location = 4) in vec4 surface_color; // vertex colour times tint times base colour
layout(location = 5) flat in uvec4 surface_ids; // texture id, material, first data word, data words
layout(location = 6) flat in float surface_cutoff; // discard below this alpha; negative unless masked

layout(set = 1, binding = 3, std430) readonly buffer MaterialWords {
    uint material_words[];
};

// The length of the material's own data, in 32-bit words.
uint material_length() {
    return surface_ids.w;
}

// Word `index` of the material's own data, or 0 past its end.
uint material_u32(uint index) {
    return index < material_length() ? material_words[surface_ids.z + index] : 0u;
}

float material_f32(uint index) {
    return uintBitsToFloat(material_u32(index));
}

vec4 material_vec4(uint index) {
    return vec4(material_f32(index), material_f32(index + 1u), material_f32(index + 2u), material_f32(index + 3u));
}

#endif
