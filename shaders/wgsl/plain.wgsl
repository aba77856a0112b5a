// Completes bindless.wgsl for combined samplers and no tiles. variants.wgsl is the other way.

fn bindless_entry_sampler(entry: BindlessEntry) -> u32 {
    return bindless_entry_slot(entry);
}

// A tiled texture shows its coarsest levels.
fn bindless_entry_is_tiled(entry: BindlessEntry) -> bool { return false; }
fn bindless_tiled_sample_level(entry: BindlessEntry, uv: vec2f, level: f32) -> vec4f { return vec4f(); }
fn bindless_tiled_sample_grad(entry: BindlessEntry, uv: vec2f, dx: vec2f, dy: vec2f) -> vec4f { return vec4f(); }
fn bindless_tiled_request(entry: BindlessEntry, uv: vec2f, dx: vec2f, dy: vec2f) {}
