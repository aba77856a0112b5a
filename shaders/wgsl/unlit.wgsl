// Base colour alone. The id is looked up per vertex, so a pixel costs one sample and no load.

struct Varyings {
    @builtin(position) @invariant clip: vec4<f32>,
    @location(0) uv: vec2<f32>,
    @location(1) color: vec4<f32>,
    @location(2) @interpolate(flat) entry: vec3<u32>,
    // The material's cutoff and least alpha.
    @location(3) @interpolate(flat) alpha: vec2<f32>,
}

@vertex
fn vertex(
    @location(0) index: u32,
    @location(1) position: vec3<f32>,
    @location(2) uvs: vec4<f32>,
    @location(3) color: vec4<f32>,
) -> Varyings {
    let object = objects[index];
    let material = &materials[object.material];
    let entry = bindless_lookup(base_color_id(object));
    return Varyings(
        clip_position(world_position(object.model, position)),
        bindless_entry_uv(entry, map_uv(material.base_color_map, uvs)),
        bindless_entry_finish(BindlessEntry(0u, 0u, entry.color, 0u), color * base_color_factor(object)),
        vec3(entry.id, entry.state, entry.shape),
        vec2(material.cutoff, material.least_alpha),
    );
}

fn fragment_color(in: Varyings, is_front: bool) -> vec4<f32> {
    // The vertex shader has applied the flips and the colour, so the code for them folds away.
    let state = in.entry.y & ~(BINDLESS_FLIP_X | BINDLESS_FLIP_Y);
    let entry = BindlessEntry(in.entry.x, state, 0xffffffffu, in.entry.z);
    let color = in.color * bindless_sample_and_report(entry, in.uv, in.clip.xy);
    return vec4(color.rgb, max(color.a, in.alpha.y));
}

fn fragment_cutoff(in: Varyings) -> f32 {
    return in.alpha.x;
}
