// Occlusion culling, on top of `cull.wgsl`: two other tests, and a depth pyramid between them.
//
// The first test picks likely occluders, whose depth is then drawn. The second holds every member
// against that depth. Any choice of occluders gives the same picture, so the first may go by the
// last frame, whatever has changed since.

// Depth is held as nearness, which is depth negated if that runs forward.
struct Screen {
    // Each column is a row of the view's matrix.
    rows: mat4x4<f32>,
    // From normalised device coordinates to pixels from `corner`, and to nearness.
    offset: vec3<f32>,
    toward_near: f32,
    scale: vec3<f32>,
    top_level: u32,
    // The pixels that the view touches.
    corner: vec2<u32>,
    size: vec2<u32>,
    // Each level's width, height and first texel.
    levels: array<vec4<u32>, 16>,
}

@group(1) @binding(0) var<uniform> screen: Screen;
// For each thread of a test, the members that the last frame found hidden.
@group(1) @binding(1) var<storage, read_write> hidden: array<u32>;
// Each texel is the farthest of the samples under it.
@group(1) @binding(2) var<storage, read_write> pyramid: array<f32>;
@group(1) @binding(3) var depth: texture_depth_2d;
@group(1) @binding(3) var depth_samples: texture_depth_multisampled_2d;
var<immediate> level_to_make: u32;

// The side in pixels of a texel of level 0.
const TILE = 4u;
// Smaller spheres, in pixels, cost more to draw than they hide.
const LEAST_OCCLUDER_RADIUS = 3.0;
// A few times the precision of a float, and of 24 bits of depth.
const ROUNDING = 5e-7;

fn texel_at(level: u32, place: vec2<u32>) -> u32 {
    let shape = screen.levels[level];
    let inside = min(place, shape.xy - 1u);
    return shape.z + inside.y * shape.x + inside.x;
}

fn pixel_of(tile: vec2<u32>, number: u32) -> vec2<u32> {
    return screen.corner + min(tile * TILE + vec2(number % TILE, number / TILE), screen.size - 1u);
}

@compute @workgroup_size(8, 8)
fn gather(@builtin(global_invocation_id) id: vec3<u32>) {
    if all(id.xy < screen.levels[0].xy) {
        var farthest = 1.0;
        for (var number = 0u; number < TILE * TILE; number++) {
            farthest = min(farthest, textureLoad(depth, pixel_of(id.xy, number), 0) * screen.toward_near);
        }
        pyramid[texel_at(0u, id.xy)] = farthest;
    }
}

@compute @workgroup_size(8, 8)
fn gather_samples(@builtin(global_invocation_id) id: vec3<u32>) {
    if all(id.xy < screen.levels[0].xy) {
        var farthest = 1.0;
        for (var which = 0u; which < textureNumSamples(depth_samples); which++) {
            for (var number = 0u; number < TILE * TILE; number++) {
                farthest = min(farthest, textureLoad(depth_samples, pixel_of(id.xy, number), which) * screen.toward_near);
            }
        }
        pyramid[texel_at(0u, id.xy)] = farthest;
    }
}

// Sizes are rounded up, so no texel of an odd level is left out.
@compute @workgroup_size(8, 8)
fn reduce(@builtin(global_invocation_id) id: vec3<u32>) {
    if all(id.xy < screen.levels[level_to_make].xy) {
        var farthest = 1.0;
        for (var number = 0u; number < 4u; number++) {
            farthest = min(farthest, pyramid[texel_at(level_to_make - 1u, id.xy * 2u + vec2(number % 2u, number / 2u))]);
        }
        pyramid[texel_at(level_to_make, id.xy)] = farthest;
    }
}

fn center_of(member: Member) -> vec4<f32> {
    return vec4(member.x, member.y, member.z, 1.0);
}

@compute @workgroup_size(GROUP)
fn test_occluders(thread: Thread) {
    let block = group_of(thread);
    let pixels_per_unit = length(screen.rows[0].xyz) * screen.scale.x;
    var occluders = in_frustum(block, thread.lane);
    if occluders != 0u {
        occluders &= ~hidden[block * GROUP + thread.lane];
    }
    for (var bits = occluders; bits != 0u; bits &= bits - 1u) {
        let member = members[member_of(block, thread.lane, bits)];
        if member.radius * pixels_per_unit < LEAST_OCCLUDER_RADIUS * dot(screen.rows[3], center_of(member)) {
            occluders ^= 1u << firstTrailingBit(bits);
        }
    }
    mark_visible(block, thread.lane, occluders);
}

// The middle and half the width of what `row` over clip W comes to on a sphere in front of the eye.
// The ends are the two values at which the plane `row - value * W` touches the sphere.
fn extent_along(row: vec4<f32>, center: vec4<f32>, radius: f32) -> vec2<f32> {
    let w_row = screen.rows[3];
    let own = dot(row, center);
    let w = dot(w_row, center);
    let across = (row.xyz * w - w_row.xyz * own) * radius;
    let twist = cross(row.xyz, w_row.xyz) * radius * radius;
    let middle = own * w - dot(row.xyz, w_row.xyz) * radius * radius;
    let half = sqrt(max(dot(across, across) - dot(twist, twist), 0.0));
    return vec2(middle, half) / (w * w - dot(w_row.xyz, w_row.xyz) * radius * radius);
}

fn is_hidden(member: Member) -> bool {
    let center = center_of(member);
    let radius = member.radius * 1.001 + dot(abs(center.xyz), vec3(ROUNDING));
    let w = dot(screen.rows[3], center);
    let least_w = w - length(screen.rows[3].xyz) * radius;
    if !(least_w > w * 0.05 && w > 0.0 && radius < 1e9) {
        return false;
    }
    let x = extent_along(screen.rows[0], center, radius);
    let y = extent_along(screen.rows[1], center, radius);
    let z = extent_along(screen.rows[2], center, radius);
    let middle = screen.offset + vec3(x[0], y[0], z[0]) * screen.scale;
    let half = vec3(x[1], y[1], z[1]) * abs(screen.scale);

    // Where rounding could make two depths equal, the later object would show.
    let rounding = dot(abs(screen.rows[2]) + abs(screen.rows[3] * z[0]), abs(center)) / least_w + 1.0;
    let nearest = middle.z + half.z + rounding * ROUNDING;
    // A pixel more, for lines, points and the snapping of vertices.
    let last = vec2<f32>(screen.size - 1u);
    let low = vec2<u32>(clamp(middle.xy - half.xy - 1.0, vec2(0.0), last)) / TILE;
    let high = vec2<u32>(clamp(middle.xy + half.xy + 1.0, vec2(0.0), last)) / TILE;

    // The finest level at which it lies on five texels a side or fewer.
    let span = max(high.x - low.x, high.y - low.y);
    let level = min(32u - countLeadingZeros(span / 4u), screen.top_level);
    for (var row = low.y >> level; row <= high.y >> level; row++) {
        for (var column = low.x >> level; column <= high.x >> level; column++) {
            if !(nearest < pyramid[texel_at(level, vec2(column, row))]) {
                return false;
            }
        }
    }
    return true;
}

@compute @workgroup_size(GROUP)
fn test_hidden(thread: Thread) {
    let block = group_of(thread);
    let candidates = in_frustum(block, thread.lane);
    var found = 0u;
    for (var bits = candidates; bits != 0u; bits &= bits - 1u) {
        found |= u32(is_hidden(members[member_of(block, thread.lane, bits)])) << firstTrailingBit(bits);
    }
    if block < block_count() {
        hidden[block * GROUP + thread.lane] = found;
    }
    mark_visible(block, thread.lane, candidates & ~found);
}
