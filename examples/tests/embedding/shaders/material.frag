#extension GL_GOOGLE_include_directive : require
#define BINDLESS_FRAGMENT
#include "bindless.glsl"
#include "material.glsl"

#ifdef BINDLESS_FEEDBACK
layout(early_fragment_tests) in;
#endif

layout(location = 0) out vec4 color;

void main() {
#ifdef BINDLESS_FEEDBACK
    bindless_report(surface_ids.x, surface_uvs.xy);
#endif
    color = bindless_sample(surface_ids.x, surface_uvs.xy);
}
