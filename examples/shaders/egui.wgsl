const BINDLESS_SET = 0;

// egui's vertex: a place in points, a UV, and premultiplied sRGB.
struct Vertex { x: f32, y: f32, u: f32, v: f32, color: u32 }
struct Constants { clip_from_points: mat4x4f, texture_id: u32 }
struct Corner { @builtin(position) clip: vec4f, @location(0) uv: vec2f, @location(1) color: vec4f }

@group(1) @binding(0) var<storage> vertices: array<Vertex>;
var<immediate> constants: Constants;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    let own = vertices[index];
    let clip = constants.clip_from_points * vec4(own.x, own.y, 0.0, 1.0);
    return Corner(clip, vec2(own.u, own.v), bindless_unpack_color(own.color));
}

@fragment
fn fragment(in: Corner) -> @location(0) vec4f {
    return in.color * bindless_sample(constants.texture_id, in.uv);
}
