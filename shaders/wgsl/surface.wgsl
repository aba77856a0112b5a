// Everything about a point on a mesh, for the `shade` function of the lit or of a custom material.

struct Surface {
    // In the world.
    position: vec3<f32>,
    // Of unit length, on the side that is seen. The face's own if the mesh has no normals.
    normal: vec3<f32>,
    // With the bitangent's sign in `w`. Zero if the mesh has none.
    tangent: vec4<f32>,
    // Of unit length.
    toward_eye: vec3<f32>,
    uv: vec2<f32>,
    uv1: vec2<f32>,
    // Vertex colour times tint times the material's base colour.
    color: vec4<f32>,
    // The object's texture, or else the material's base colour texture.
    texture_id: u32,
    // An index into `materials`.
    material: u32,
    pixel: vec2<f32>,
    is_front: bool,
}

struct Varyings {
    @builtin(position) @invariant clip: vec4<f32>,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) tangent: vec4<f32>,
    @location(3) uvs: vec4<f32>,
    @location(4) color: vec4<f32>,
    // Texture id, material, first data word, data words.
    @location(5) @interpolate(flat) ids: vec4<u32>,
    @location(6) @interpolate(flat) cutoff: f32,
}

var<private> this_fragment: Varyings;

// Samples a texture by id. Unlike `bindless_sample`, it also makes a streamed texture load.
fn sample_texture(id: u32, uv: vec2<f32>) -> vec4<f32> {
    return bindless_sample_and_report(bindless_lookup(id), uv, this_fragment.clip.xy);
}

// The same with explicit gradients, for an id or a branch that changes from pixel to pixel.
fn sample_texture_grad(id: u32, uv: vec2<f32>, dx: vec2<f32>, dy: vec2<f32>) -> vec4<f32> {
    bindless_on_sample(bindless_lookup(id), dx, dy, this_fragment.clip.xy);
    return bindless_sample_grad(id, uv, dx, dy);
}

// The length of the material's own data, in 32-bit words.
fn material_length() -> u32 {
    return this_fragment.ids.w;
}

// Word `index` of the material's own data, or 0 past its end.
fn material_u32(index: u32) -> u32 {
    if index < material_length() {
        return material_words[this_fragment.ids.z + index];
    }
    return 0u;
}

fn material_f32(index: u32) -> f32 {
    return bitcast<f32>(material_u32(index));
}

fn material_vec4(index: u32) -> vec4<f32> {
    return vec4(material_f32(index), material_f32(index + 1u), material_f32(index + 2u), material_f32(index + 3u));
}

fn unit_or_zero(direction: vec3<f32>) -> vec3<f32> {
    let squared = dot(direction, direction);
    return select(vec3(0.0), direction * inverseSqrt(squared), squared > 0.0);
}

@vertex
fn vertex(
    @location(0) index: u32,
    @location(1) position: vec3<f32>,
    @location(2) uvs: vec4<f32>,
    @location(3) color: vec4<f32>,
    @location(4) normal: vec3<f32>,
    @location(5) tangent: vec4<f32>,
) -> Varyings {
    let object = objects[index];
    let material = &materials[object.material];
    let world = world_position(object.model, position);

    // The cofactors are the inverse transpose times the determinant, whose sign is put back.
    let axes = mat3x3(object.model[0].xyz, object.model[1].xyz, object.model[2].xyz);
    let cofactors = mat3x3(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
    let handedness = select(1.0, -1.0, dot(axes[0], cofactors[0]) < 0.0);

    return Varyings(
        clip_position(world),
        world.xyz,
        unit_or_zero(cofactors * normal) * handedness,
        vec4(unit_or_zero(axes * tangent.xyz), tangent.w * handedness),
        uvs,
        color * base_color_factor(object),
        vec4(base_color_id(object), object.material, material.first_word, material.word_count),
        material.cutoff,
    );
}

fn fragment_color(in: Varyings, is_front: bool) -> vec4<f32> {
    this_fragment = in;
    let toward_eye = unit_or_zero(view.eye.xyz - in.position * view.eye.w);
    let face = cross(unit_or_zero(dpdx(in.position)), unit_or_zero(dpdy(in.position)));
    let side = select(-1.0, 1.0, is_front);

    var normal = in.normal * side;
    if all(normal == vec3(0.0)) {
        // Points and lines have no face either.
        normal = select(face * sign(dot(face, toward_eye)), toward_eye, dot(face, face) < 1e-12);
    }
    return shade(Surface(
        in.position,
        unit_or_zero(normal),
        in.tangent * side,
        toward_eye,
        in.uvs.xy,
        in.uvs.zw,
        in.color,
        in.ids.x,
        in.ids.y,
        in.clip.xy,
        is_front,
    ));
}

fn fragment_cutoff(in: Varyings) -> f32 {
    return in.cutoff;
}
