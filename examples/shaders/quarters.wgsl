const BINDLESS_SET = 1;

@group(0) @binding(0) var picture: texture_storage_2d<rgba8unorm, write>;

var<immediate> ids: vec2u;

// The lower half of the picture: two textures side by side.
@compute @workgroup_size(8, 8)
fn paint(@builtin(global_invocation_id) thread: vec3u) {
    let uv = (vec2f(thread.xy % 128u) + 0.5) / 128.0;
    textureStore(picture, thread.xy + vec2(0u, 128u), bindless_sample_level(ids[thread.x / 128u], uv, 0.0));
}
