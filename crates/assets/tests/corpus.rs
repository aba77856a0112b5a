//! Loads a folder of public test files, which `BINDLESS_CORPUS` names, without a GPU.

#[path = "corpus/expected.rs"]
mod expected;

use std::path::{Path, PathBuf};

use bindless_assets::{DecodeOptions, FormatSet, ModelData, ModelOptions, TextureFile};

fn corpus() -> Vec<PathBuf> {
    let root = std::env::var_os("BINDLESS_CORPUS").expect("BINDLESS_CORPUS names the folder");
    expected::files(Path::new(&root))
}

/// Checks every layer of a file, and says whether any had an expected picture.
fn check_texture(
    path: &Path,
    formats: FormatSet,
    scratch: &Path,
) -> Result<bool, Box<dyn std::error::Error>> {
    let mut options = DecodeOptions::default();
    options.formats = formats;
    let file = TextureFile::open(path, &options)?;
    let mut compared = false;
    for layer in 0..file.info().layers {
        let data = file.read_layer(layer, 0)?;
        if let Some(expected) = expected::picture(path, layer) {
            data.save(scratch)?;
            expected.check(&image::open(scratch)?.into_rgba8())?;
            compared = true;
        }
    }
    Ok(compared)
}

#[test]
#[ignore = "needs the folder that BINDLESS_CORPUS names"]
fn textures_match_their_expected_pictures() {
    let folder = tempfile::tempdir().unwrap();
    let scratch = folder.path().join("actual.png");
    let (mut compared, mut faults) = (0, Vec::new());
    for path in corpus()
        .iter()
        .filter(|path| TextureFile::has_known_extension(path))
    {
        for formats in [FormatSet::baseline(), FormatSet::all()] {
            match check_texture(path, formats, &scratch) {
                Ok(had_picture) => compared += usize::from(had_picture),
                Err(_) if expected::may_be_refused(path) => {}
                Err(error) => faults.push(format!("{}: {error}", path.display())),
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(compared > 0, "no file had an expected picture");
}

#[test]
#[ignore = "needs the folder that BINDLESS_CORPUS names"]
fn models_load_without_warnings() {
    let models: Vec<_> = corpus()
        .into_iter()
        .filter(|path| ModelData::is_recognised(path))
        .collect();
    assert!(!models.is_empty());
    for path in models {
        let model = ModelData::load(&path, &ModelOptions::default()).unwrap();
        assert!(model.warnings.is_empty(), "{:?}", model.warnings);
        assert!(!model.parts.is_empty(), "{} is empty", path.display());
    }
}
