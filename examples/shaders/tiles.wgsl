const BINDLESS_SET = 3;

struct Constants {
    // Texture ids: one for each tile, and one for all.
    tiles: vec4u,
    palette: u32,
}

var<immediate> constants: Constants;

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
    @location(1) @interpolate(flat) id: u32,
    @location(2) @interpolate(flat) tint: vec4f,
}

// Four tiles in a row. A vertex shader has no derivatives, so it names the level.
@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) tile: u32) -> Varyings {
    let uv = vec2f(vec2(corner & 1u, corner >> 1u));
    let place = vec2((f32(tile) + uv.x) / 4.0, uv.y);
    let tint = bindless_sample_level(constants.palette, vec2((f32(tile) + 0.5) / 4.0, 0.5), 0.0);
    return Varyings(vec4(place * 2.0 - 1.0, 0.0, 1.0), uv, constants.tiles[tile], tint);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    return bindless_sample(in.id, in.uv) * in.tint;
}
