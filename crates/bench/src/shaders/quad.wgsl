// What both ways of drawing share: a unit quad as a strip of four vertices.

struct Constants {
    view_projection: mat4x4f,
    textures: u32,
}

struct Object {
    model: mat4x4f,
    texture: u32,
}

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) @interpolate(flat) texture: u32,
}

var<immediate> constants: Constants;
@group(0) @binding(0) var<storage> objects: array<Object>;
@group(0) @binding(1) var trilinear: sampler;

fn quad_corner(object: u32, corner: u32) -> Corner {
    let uv = vec2f(f32(corner >> 1u), f32(corner & 1u));
    let world = objects[object].model * vec4f(uv.x - 0.5, 0.5 - uv.y, 0.0, 1.0);
    return Corner(constants.view_projection * world, uv, objects[object].texture);
}
