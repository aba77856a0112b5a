// Shows one texel for each pixel. The data is the level, its size, and whether to encode as sRGB.
fn shade(surface: Surface) -> vec4<f32> {
    let settings = material_vec4(0u);
    let texel = saturate(bindless_sample_level(surface.texture_id, surface.pixel / settings.yz, settings.x));
    let curve = 1.055 * pow(texel.rgb, vec3(1.0 / 2.4)) - 0.055;
    let encoded = select(curve, texel.rgb * 12.92, texel.rgb <= vec3(0.0031308));
    return vec4(select(texel.rgb, encoded, settings.w != 0.0), texel.a);
}
