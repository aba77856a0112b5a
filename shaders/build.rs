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

use assemble::{Assembly, Output, Parts};
use compile::Source;

const FRAGMENTS: [&str; 5] = [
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

    let bare = Parts { is_bare: true, ..Parts::default() };
    let id =
        Parts { output: Output::Struct { name: "Id".into(), color: None }, ..Parts::default() };
    let materials: [(_, _, _, &[_]); 4] = [
        ("unlit", include_str!("wgsl/unlit.wgsl"), bare, &["vertex"]),
        (
            "lit",
            include_str!("wgsl/lit.wgsl"),
            Parts::default(),
            &["vertex", "brief_vertex", "depth_vertex"],
        ),
        ("levels", include_str!("wgsl/levels.wgsl"), Parts::default(), &[]),
        ("ids", include_str!("wgsl/ids.wgsl"), id, &[]),
    ];
    for (name, text, parts, vertices) in materials {
        let assembly = Assembly::new(source(name, text), &parts)?;
        for entry_point in vertices.iter().chain(&FRAGMENTS) {
            write(&format!("{name}_{entry_point}"), assembly.spirv(entry_point)?)?;
        }
    }

    let cull = source("occlusion", include_str!("wgsl/occlusion.wgsl"))
        .parse(include_str!("wgsl/cull.wgsl"))?;
    for entry in &cull.naga.entry_points {
        write(&format!("cull_{}", entry.name), cull.spirv(&entry.name)?)?;
    }
    write(
        "scatter",
        source("scatter", include_str!("wgsl/scatter.wgsl")).parse("")?.spirv("scatter")?,
    )?;
    Ok(())
}
