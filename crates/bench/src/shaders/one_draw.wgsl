// Every object is an instance of one draw, and picks its texture from an array.

@group(1) @binding(0) var textures: binding_array<texture_2d<f32>>;

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) object: u32) -> Corner {
    return quad_corner(object, corner);
}

@fragment
fn fragment(in: Corner) -> @location(0) vec4f {
    return textureSample(textures[in.texture], trilinear, in.uv);
}
