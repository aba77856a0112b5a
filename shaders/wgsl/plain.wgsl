// Completes bindless.wgsl for combined samplers alone. variants.wgsl is the other way.

fn bindless_entry_sampler(entry: BindlessEntry) -> u32 {
    return bindless_entry_slot(entry);
}
