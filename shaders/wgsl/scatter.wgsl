// Scatter upload: copies words into the listed records of a buffer. Each thread copies one word.

struct Parameters {
    records: u32,
    // The `width` words from `offset` on are written, in records of `stride` words.
    offset: u32,
    width: u32,
    stride: u32,
    // The words come from the start of the same records of `source`, which have this stride. With 0,
    // `source` is the list, and the words are packed behind its indices.
    source_stride: u32,
}

var<immediate> parameters: Parameters;
@group(0) @binding(0) var<storage, read> indices: array<u32>;
@group(0) @binding(1) var<storage, read> source: array<u32>;
@group(0) @binding(2) var<storage, read_write> words: array<u32>;

@compute @workgroup_size(64)
fn scatter(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let word = id.y * groups.x * 64u + id.x;
    let record = word / parameters.width;
    if record < parameters.records {
        let index = indices[record];
        let column = word % parameters.width;
        let is_packed = parameters.source_stride == 0u;
        let start = select(index * parameters.source_stride + column, parameters.records + word, is_packed);
        words[index * parameters.stride + parameters.offset + column] = source[start];
    }
}
