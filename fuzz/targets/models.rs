//! Any bytes as a glTF model. With no folder, it can open no file.

#![no_main]

use fastrand::Rng;
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use serde_json::{Value, json};

fuzz_target!(init: bindless_fuzz::start_models(), |bytes: &[u8]| {
    bindless_fuzz::check_model(bytes);
});

// Random bytes rarely leave JSON valid, so most mutations change the tree instead.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut rng = Rng::with_seed(seed.into());
    if rng.u8(..4) != 0
        && let Ok(mut tree) = serde_json::from_slice::<Value>(&data[..size])
    {
        let donor = pick(&mut tree, &mut rng).clone();
        mutate(pick(&mut tree, &mut rng), donor, &mut rng);
        let text = tree.to_string();
        if text.len() <= max_size {
            data[..text.len()].copy_from_slice(text.as_bytes());
            return text.len();
        }
    }
    fuzzer_mutate(data, size, max_size)
});

/// A random value in the tree, most often a leaf.
fn pick<'a>(value: &'a mut Value, rng: &mut Rng) -> &'a mut Value {
    let children = value.as_array().map(Vec::len).or(value.as_object().map(|it| it.len()));
    let Some(count) = children.filter(|&count| count > 0 && rng.u8(..8) != 0) else {
        return value;
    };
    let child = match value {
        Value::Array(items) => items.get_mut(rng.usize(..count)),
        other => other.as_object_mut().and_then(|it| it.values_mut().nth(rng.usize(..count))),
    };
    pick(child.expect("the index is below the count"), rng)
}

fn mutate(value: &mut Value, donor: Value, rng: &mut Rng) {
    match (rng.u8(..8), &mut *value) {
        (0, _) => *value = donor,
        (1, Value::Number(_)) => *value = json!(rng.choice([0.0, -1.0, 0.5, 1e-30, 3e38, 1e300])),
        (2, Value::Number(_)) => *value = json!(u64::MAX >> rng.u32(..64)),
        (3 | 4, Value::Number(number)) => {
            *value = json!(number.as_u64().unwrap_or(0).wrapping_add_signed(rng.i64(-4..=4)));
        }
        (_, Value::Number(_)) => *value = json!(rng.u8(..16)),
        (_, Value::Bool(flag)) => *flag = !*flag,
        (_, Value::String(_)) => {
            *value = json!(
                rng.choice(["SCALAR", "VEC2", "VEC3", "VEC4", "MAT2", "MAT4", "BLEND", "a.png"])
            );
        }
        (1..=4, Value::Array(items)) => items.extend(rng.choice(&*items).cloned()),
        (_, Value::Array(items)) => items.retain(|_| rng.u8(..4) != 0),
        (_, Value::Object(fields)) => fields.retain(|_, _| rng.u8(..4) != 0),
        (_, Value::Null) => *value = donor,
    }
}
