// Frustum culling for one view, in three dispatches: test, scan, emit.
//
// The members of a batch lie side by side. Each gets a bit, and the number of set bits before a
// visible member is its place in the instance list. That keeps their order the same in every
// frame, where appending with an atomic would make coplanar surfaces flicker.

struct Job {
    // Each column is a plane that faces inward: the four sides, then near and far.
    sides: mat4x4<f32>,
    ends: mat2x4<f32>,
    member_count: u32,
    batch_count: u32,
}

// An object and its bounding sphere in the world. A gap has a negative radius.
struct Member {
    x: f32,
    y: f32,
    z: f32,
    radius: f32,
    object: u32,
}

// VkDrawIndexedIndirectCommand. In a batch, the instances are a range of `members`.
struct Draw {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    vertex_offset: i32,
    first_instance: u32,
}

var<immediate> job: Job;
@group(0) @binding(0) var<storage, read> members: array<Member>;
@group(0) @binding(1) var<storage, read> batches: array<Draw>;
// Zeroed. The visible total, a count for each block of members, and then the bits.
@group(0) @binding(2) var<storage, read_write> tally: array<atomic<u32>>;
@group(0) @binding(3) var<storage, read_write> instances: array<u32>;
@group(0) @binding(4) var<storage, read_write> draws: array<Draw>;

const GROUP = 64u;
const BLOCK = 1024u;

fn block_count() -> u32 {
    return job.member_count / BLOCK + 1u;
}

fn block_at(block: u32) -> u32 {
    return 1u + block;
}

fn word_at(word: u32) -> u32 {
    return 1u + block_count() + word;
}

// A group takes a block. Its threads step through it side by side, so their reads are adjacent.
@compute @workgroup_size(GROUP)
fn test(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
) {
    // A dispatch is at most 65,535 groups wide, so a large one has rows.
    let block = group.y * groups.x + group.x;
    let end = min((block + 1u) * BLOCK, job.member_count);
    let sides = job.sides;
    let ends = job.ends;
    var visible = 0u;
    for (var index = block * BLOCK + lane; index < end; index += GROUP) {
        let member = &members[index];
        let center = vec4(member.x, member.y, member.z, 1.0);
        let reach = -member.radius;
        let is_inside = all(center * sides >= vec4(reach)) & all(center * ends >= vec2(reach)) & (reach <= 0.0);
        visible |= u32(is_inside) << (index % BLOCK / GROUP);
    }
    if visible != 0u {
        atomicAdd(&tally[block_at(block)], countOneBits(visible));
    }
    for (; visible != 0u; visible &= visible - 1u) {
        let index = block * BLOCK + firstTrailingBit(visible) * GROUP + lane;
        atomicOr(&tally[word_at(index / 32u)], 1u << (index % 32u));
    }
}

var<workgroup> sums: array<u32, GROUP>;

// Turns each block's count into the count of all blocks before it. One group runs it.
@compute @workgroup_size(GROUP)
fn scan(@builtin(local_invocation_index) lane: u32) {
    let share = (block_count() + GROUP - 1u) / GROUP;
    let first = lane * share;
    let end = min(first + share, block_count());
    var sum = 0u;
    for (var block = first; block < end; block++) {
        sum += atomicLoad(&tally[block_at(block)]);
    }
    sums[lane] = sum;
    workgroupBarrier();

    var before = 0u;
    for (var other = 0u; other < lane; other++) {
        before += sums[other];
    }
    for (var block = first; block < end; block++) {
        before += atomicExchange(&tally[block_at(block)], before);
    }
    if lane == GROUP - 1u {
        atomicStore(&tally[0], before);
    }
}

// How many members before `index` are visible.
fn rank(index: u32) -> u32 {
    var count = atomicLoad(&tally[block_at(index / BLOCK)]);
    for (var word = index / BLOCK * (BLOCK / 32u); word < index / 32u; word++) {
        count += countOneBits(atomicLoad(&tally[word_at(word)]));
    }
    let lower_bits = (1u << (index % 32u)) - 1u;
    return count + countOneBits(atomicLoad(&tally[word_at(index / 32u)]) & lower_bits);
}

// Each thread lists the visible members of one word, and writes the draw of one batch.
@compute @workgroup_size(GROUP)
fn emit(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let index = id.y * groups.x * GROUP + id.x;
    if index <= job.member_count / 32u {
        var bits = atomicLoad(&tally[word_at(index)]);
        if bits != 0u {
            for (var place = rank(index * 32u); bits != 0u; place++) {
                instances[place] = members[index * 32u + firstTrailingBit(bits)].object;
                bits &= bits - 1u;
            }
        }
    }
    if index < job.batch_count {
        var draw = batches[index];
        let end = rank(draw.first_instance + draw.instance_count);
        draw.first_instance = rank(draw.first_instance);
        draw.instance_count = end - draw.first_instance;
        draws[index] = draw;
    }
}
