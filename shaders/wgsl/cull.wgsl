// Frustum culling for one view, in two dispatches: test and emit.
//
// The members of a batch lie side by side. Each gets a bit, and the number of set bits before a
// visible member is its place in the instance list. That keeps their order the same in every
// frame, where appending with an atomic would make coplanar surfaces flicker.

struct Job {
    // Each column is a plane that faces inward: the four sides, then near and far.
    sides: mat4x4<f32>,
    ends: mat2x4<f32>,
    member_count: u32,
    run_count: u32,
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

// Batches that lie side by side and are drawn by one command.
struct Run {
    first: u32,
    length: u32,
    // How many of them have anything in view. Their draws are moved to the front.
    kept: u32,
    all_ones: u32,
}

var<immediate> job: Job;
@group(0) @binding(0) var<storage, read> members: array<Member>;
@group(0) @binding(1) var<storage, read> batches: array<Draw>;
// Zeroed. The visible total of all runs, a count for each block of members and for each span of
// blocks, and then the bits.
@group(0) @binding(2) var<storage, read_write> tally: array<atomic<u32>>;
@group(0) @binding(3) var<storage, read_write> instances: array<u32>;
@group(0) @binding(4) var<storage, read_write> draws: array<Draw>;
@group(0) @binding(5) var<storage, read_write> runs: array<Run>;

const GROUP = 64u;
const BLOCK = 1024u;
const SPAN = 32u;

fn block_count() -> u32 {
    return job.member_count / BLOCK + 1u;
}

fn block_at(block: u32) -> u32 {
    return 1u + block;
}

fn span_at(span: u32) -> u32 {
    return 1u + block_count() + span;
}

fn word_at(word: u32) -> u32 {
    return span_at(block_count() / SPAN + 1u) + word;
}

// A dispatch is at most 65,535 groups wide, so a large one has rows.
struct Thread {
    @builtin(workgroup_id) place: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
}

fn group_of(thread: Thread) -> u32 {
    return thread.place.y * thread.groups.x + thread.place.x;
}

// A group tests a block. Its threads step through it side by side, so their reads are adjacent,
// and each has a bit for each step. This is the member of the lowest of `bits`.
fn member_of(block: u32, lane: u32, bits: u32) -> u32 {
    return block * BLOCK + firstTrailingBit(bits) * GROUP + lane;
}

fn in_frustum(block: u32, lane: u32) -> u32 {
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
    return visible;
}

fn mark_visible(block: u32, lane: u32, visible: u32) {
    if visible != 0u {
        atomicAdd(&tally[block_at(block)], countOneBits(visible));
        atomicAdd(&tally[span_at(block / SPAN)], countOneBits(visible));
    }
    for (var bits = visible; bits != 0u; bits &= bits - 1u) {
        let index = member_of(block, lane, bits);
        atomicOr(&tally[word_at(index / 32u)], 1u << (index % 32u));
    }
}

@compute @workgroup_size(GROUP)
fn test(thread: Thread) {
    let block = group_of(thread);
    mark_visible(block, thread.lane, in_frustum(block, thread.lane));
}

var<workgroup> sums: array<u32, GROUP>;

// The sum of `own` over the lanes before this one, and over all. The whole group calls it.
fn sum_lanes(lane: u32, own: u32) -> vec2<u32> {
    sums[lane] = own;
    workgroupBarrier();
    var sum = vec2(0u);
    for (var other = 0u; other < GROUP; other++) {
        sum += vec2(u32(other < lane), 1u) * sums[other];
    }
    return sum;
}

// How many members before `index` are visible. Summing here saves a dispatch and its barrier.
fn rank(index: u32) -> u32 {
    var count = 0u;
    for (var span = 0u; span < index / BLOCK / SPAN; span++) {
        count += atomicLoad(&tally[span_at(span)]);
    }
    for (var block = index / BLOCK / SPAN * SPAN; block < index / BLOCK; block++) {
        count += atomicLoad(&tally[block_at(block)]);
    }
    for (var word = index / BLOCK * (BLOCK / 32u); word < index / 32u; word++) {
        count += countOneBits(atomicLoad(&tally[word_at(word)]));
    }
    let lower_bits = (1u << (index % 32u)) - 1u;
    return count + countOneBits(atomicLoad(&tally[word_at(index / 32u)]) & lower_bits);
}

fn list_members(word: u32) {
    var bits = atomicLoad(&tally[word_at(word)]);
    if bits != 0u {
        for (var place = rank(word * 32u); bits != 0u; place++) {
            instances[place] = members[word * 32u + firstTrailingBit(bits)].object;
            bits &= bits - 1u;
        }
    }
}

fn culled_draw(batch: u32) -> Draw {
    var draw = batches[batch];
    let end = rank(draw.first_instance + draw.instance_count);
    draw.first_instance = rank(draw.first_instance);
    draw.instance_count = end - draw.first_instance;
    return draw;
}

// Writes the draws of a run that have instances, in their order, and empty ones after them.
fn list_draws(run: u32, lane: u32) {
    let first = runs[run].first;
    let length = runs[run].length;
    let share = (length + GROUP - 1u) / GROUP;
    let start = lane * share;
    let end = min(start + share, length);
    var kept = 0u;
    var objects = 0u;
    for (var batch = start; batch < end; batch++) {
        let count = culled_draw(first + batch).instance_count;
        kept |= min(count, 1u) << (batch - start);
        objects += count;
    }
    if objects != 0u {
        atomicAdd(&tally[0], objects);
    }

    let sum = sum_lanes(lane, countOneBits(kept));
    for (var place = first + sum.x; kept != 0u; place++) {
        draws[place] = culled_draw(first + start + firstTrailingBit(kept));
        kept &= kept - 1u;
    }
    for (var place = max(start, sum.y); place < end; place++) {
        draws[first + place] = Draw();
    }
    if lane == 0u {
        runs[run].kept = sum.y;
    }
}

// The first groups take a run each. In the others, each thread takes a word of the bits.
@compute @workgroup_size(GROUP)
fn emit(thread: Thread) {
    let group = group_of(thread);
    if group < job.run_count {
        list_draws(group, thread.lane);
        return;
    }
    let word = (group - job.run_count) * GROUP + thread.lane;
    if word <= job.member_count / 32u {
        list_members(word);
    }
}
