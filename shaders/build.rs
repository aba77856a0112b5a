//! Compiles the renderer's shaders into Rust array literals.

#![expect(unreachable_pub, reason = "the shared files are public in the library")]

#[path = "src/assemble.rs"]
mod assemble;
#[path = "src/compile.rs"]
mod compile;
#[path = "src/mend.rs"]
#[expect(dead_code, reason = "the library uses more of it")]
mod mend;
#[path = "src/words.rs"]
mod words;

use std::error::Error;
use std::path::PathBuf;

use assemble::{Assembly, SURFACE};
use compile::Source;

const MATERIAL_ENTRY_POINTS: [&str; 6] = [
    "vertex",
    "plain_fragment",
    "masked_fragment",
    "depth_fragment",
    "reporting_fragment",
    "masked_reporting_fragment",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=wgsl");
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let write = |name: &str, words: Vec<u32>| {
        std::fs::write(folder.join(name).with_extension("rs"), format!("{words:?}"))
    };
    let source = |name, text| Source { name, text, mark: "", is_guarded: false };

    let unlit = source("unlit.wgsl", include_str!("wgsl/unlit.wgsl"));
    let materials = [
        ("unlit", Assembly::new(unlit, "const SHOW_LEVELS = false;")?),
        ("levels", Assembly::new(unlit, "const SHOW_LEVELS = true;")?),
        ("lit", Assembly::new(source("lit.wgsl", include_str!("wgsl/lit.wgsl")), SURFACE)?),
    ];
    for (name, assembly) in &materials {
        for entry_point in MATERIAL_ENTRY_POINTS {
            write(&format!("{name}_{entry_point}"), assembly.spirv(entry_point)?)?;
        }
    }
    write("depth_vertex", materials[0].1.spirv("depth_vertex")?)?;

    let cull = source("cull.wgsl", include_str!("wgsl/cull.wgsl")).parse("")?;
    for entry_point in ["test", "scan", "emit"] {
        write(&format!("cull_{entry_point}"), cull.spirv(entry_point)?)?;
    }
    Ok(())
}
