// The fragment entry points of a material, around its `fragment_color`, `fragment_base_alpha` and
// `fragment_cutoff`.
// `Output` and the functions on it are made to fit each material, in `assemble.rs`.

fn masked_color(in: Varyings, is_front: bool) -> Output {
    let color = fragment_color(in, is_front);
    // The holes are then the material's, and the output's alpha may mean anything.
    if bindless_variant_has(BINDLESS_STANDS_IN) {
        if fragment_base_alpha(in, is_front) < fragment_cutoff(in) {
            discard;
        }
        return color;
    }
    let is_masked = fragment_cutoff(in) >= 0.0;
    if is_masked && alpha_of(color) < fragment_cutoff(in) {
        discard;
    }
    return with_alpha(color, select(alpha_of(color), 1.0, is_masked));
}

// Without `discard`, which would cost opaque surfaces their early depth writes.
@fragment
fn plain_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) Output {
    return fragment_color(in, is_front);
}

@fragment
fn masked_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) Output {
    return masked_color(in, is_front);
}

@fragment
fn depth_fragment(in: Varyings, @builtin(front_facing) is_front: bool) {
    bindless_skips_comparisons = true;
    _ = masked_color(in, is_front);
}

// These run after a depth pass and write no depth, so forcing the test early is right even with
// `discard`, and only what is really seen reports.
@fragment @early_depth_test(force)
fn reporting_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) Output {
    return fragment_color(in, is_front);
}

@fragment @early_depth_test(force)
fn masked_reporting_fragment(in: Varyings, @builtin(front_facing) is_front: bool) -> @location(0) Output {
    return masked_color(in, is_front);
}
