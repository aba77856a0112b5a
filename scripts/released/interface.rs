//! The released cargo features, command-line flags and JSON keys. `scripts/check-released` builds
//! this file, and names today's program and both trees in the environment.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Keys, as JSON pointers without their first slash, and what their values must be.
type Keys = (&'static str, fn(&Value) -> bool);

const EVERY_DRAWING: [Keys; 5] = [
    ("adapter", Value::is_string),
    ("textures resident_textures capacity objects visible_objects draw_calls", Value::is_u64),
    ("uploaded_bytes texture_bytes peak_texture_bytes source_bytes", Value::is_u64),
    ("host_ms/p50 host_ms/p99 frame_ms/p50 frame_ms/p99", Value::is_number),
    ("gpu_ms budget_bytes peak_rss_mb", |value| value.is_number() || value.is_null()),
];
const SHOWN: [Keys; 3] = [
    ("out", Value::is_string),
    ("frames last_upload_frame", Value::is_u64),
    ("first_frame_ms", Value::is_number),
];

const OUTPUT_FLAGS: &str = "--size 48x32 --frames 2 --out out.png --capacity 256 --no-culling";
const DISPLAY_FLAGS: &str = "--msaa 4 --sample-shading --levels --no-workers";

fn output_of(command: &mut Command) -> Value {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn program() -> Command {
    Command::new(std::env::var_os("PROGRAM").unwrap())
}

/// Runs the program beside a copy of a picture, and returns its JSON, which must have `keys`.
fn run(arguments: &str, keys: &[Keys]) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let picture = Path::new(&std::env::var_os("RELEASE").unwrap()).join("docs/images/samplers.png");
    std::fs::copy(picture, folder.path().join("in.png")).unwrap();
    let report = output_of(program().current_dir(&folder).args(arguments.split(' ')).arg("--json"));
    for (names, is_right) in keys {
        for name in names.split(' ') {
            let value = report.pointer(&format!("/{name}"));
            assert!(value.is_some_and(is_right), "`{arguments}` gives {name} as {value:?}");
        }
    }
    assert!(!arguments.contains("--out") || folder.path().join("out.png").exists());
    report
}

#[test]
fn info() {
    let keys: [Keys; 5] = [
        ("chosen adapters/0/name adapters/0/driver", Value::is_string),
        ("adapters/0/kind adapters/0/vulkan_version", Value::is_string),
        ("adapters/0/qualifies", Value::is_boolean),
        ("adapters/0/texture_capacity", Value::is_u64),
        ("adapters/0/lacks adapters/0/features adapters/0/formats", Value::is_array),
    ];
    let chosen = run("info", &keys)["chosen"].clone();
    let name = chosen.as_str().unwrap();
    let named = output_of(program().args(["--json", "--validate", "--device", name, "info"]));
    assert_eq!(named["chosen"], chosen);
    assert!(program().arg("--version").output().unwrap().status.success());
}

#[test]
fn demo() {
    let listed = run("demo --list", &[])["scenes"].as_array().unwrap().clone();
    let keys = [&EVERY_DRAWING[..], &SHOWN].concat();
    for (scene, flags) in [
        ("spiral", format!("{OUTPUT_FLAGS} {DISPLAY_FLAGS} --textures 9 --texture-size 8")),
        ("gallery", format!("{OUTPUT_FLAGS} --textures 9 --texture-size 8 --resident --still")),
        ("samplers", "--size 48x32 --out out.png --budget 64".to_owned()),
        ("churn", "--size 48x32 --out out.png".to_owned()),
    ] {
        assert!(listed.contains(&scene.into()), "{scene} is not listed");
        run(&format!("demo {scene} {flags}"), &keys);
    }
    run("demo --size 48x32 --out out.png --textures 9", &keys);
}

#[test]
fn view() {
    let keys = [&EVERY_DRAWING[..], &SHOWN].concat();
    run(&format!("view in.png . {OUTPUT_FLAGS} {DISPLAY_FLAGS} --resident --watch"), &keys);
    let flags = "--size 48x32 --out out.png --budget 0.5 --unlit --eye -1,0,3 --target -1,0,0";
    assert_eq!(run(&format!("view in.png {flags}"), &EVERY_DRAWING)["budget_bytes"], 1 << 19);
}

#[test]
fn texture() {
    let keys: [Keys; 2] =
        [("out format", Value::is_string), ("width height levels", Value::is_u64)];
    let flags = "--out out.png --level 2 --layer 0 --data --alpha-cutoff 0.5";
    assert_eq!(run(&format!("texture in.png {flags}"), &keys)["format"], "Rgba8Unorm");
}

#[test]
fn stress() {
    let own: [Keys; 2] = [("upload_ms", Value::is_number), ("out", Value::is_string)];
    let keys = [&EVERY_DRAWING[..], &own].concat();
    let scene = "stress --textures 5 --objects 9 --texture-size 8 --churn 1 --moving 2";
    let report = run(&format!("{scene} {OUTPUT_FLAGS} --verify"), &keys);
    let counts = ["textures", "objects", "capacity", "wrong_cells"].map(|key| &report[key]);
    assert_eq!(counts, [5, 9, 256, 0]);
    run(&format!("{scene} --size 8x8 --budget 1"), &[("wrong_cells", Value::is_null)]);
}

/// The published packages of the tree that `variable` names.
fn packages(variable: &str) -> Vec<Value> {
    let mut cargo = Command::new("cargo");
    cargo.current_dir(std::env::var_os(variable).unwrap());
    let metadata = output_of(cargo.args(["metadata", "--no-deps", "--format-version=1"]));
    let all = metadata["packages"].as_array().unwrap().iter();
    all.filter(|package| package["publish"].is_null()).cloned().collect()
}

/// `feature` if the package has it, and the package's other public features that it turns on.
fn turned_on(package: &Value, feature: &str) -> BTreeSet<String> {
    let Some(implied) = package["features"][feature].as_array() else { return BTreeSet::new() };
    let implied = implied.iter().flat_map(|name| turned_on(package, name.as_str().unwrap()));
    implied.chain([feature.to_owned()]).filter(|name| !name.starts_with('_')).collect()
}

#[test]
fn every_cargo_feature_turns_on_what_it_did() {
    let (released, today) = (packages("RELEASE"), packages("TODAY"));
    assert_eq!(released.len(), 6);
    for then in &released {
        let name = &then["name"];
        let now = today.iter().find(|package| package["name"] == *name);
        let now = now.unwrap_or_else(|| panic!("the package {name} is gone"));
        for feature in then["features"].as_object().unwrap().keys() {
            let lost = &turned_on(then, feature) - &turned_on(now, feature);
            assert!(lost.is_empty(), "the feature `{feature}` of {name} no longer gives {lost:?}");
        }
    }
}
