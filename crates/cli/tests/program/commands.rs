use std::collections::HashSet;
use std::path::Path;

use image::{DynamicImage, Rgba, RgbaImage};

use crate::cases::psnr;
use crate::{errors, json, picture, program};

fn colors(picture: &RgbaImage) -> HashSet<[u8; 4]> {
    picture.pixels().map(|pixel| pixel.0).collect()
}

#[track_caller]
fn assert_fails(folder: &Path, arguments: &str, code: i32, cause: &str) {
    let output = program(folder, arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{arguments}: {}", errors(&output));
    assert!(errors(&output).contains(cause), "{arguments}: {}", errors(&output));
}

#[test]
fn info_describes_the_adapter_that_will_be_used() {
    let info = json(Path::new("."), "info");
    let best = &info["adapters"][0];
    assert_eq!((&best["qualifies"], &best["name"]), (&true.into(), &info["chosen"]));
    assert!(best["texture_capacity"].as_u64().unwrap() > 0);
    assert!(best["formats"].as_array().unwrap().contains(&"Rgba8Srgb".into()));
}

#[test]
fn failures_exit_with_1_and_wrong_usage_with_2() {
    let folder = tempfile::tempdir().unwrap();
    RgbaImage::from_fn(64, 64, |x, y| Rgba([(x * y) as u8; 4]))
        .save(folder.path().join("whole.png"))
        .unwrap();
    let whole = std::fs::read(folder.path().join("whole.png")).unwrap();
    std::fs::write(folder.path().join("cut.png"), &whole[..whole.len() / 2]).unwrap();
    std::fs::create_dir(folder.path().join("nothing")).unwrap();
    for (arguments, code, cause) in [
        ("texture absent.png --out a.png", 1, "absent.png"),
        ("texture whole.png --level 7 --out a.png", 1, "levels 0 to 6"),
        ("texture whole.png --out no/such/folder.png", 1, "folder.png"),
        ("view cut.png --size 64x64 --out a.png", 1, "cut.png"),
        ("view nothing --out a.png", 1, "no images"),
        ("info --device no-such-gpu", 1, "no-such-gpu"),
        ("stress --textures 9 --capacity 4", 1, "capacity of 4"),
        ("demo no-such-scene", 2, "no-such-scene"),
        ("demo --size 0x4", 2, "--size"),
        ("demo --texture-size 16385", 2, "--texture-size"),
        ("stress --textures 0", 2, "--textures"),
        ("view", 2, "PATH"),
    ] {
        assert_fails(folder.path(), arguments, code, cause);
    }
}

/// On Windows these variables do not hide the drivers from an elevated process, nor under Wine.
#[test]
#[cfg(not(windows))]
fn no_driver_is_an_error_and_no_panic() {
    let mut command = program(Path::new("."), "info");
    let output = command
        .env("VK_ICD_FILENAMES", "none.json")
        .env("VK_DRIVER_FILES", "none.json")
        .output()
        .unwrap();
    assert_eq!(
        (output.status.code(), errors(&output).trim()),
        (Some(1), "error: no Vulkan driver is installed")
    );
}

#[test]
fn an_output_that_is_named_like_another_format_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    RgbaImage::new(2, 2).save(folder.path().join("a.png")).unwrap();
    for (name, warns) in [("b.ktx2", true), ("b.PNG", false)] {
        let output = program(folder.path(), "texture a.png --out").arg(name).output().unwrap();
        assert!(output.status.success() && folder.path().join(name).exists());
        assert_eq!(errors(&output).contains("is a PNG file"), warns, "{}", errors(&output));
    }
}

#[test]
fn texture_returns_the_files_pixels_and_its_mips() {
    let folder = tempfile::tempdir().unwrap();
    let source = RgbaImage::from_fn(256, 3, |x, y| {
        Rgba([x as u8, 255 - x as u8, (x * y) as u8, (x * 7) as u8])
    });
    let color = DynamicImage::from(source);
    for source in [color.to_luma8().into(), color] {
        source.save(folder.path().join("ramp.png")).unwrap();
        let (kind, source) = (source.color(), source.into_rgba8());
        for flag in ["", "--data"] {
            let sampled = picture(folder.path(), &format!("texture ramp.png {flag}"));
            assert_eq!(sampled.dimensions(), source.dimensions());
            let mut channels = sampled.iter().zip(source.iter());
            assert!(channels.all(|(a, b)| a.abs_diff(*b) <= 1), "{kind:?} {flag}");
        }
    }

    RgbaImage::from_fn(2, 2, |x, y| Rgba([(x ^ y) as u8 * 255, 0, 0, 255]))
        .save(folder.path().join("checker.png"))
        .unwrap();
    for (flag, red) in [("", 188), ("--data", 128)] {
        let level = picture(folder.path(), &format!("texture checker.png --level 1 {flag}"));
        assert!(level.dimensions() == (1, 1) && level[(0, 0)][0].abs_diff(red) <= 1, "{level:?}");
    }
}

#[test]
fn stress_verifies_under_churn_and_under_a_budget() {
    let report = json(
        Path::new("."),
        "stress --textures 500 --objects 900 --churn 64 --moving 9 --frames 12 --size 128x96 --verify",
    );
    assert_eq!(
        ["textures", "objects", "draw_calls", "wrong_cells"]
            .map(|key| report[key].as_u64().unwrap()),
        [500, 900, 1, 0]
    );
    for figure in ["/upload_ms", "/host_ms/p50", "/host_ms/p99", "/frame_ms/p50", "/frame_ms/p99"] {
        assert!(report.pointer(figure).unwrap().as_f64().unwrap() > 0.0, "{figure}");
    }

    let report = json(
        Path::new("."),
        "stress --textures 64 --texture-size 256 --budget 1 --churn 2 --size 512x512 --verify",
    );
    let [budget, peak, source] = ["budget_bytes", "peak_texture_bytes", "source_bytes"]
        .map(|key| report[key].as_u64().unwrap());
    assert!(
        report["wrong_cells"] == 0 && peak <= budget && budget == 1 << 20 && source > 20 * budget,
        "{report}"
    );
}

#[test]
fn every_demo_draws_and_draws_the_same_again() {
    let scenes = json(Path::new("."), "demo --list")["scenes"].as_array().unwrap().clone();
    assert_eq!(scenes.len(), 7);
    for scene in scenes {
        let arguments = format!(
            "demo {} --textures 600 --texture-size 32 --frames 6 --size 160x90",
            scene.as_str().unwrap()
        );
        let [first, second] = [(); 2].map(|()| picture(Path::new("."), &arguments));
        assert!(colors(&first).len() > 100, "{scene} is nearly blank");
        assert!(first == second, "{scene} differs between runs");
    }
}

#[test]
fn view_makes_a_virtual_texture_of_an_image_that_is_large_against_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let noise =
        RgbaImage::from_fn(1100, 1100, |x, y| Rgba([(x * y) as u8, x as u8, (y * 40) as u8, 255]));
    noise.save(folder.path().join("map.png")).unwrap();
    let view = |flags: &str| {
        let close_up = "--size 96x64 --eye 0.045,0,0.05 --target 0.045,0,0";
        picture(folder.path(), &format!("view map.png {close_up} {flags}"))
    };
    let whole = view("--resident");
    for flags in ["--budget 4", "--budget 4 --split-samplers"] {
        assert!(psnr(&view(flags), &whole) > 40.0, "{flags}");
    }
    assert!(psnr(&view("--budget 4 --skip-levels 2"), &whole) < 30.0);
    // Two tiles meet in the view, and so two shades of the chequerboard.
    assert_eq!(["--budget 4 --levels", "--levels"].map(|flags| colors(&view(flags)).len()), [2, 1]);
}

#[test]
fn the_city_hides_nearly_all_of_itself_and_looks_the_same_without_occlusion() {
    let folder = tempfile::tempdir().unwrap();
    let [(culled, with), (whole, without)] = ["", "--no-occlusion"].map(|flag| {
        let report =
            json(folder.path(), format!("demo city --size 320x180 --out city.png {flag}").trim());
        let counts =
            ["visible_objects", "occluded_objects"].map(|key| report[key].as_u64().unwrap());
        (std::fs::read(folder.path().join("city.png")).unwrap(), counts)
    });
    assert!(culled == whole);
    assert_eq!(without, [with[0] + with[1], 0]);
    assert!(without[0] > 200_000 && with[0] < 5000, "{with:?}");
}

#[test]
fn no_face_of_a_sky_is_mirrored_or_turned() {
    // A DDS cube of 8x8 RGBA. Blue numbers the face, red marks its left and green its top.
    let mut header = [0_u32; 32];
    header[..5].copy_from_slice(&[u32::from_le_bytes(*b"DDS "), 124, 0x1007, 8, 8]);
    header[19..29].copy_from_slice(&[
        32,
        0x41,
        0,
        32,
        0xff,
        0xff00,
        0xff_0000,
        0xff00_0000,
        0x1008,
        0xfe00,
    ]);
    let texel = |face: u32, x: u32, y: u32| {
        [u8::from(x < 4) * 255, u8::from(y < 4) * 255, face as u8 * 40, 255]
    };
    let texels = (0..6 * 64).flat_map(|at| texel(at / 64, at % 8, at / 8 % 8));
    let folder = tempfile::tempdir().unwrap();
    let bytes: Vec<_> = header.into_iter().flat_map(u32::to_le_bytes).chain(texels).collect();
    std::fs::write(folder.path().join("sky.dds"), bytes).unwrap();

    for (face, ahead) in (0..).zip(["1,0,0", "-1,0,0", "0,1,0", "0,-1,0", "0,0,-1", "0,0,1"]) {
        let seen = picture(
            folder.path(),
            &format!("view --sky sky.dds --size 8x8 --eye 0,0,0 --target {ahead}"),
        );
        for (x, y) in [(1, 1), (6, 1), (1, 6), (6, 6)] {
            assert_eq!(seen.get_pixel(x, y).0, texel(face, x, y), "face {face} at {x}, {y}");
        }
    }
}

#[test]
fn the_streamed_gallery_looks_like_the_resident_one() {
    let [streamed, resident] = ["--budget 4", "--resident"].map(|flag| {
        picture(
            Path::new("."),
            &format!("demo gallery --textures 64 --texture-size 256 --still --size 320x180 {flag}"),
        )
    });
    assert!(streamed.iter().zip(resident.iter()).all(|(a, b)| a.abs_diff(*b) <= 2));
}

/// Windows and macOS always have a display.
#[test]
#[cfg(target_os = "linux")]
fn without_a_display_a_png_is_written_and_none_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["bindless-samplers.png", "bindless-samplers-2.png"] {
        assert_eq!(json(folder.path(), "demo samplers --size 64x36")["out"], name);
        assert_eq!(image::image_dimensions(folder.path().join(name)).unwrap(), (64, 36));
    }
}

#[test]
fn view_shows_every_image_of_a_folder_and_survives_a_bad_one() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("below")).unwrap();
    let expected: Vec<_> = (0..9).map(|number| [number * 30, 255, 0, 255]).collect();
    for (number, color) in (0..).zip(&expected) {
        let path = folder
            .path()
            .join(if number % 2 == 0 { "below" } else { "." })
            .join(format!("{number}.PNG"));
        RgbaImage::from_pixel(10 + number * 20, 40, Rgba(*color))
            .save_with_format(path, image::ImageFormat::Png)
            .unwrap();
    }
    std::fs::write(folder.path().join("broken.jpg"), "not a picture").unwrap();
    std::fs::write(folder.path().join("notes.txt"), "not a picture either").unwrap();
    for flag in ["", "--resident"] {
        let shown = colors(&picture(folder.path(), &format!("view . --size 320x180 {flag}")));
        assert!(
            expected.iter().chain([&[255, 0, 255, 255]]).all(|color| shown.contains(color)),
            "{flag}: {shown:?}"
        );
    }
}
