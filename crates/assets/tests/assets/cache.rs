use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use bindless_assets::{BakeOptions, ColorSpace, FormatSet, Recipe, TextureCache, TextureData};
use image::{ImageFormat, Rgba, RgbaImage};
use tempfile::TempDir;

use crate::samples::dds::{Dds, Pixels};
use crate::samples::images::{encode, gradient};
use crate::texels;

/// What one entry of [`Fixture::paint`] takes, with room for its header.
const ENTRY_BYTES: u64 = 64 * 64 * 4 * 4 / 3 + 1000;

struct Fixture(TempDir);

impl Fixture {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes an image of one colour. All such files have the same length and modification time.
    fn paint(&self, name: &str, color: [u8; 4]) {
        fs::write(
            self.path(name),
            encode(RgbaImage::from_pixel(64, 64, Rgba(color)), ImageFormat::Bmp),
        )
        .unwrap();
        backdate(self.path(name));
    }

    /// Makes a recipe with a fresh handle to the cache, as a new process would.
    fn recipe(&self, name: &str, max_bytes: u64) -> Recipe {
        Recipe::file(self.path(name), BakeOptions::default())
            .with_cache(TextureCache::new(self.path("cache"), max_bytes))
    }

    fn entries(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> =
            fs::read_dir(self.path("cache")).unwrap().map(|it| it.unwrap().path()).collect();
        paths.sort();
        paths
    }
}

fn backdate(path: PathBuf) {
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 30);
    File::options().write(true).open(path).unwrap().set_modified(long_ago).unwrap();
}

#[test]
fn an_entry_is_keyed_by_the_content_and_the_options() {
    let fixture = Fixture::new();
    fixture.paint("a", [255, 0, 0, 255]);
    let color = fixture.recipe("a", 1 << 20);
    let mut as_data = BakeOptions::default();
    as_data.decode.color_space = ColorSpace::Linear;
    let data = Recipe::file(fixture.path("a"), as_data)
        .with_cache(TextureCache::new(fixture.path("cache"), 1 << 20));
    for _ in 0..2 {
        assert_eq!([&color, &data].map(|it| it.bake(3).unwrap().format().is_srgb()), [true, false]);
        assert_eq!(fixture.entries().len(), 2);
    }
    fixture.paint("a", [0, 0, 255, 255]);
    assert_eq!(texels(&color.bake(6).unwrap(), 0), [[0, 0, 255, 255]]);
}

#[test]
fn only_the_levels_asked_for_are_read_and_a_damaged_entry_is_rebuilt() {
    let fixture = Fixture::new();
    fixture.paint("a", [1, 2, 3, 255]);
    let recipe = fixture.recipe("a", 1 << 20);
    let (small, entry) = (recipe.bake(2).unwrap(), fixture.entries().remove(0));
    let whole = fs::read(&entry).unwrap();
    assert!(recipe.open_regions(1).unwrap().read_layer(0, 2).unwrap() == small);

    // Level 0 comes last in the file.
    let blotted = [&whole[..whole.len() - 99], &[0; 99]].concat();
    fs::write(&entry, &blotted).unwrap();
    assert!(recipe.bake(2).unwrap() == small && fs::read(&entry).unwrap() == blotted);
    for damaged in [blotted, vec![], whole[..whole.len() / 2].to_vec()] {
        fs::write(&entry, damaged).unwrap();
        assert!(texels(&recipe.bake(0).unwrap(), 0).iter().all(|&texel| texel == [1, 2, 3, 255]));
        assert!(fs::read(&entry).unwrap() == whole);
    }
}

#[test]
fn what_a_scaled_decode_gave_is_kept_until_more_is_decoded() {
    let fixture = Fixture::new();
    fs::write(fixture.path("a"), encode(gradient(512, 512).to_rgb8(), ImageFormat::Jpeg)).unwrap();
    let recipe = fixture.recipe("a", 1 << 30);
    for (level, entry) in
        [(6, "-4.ktx2"), (4, "-4.ktx2"), (2, "-2.ktx2"), (1, "-0.ktx2"), (5, "-0.ktx2")]
    {
        assert!(recipe.bake(level).unwrap() == recipe.bake(level).unwrap());
        assert!(
            matches!(&fixture.entries()[..], [only] if only.to_str().unwrap().ends_with(entry))
        );
    }
}

#[test]
fn the_cache_keeps_to_its_size_and_deletes_only_its_entries() {
    let fixture = Fixture::new();
    let bake = |n: u8| {
        fixture.paint("a", [n; 4]);
        fixture.recipe("a", 7 * ENTRY_BYTES / 2).bake(0).unwrap();
    };
    bake(0);
    let first = fixture.entries().remove(0);
    let abandoned = first.with_added_extension("77.part");
    let others = ["notes.txt", "bindless-logo-0.ktx2", "a.ktx2.1.part"]
        .map(|name| fixture.path("cache").join(name));
    for path in others.iter().chain([&abandoned]) {
        fs::write(path, vec![0; 1 << 20]).unwrap();
        backdate(path.clone());
    }
    for n in 1..9 {
        fixture.entries().into_iter().for_each(backdate);
        [0, n].into_iter().for_each(bake);
        assert!(first.exists() && fixture.entries().len() <= 3 + others.len());
    }
    assert!(others.iter().all(|path| path.exists()) && !abandoned.exists());

    let tiny = Fixture::new();
    tiny.paint("a", [0; 4]);
    assert!(
        tiny.recipe("a", 99).open_regions(1).unwrap().has_regions() && !tiny.path("cache").exists()
    );
}

#[test]
fn regions_come_from_an_entry_that_is_whole_even_after_it_is_deleted() {
    let fixture = Fixture::new();
    fixture.paint("a", [1, 2, 3, 255]);
    let recipe = fixture.recipe("a", 1 << 20);
    let (baked, entry) = (recipe.bake(0).unwrap(), fixture.entries().remove(0));
    let whole = fs::read(&entry).unwrap();
    fs::write(&entry, [&whole[..whole.len() - 99], &[0; 99]].concat()).unwrap();

    let file = recipe.open_regions(1).unwrap();
    assert!(fs::read(&entry).unwrap() == whole);
    fs::remove_file(entry).unwrap();
    assert!(file.read_region(0, [0, 0], baked.size()).unwrap().bytes() == baked.level(0).unwrap());
}

#[test]
fn a_layer_of_a_large_array_is_hashed_by_itself_and_cached_only_if_it_is_compressed() {
    let fixture = Fixture::new();
    let save = |last: u8| {
        let texels = [vec![7; 1999 * 64], vec![last; 64]].concat();
        let array = Dds { layers: 2000, ..Dds::new(Pixels::Dxgi(29), [4, 4], &texels) };
        fs::write(fixture.path("a"), array.bytes()).unwrap();
    };
    let bake = |layer, options| {
        let recipe = Recipe::file(fixture.path("a"), options).with_layer(layer);
        recipe.with_cache(TextureCache::new(fixture.path("cache"), 1 << 20)).bake(0).unwrap()
    };
    save(0);
    assert!(bake(5, BakeOptions::default()).levels() == 3 && !fixture.path("cache").exists());
    for (last, entries) in [(0, 2), (255, 3)] {
        save(last);
        bake(5, BakeOptions::desktop());
        assert_eq!(texels(&bake(1999, BakeOptions::desktop()), 0)[0], [last; 4]);
        assert_eq!(fixture.entries().len(), entries);
    }
}

#[test]
fn an_image_is_resized_to_whole_blocks_only_on_request_and_has_its_own_entry() {
    let folder = tempfile::tempdir().unwrap();
    let (path, cache) = (folder.path().join("a.png"), folder.path().join("cache"));
    let halves = |x: u32, _| if x < 105 { [255, 0, 0, 255] } else { [0, 0, 255, 255] };
    TextureData::from_fn([211, 30], ColorSpace::Srgb, halves).unwrap().save(&path).unwrap();
    for (resizes, size) in [(false, [211, 30]), (true, [216, 32]), (false, [211, 30])] {
        let mut options = BakeOptions::desktop();
        options.resize_to_blocks = resizes;
        let recipe = Recipe::file(&path, options).with_cache(TextureCache::new(&cache, 1 << 20));
        let baked = recipe.bake(0).unwrap();
        assert_eq!([recipe.info().unwrap().size, baked.size()], [size.into(); 2]);
        assert_eq!(recipe.bake(2).unwrap().size(), baked.size().level(2));

        let texels = baked.adapt(FormatSet::baseline()).unwrap();
        let is_red = |x: u32| texels.bytes()[4 * x as usize] > 127;
        assert_eq!(
            [0, size[0] / 2 - 2, size[0] / 2 + 2, size[0] - 1].map(is_red),
            [true, true, false, false]
        );
    }
}
