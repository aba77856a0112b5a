struct GBuffer {
    @location(0) color: vec4f,
    @location(1) normal_and_roughness: vec4f,
    @location(2) emissive_and_metallic: vec4f,
}

fn shade(surface: Surface) -> GBuffer {
    let pbr = pbr_of(surface);
    return GBuffer(pbr.base_color, vec4(pbr.normal, pbr.roughness), vec4(pbr.emissive * surface.color.rgb, pbr.metallic));
}
