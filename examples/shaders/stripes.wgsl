// The material's data is any number of texture ids. Each gets a stripe.
fn shade(surface: Surface) -> vec4f {
    let across = surface.uv.x * f32(material_length());
    return sample_texture(material_u32(u32(across)), vec2(fract(across), surface.uv.y));
}
