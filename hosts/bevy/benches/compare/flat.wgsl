#import bevy_pbr::forward_io::VertexOutput
#import bevy_pbr::mesh_bindings::mesh
#import bevy_render::bindless::{bindless_samplers_filtering, bindless_textures_2d}

struct Bindings {
    texture: u32,
    texture_sampler: u32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<storage> materials: array<Bindings>;

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4<f32> {
    let material = materials[mesh[in.instance_index].material_and_lightmap_bind_group_slot & 0xffffu];
    return textureSample(
        bindless_textures_2d[material.texture],
        bindless_samplers_filtering[material.texture_sampler],
        in.uv,
    );
}
