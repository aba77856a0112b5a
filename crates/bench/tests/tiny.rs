//! Runs the whole benchmark at a tiny size. It needs a Vulkan driver and the validation layer.

use std::fs;
use std::process::Command;

use serde_json::Value;

fn bench() -> Command {
    Command::new(env!("CARGO_BIN_EXE_bindless-bench"))
}

#[test]
fn every_contender_draws_every_workload_correctly() {
    let out = tempfile::tempdir().unwrap();
    let output = bench().args(["--tiny", "--validate", "--out"]).arg(out.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let read = |name| fs::read_to_string(out.path().join(name)).unwrap();
    let results: Value = serde_json::from_str(&read("results.json")).unwrap();
    let trials = results["trials"].as_array().unwrap();
    assert!(trials.iter().all(|trial| trial["runs"][0]["wrong_cells"] == 0));
    for contender in ["bindless", "wgpu", "classic", "floor"] {
        assert!(trials.iter().any(|trial| trial["contender"] == contender));
        assert!(read("host-time-by-textures.svg").contains(contender));
    }
    assert!(read("results.md").contains("## Targets"));
}

/// This needs the `bindless` program too, which `scripts/test` builds.
#[test]
fn a_row_compares_two_runs_of_the_program() {
    let out = tempfile::tempdir().unwrap();
    let output =
        bench().args(["--tiny", "--rows=streamed", "--out"]).arg(out.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let results = fs::read(out.path().join("results.json")).unwrap();
    let target = &serde_json::from_slice::<Value>(&results).unwrap()["targets"][0];
    assert!(target["ratio"].is_number() && target["verdict"] == "not_judged", "{target}");
}

/// No target moves a peer's objects or its camera, so the tiny run leaves these out.
#[test]
fn peers_move_objects_and_show_a_corner() {
    for contender in ["wgpu", "classic", "floor"] {
        let scene = "--textures=50 --objects=2000 --moving=7 --in-view=one-percent --frames=1";
        let output = bench().args(["run", contender]).args(scene.split(' ')).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let run: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(run["wrong_cells"], 0, "{contender}");
    }
}

#[test]
fn the_hitch_scenes_run() {
    let output = bench().args(["hitches", "--tiny"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout).matches("not judged").count(), 13);
}

#[test]
fn the_object_scenes_run() {
    let output = bench().args(["objects", "--tiny"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout).matches("not judged").count(), 10);
}

#[test]
fn an_impossible_workload_is_refused() {
    let output = bench().args(["run", "floor", "--textures=0", "--objects=1"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("textures is 0"));
}

#[test]
fn the_motion_scenes_run() {
    let output = bench().args(["motion", "--tiny"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(String::from_utf8_lossy(&output.stdout).contains("| 0.00 (of "));
}
