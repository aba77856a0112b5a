// The material's data: the sun's matrix in words 0 to 15, and the id of its shadow map in word 16.
fn shade(surface: Surface) -> vec4f {
    let sun_from_world = mat4x4(material_vec4(0u), material_vec4(4u), material_vec4(8u), material_vec4(12u));
    let seen = sun_from_world * vec4(surface.position + surface.normal * 0.02, 1.0);
    let light = bindless_sample_compare(material_u32(16u), seen.xy * 0.5 + 0.5, seen.z);
    let color = surface.color * sample_texture(surface.texture_id, surface.uv);
    return vec4(color.rgb * mix(0.2, 1.0, light), color.a);
}
