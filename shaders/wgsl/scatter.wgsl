// Puts packed records in their places. A thread moves one word.

struct Job {
    records: u32,
    // The words in a record.
    stride: u32,
}

var<immediate> job: Job;
// The index of each record, and then the records.
@group(0) @binding(0) var<storage, read> inbox: array<u32>;
@group(0) @binding(1) var<storage, read_write> words: array<u32>;

@compute @workgroup_size(64)
fn scatter(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = id.y * groups.x * 64u + id.x;
    let record = word / job.stride;
    if record < job.records {
        words[inbox[record] * job.stride + word % job.stride] = inbox[job.records + word];
    }
}
