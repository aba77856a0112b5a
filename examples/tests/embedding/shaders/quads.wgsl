const BINDLESS_SET = 1;

@group(0) @binding(0) var<storage, read> objects: array<BindlessObject>;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    @location(1) @interpolate(flat) id: u32,
    @location(2) @interpolate(flat) tint: u32,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) index: u32) -> Varyings {
    let object = objects[index];
    let uv = vec2f(vec2(corner & 1u, corner >> 1u));
    return Varyings(object.model * vec4(uv, 0.0, 1.0), uv, object.texture_id, object.tint);
}

@fragment @early_depth_test(force)
fn fragment(in: Varyings) -> @location(0) vec4f {
    bindless_report(in.id, in.uv, in.clip.xy);
    return bindless_sample(in.id, in.uv) * bindless_unpack_color(in.tint);
}
