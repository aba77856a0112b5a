//! Importing a folder of art: which files are textures, what kind each is, and baking them all.
//!
//! [`ArtFolder`] makes the decisions, and [`FolderBake`] keeps a folder of KTX2 results up to date.
//! The `bindless bake` command is a thin layer over both, so a build script or a game that loads
//! loose files decides exactly as that command does.
//!
//! ```no_run
//! use bindless_assets::art::{ArtFolder, FolderBake, ImportSettings};
//!
//! // In a build script:
//! let report = FolderBake::new(["art"], "baked").run(|_, _| {})?;
//! assert!(report.files.iter().all(|file| file.result.is_ok()));
//!
//! // In a game that loads loose files:
//! let folder = ArtFolder::open("art")?;
//! let import = folder.import("art/brick_normal.png", &ImportSettings::default());
//! println!("a {}, by {}", import.kind, import.reason);
//! let texture = import.recipe().bake(0)?;
//! # Ok::<(), bindless_assets::AssetError>(())
//! ```
//!
//! This module needs the cargo feature `art-folder`.

mod bake;
mod folder;
mod glob;
mod jobs;
mod names;
mod origin;
mod paths;
mod roles;
mod rules;
mod settings;
mod tidy;
mod walk;

pub use bake::{BakeReport, BakedTexture, FileReport, FolderBake};
pub use folder::{ArtFolder, Import};
#[doc(hidden)]
pub use rules::apply_rules;
pub use settings::{FormatFamily, ImportSettings, KindReason, TextureKind};
pub use tidy::Orphan;
#[doc(hidden)]
pub use walk::viewable_images;

/// Runs the parsers of this module on `bytes`, for the fuzzer. It is not public API.
#[cfg(fuzzing)]
pub fn fuzz_parsers(bytes: &[u8], limits: crate::Limits) {
    use std::path::Path;
    let text = String::from_utf8_lossy(bytes);
    if let Ok(rules) = rules::RuleFile::parse(Path::new("/art/bindless.toml"), bytes) {
        for path in ["/art/a.png", "/art/ui/Icons/é_normal.tga"].map(Path::new) {
            _ = (rules.excludes(path, false), rules.matching(path).count());
        }
    }
    _ = names::MapName::of(Path::new(&*text));
    if let Some(origin) = origin::Origin::parse(&text) {
        _ = paths::normalize(&Path::new("/out").join(&origin.source));
        _ = origin.to_text();
    }
    let options = crate::DecodeOptions { limits, ..Default::default() };
    if let Ok(file) = crate::TextureFile::from_bytes(bytes, "", &options) {
        _ = file.digest(&mut |_| {});
    }
    let model = crate::file::Source::memory(bytes);
    _ = crate::model::gltf::image_roles::roles_in(model, Path::new("/no such folder"));
}
