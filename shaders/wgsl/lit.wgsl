// The metallic-roughness material of glTF, under one sun and a sky.

const PI = 3.14159265;

// The branch is the same for a whole primitive, so derivatives inside it hold.
fn sample_map(map: Map, surface: Surface) -> vec4<f32> {
    if map.texture_id == BINDLESS_WHITE {
        return vec4(1.0);
    }
    return sample_texture(map.texture_id, map_uv(map, vec4(surface.uv, surface.uv1)));
}

// Tangent and bitangent. Normal maps have green up, and V runs down.
fn tangent_frame(surface: Surface, uv: vec2<f32>) -> mat2x3<f32> {
    let du = vec2(dpdx(uv.x), dpdy(uv.x));
    let dv = vec2(dpdx(uv.y), dpdy(uv.y));
    let steps = mat2x3(dpdx(surface.position), dpdy(surface.position));
    let n = surface.normal;
    if surface.tangent.w != 0.0 {
        let tangent = unit_or_zero(surface.tangent.xyz - n * dot(n, surface.tangent.xyz));
        return mat2x3(tangent, cross(n, tangent) * sign(surface.tangent.w));
    }
    let turn = sign(du.x * dv.y - du.y * dv.x) * select(-1.0, 1.0, surface.is_front);
    let along_u = steps * vec2(dv.y, -dv.x) * turn;
    let against_v = steps * vec2(du.y, -du.x) * turn;
    return mat2x3(unit_or_zero(along_u - n * dot(n, along_u)), unit_or_zero(against_v - n * dot(n, against_v)));
}

fn mapped_normal(surface: Surface, map: Map, scale: f32) -> vec3<f32> {
    if map.texture_id == BINDLESS_WHITE {
        return surface.normal;
    }
    let uv = map_uv(map, vec4(surface.uv, surface.uv1));
    var bump = sample_texture(map.texture_id, uv).xyz * 2.0 - 1.0;
    if bump.z < -0.5 {
        // No normal points into its surface: this is a two-channel map.
        bump.z = sqrt(saturate(1.0 - dot(bump.xy, bump.xy)));
    }
    return unit_or_zero(tangent_frame(surface, uv) * (bump.xy * scale) + surface.normal * bump.z);
}

// Lambert plus GGX with height-correlated Smith visibility, times pi and the cosine.
fn sunlight(n: vec3<f32>, v: vec3<f32>, diffuse: vec3<f32>, f0: vec3<f32>, roughness: f32) -> vec3<f32> {
    let h = unit_or_zero(view.toward_sun + v);
    let nl = saturate(dot(n, view.toward_sun));
    let nv = max(dot(n, v), 1e-4);
    let nh = saturate(dot(n, h));
    let a2 = pow(roughness, 4.0);
    let spread = (1.0 - nh * nh) + nh * nh * a2;
    let distribution = a2 / (spread * spread);
    let visibility = 0.5 / (nl * sqrt(mix(nv * nv, 1.0, a2)) + nv * sqrt(mix(nl * nl, 1.0, a2)));
    let fresnel = mix(f0, vec3(1.0), pow(max(1.0 - dot(v, h), 1e-6), 5.0));
    return view.sun * nl * mix(diffuse, vec3(distribution * visibility), fresnel);
}

// The sky above and the ground below, with a horizon that roughness blurs.
fn surroundings(direction: vec3<f32>, blur: f32) -> vec3<f32> {
    return mix(view.ground, view.sky, smoothstep(-blur, blur, direction.y));
}

// Metals have no diffuse light, and would be black without something to reflect.
fn skylight(n: vec3<f32>, v: vec3<f32>, diffuse: vec3<f32>, f0: vec3<f32>, roughness: f32) -> vec3<f32> {
    let grazing = max(vec3(1.0 - roughness), f0);
    let fresnel = mix(f0, grazing, pow(clamp(1.0 - dot(n, v), 1e-6, 1.0), 5.0));
    return mix(diffuse * surroundings(n, 1.0), surroundings(reflect(-v, n), 0.1 + roughness), fresnel);
}

// Leaves colours below the knee as authored. Brighter ones approach 1 and fade to white.
fn tone_map(color: vec3<f32>) -> vec3<f32> {
    let knee = 0.75;
    let peak = max(color.r, max(color.g, color.b));
    if view.tone_mapping == 0u || peak <= knee {
        return color;
    }
    let room = 1.0 - knee;
    let mapped = 1.0 - room * room / (peak - knee + room);
    return mix(vec3(mapped), color * mapped / peak, 1.0 / (1.0 + 0.15 * (peak - mapped)));
}

fn shade(surface: Surface) -> vec4<f32> {
    let material = &materials[surface.material];
    var base_map = material.base_color_map;
    base_map.texture_id = surface.texture_id;
    let base = surface.color * sample_map(base_map, surface);
    let finish = sample_map(material.metallic_roughness_map, surface);
    let metallic = saturate(material.metallic * finish.b);
    let roughness = clamp(material.roughness * finish.g, 0.06, 1.0);
    let occlusion = mix(1.0, sample_map(material.occlusion_map, surface).r, material.occlusion_strength);
    let emitted = material.emissive * sample_map(material.emissive_map, surface).rgb;

    let n = mapped_normal(surface, material.normal_map, material.normal_scale);
    let diffuse = base.rgb * (1.0 - metallic);
    let f0 = mix(vec3(0.04), base.rgb, metallic);
    let light = sunlight(n, surface.toward_eye, diffuse, f0, roughness)
        + skylight(n, surface.toward_eye, diffuse, f0, roughness) * occlusion
        + emitted;
    return vec4(tone_map(light * view.exposure), max(base.a, material.least_alpha));
}
