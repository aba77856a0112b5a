// The draw for texture `t` starts at vertex `4 * t`. Its instances are the objects that show it.

@group(1) @binding(0) var bound: texture_2d<f32>;

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Corner {
    return quad_corner(index / 4u + instance * constants.textures, index % 4u);
}

@fragment
fn fragment(in: Corner) -> @location(0) vec4f {
    return textureSample(bound, trilinear, in.uv);
}
