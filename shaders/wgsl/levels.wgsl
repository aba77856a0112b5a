// The finest resident level of the base colour texture, as a colour.

// Green at full size, then yellow, red, magenta, blue and cyan; grey with nothing resident.
fn level_color(entry: BindlessEntry) -> vec3<f32> {
    if bindless_entry_slot(entry) == BINDLESS_WHITE {
        return vec3(0.2);
    }
    let hue = 2.0 - f32(min(entry.state >> BINDLESS_LEVEL_SHIFT, 5u));
    return saturate(abs(fract((hue + vec3(0.0, 4.0, 2.0)) / 6.0) * 6.0 - 3.0) - 1.0);
}

fn shade(surface: Surface) -> vec4<f32> {
    return vec4(level_color(bindless_lookup(surface.texture_id)), base_color(surface).a);
}
