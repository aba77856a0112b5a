//! Files: loaded at once, in parallel, in the background, and again when they change.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bindless_renderer::*;
use bindless_testkit::*;
use tempfile::TempDir;

const COLOR: TextureOptions = TextureOptions::color();

fn write(folder: &TempDir, name: &str, side: u32, color: Pixel) -> PathBuf {
    let path = folder.path().join(name);
    solid([side, side], color).save(&path).unwrap();
    path
}

/// A host's job system that runs nothing until it is told to.
#[derive(Clone, Default)]
pub(crate) struct HeldJobs(Arc<Mutex<Vec<Job>>>);

type Job = Box<dyn FnOnce() + Send>;

impl JobSystem for HeldJobs {
    fn spawn(&self, job: Job) {
        self.0.lock().unwrap().push(job);
    }
}

impl HeldJobs {
    /// Returns how many jobs there were.
    pub(crate) fn run(&self) -> usize {
        let jobs = std::mem::take(&mut *self.0.lock().unwrap());
        jobs.into_iter().map(|job| job()).count()
    }
}

fn state(renderer: &Renderer, texture: TextureHandle) -> TextureState {
    renderer.textures().status(texture).unwrap().state
}

#[test]
fn files_load_from_a_path_from_bytes_and_in_parallel() {
    let folder = tempfile::tempdir().unwrap();
    let mut paths: Vec<_> = (0..20)
        .map(|number| write(&folder, &format!("{number}.png"), 8, numbered(number)))
        .collect();
    paths[7] = folder.path().join("absent.png");
    with_renderer(small(), |renderer| {
        let (mut textures, mut done) = (renderer.textures_mut(), Vec::new());
        let mut results = textures.load_all(&paths, COLOR, |index| done.push(index));
        done.sort_unstable();
        assert_eq!(done, (0..20).collect::<Vec<_>>());
        assert!(results.remove(7).unwrap_err().to_string().contains("absent.png"));
        results.push(textures.load(&paths[1], COLOR));
        results.push(textures.load_bytes(&std::fs::read(&paths[2]).unwrap(), COLOR));

        let handles: Vec<_> = results.into_iter().map(Result::unwrap).collect();
        let expected: Vec<_> = (0..7).chain(8..20).chain([1, 2]).map(numbered).collect();
        assert_eq!(Strip::of(renderer, &handles).colors(renderer), expected);
    });
}

#[test]
fn a_background_load_draws_its_placeholder_until_it_is_ready_or_has_failed() {
    let (folder, jobs) = (tempfile::tempdir().unwrap(), HeldJobs::default());
    let paths = [write(&folder, "red.png", 8, RED), folder.path().join("absent.png")];
    with_renderer(small().with_jobs(Arc::new(jobs.clone())), |renderer| {
        let good = renderer
            .textures_mut()
            .load_in_background(&paths[0], COLOR.with_placeholder(BLUE))
            .unwrap();
        let bad = renderer.textures_mut().load_in_background(&paths[1], COLOR).unwrap();
        let strip = Strip::of(renderer, &[good, bad]);
        assert_close(&strip.colors(renderer), &[BLUE, GREY], 1);
        assert_eq!([good, bad].map(|texture| state(renderer, texture)), [TextureState::Loading; 2]);

        assert_eq!(jobs.run(), 2);
        assert_close(&strip.colors(renderer), &[RED, MISSING], 1);
        assert_eq!(
            [good, bad].map(|texture| state(renderer, texture)),
            [TextureState::Ready, TextureState::Failed]
        );
        assert!(renderer.textures().error(bad).unwrap().to_string().contains("absent.png"));
    });
}

#[test]
fn replacing_or_removing_cancels_a_background_load() {
    let (folder, jobs) = (tempfile::tempdir().unwrap(), HeldJobs::default());
    let path = write(&folder, "red.png", 8, RED);
    with_renderer(small().with_jobs(Arc::new(jobs.clone())), |renderer| {
        let [replaced, removed] =
            [(); 2].map(|()| renderer.textures_mut().load_in_background(&path, COLOR).unwrap());
        let strip = Strip::of(renderer, &[replaced, removed]);
        jobs.run();
        renderer.textures_mut().replace(replaced, solid([1, 1], GREEN), COLOR).unwrap();
        renderer.textures_mut().remove(removed).unwrap();
        assert_close(&strip.colors(renderer), &[GREEN, MISSING], 1);
        assert_eq!(renderer.statistics().resources.resident_textures, 1);
    });
}

#[test]
fn a_target_whose_file_changes_size_is_drawn_to_at_the_size_that_it_has() {
    let folder = tempfile::tempdir().unwrap();
    let jobs = HeldJobs::default();
    with_renderer(small().with_jobs(Arc::new(jobs.clone())), |renderer| {
        let strip = Strip::of(renderer, &[TextureHandle::WHITE]);
        let target = renderer.textures_mut().load(write(&folder, "a.png", 4, RED), COLOR).unwrap();
        write(&folder, "a.png", 64, GREEN);
        renderer.textures_mut().reload(target).unwrap();
        jobs.run();
        renderer.render_to_texture(&strip.camera(), target).unwrap();
        assert_eq!(pixels(&renderer.textures_mut().read(target, 0).unwrap()), [WHITE; 64 * 64]);
    });
}

#[test]
fn thumbnails_that_are_each_drawn_to_a_new_texture_get_their_uploads() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = small();
    options.upload_bytes_per_frame = 32 << 10;
    with_renderer(options, |renderer| {
        let strip = Strip::new(renderer, 1);
        let object = strip.show(renderer, 0, TextureHandle::WHITE);
        for color in [RED, GREEN, BLUE, RED] {
            let mut textures = renderer.textures_mut();
            let shown = textures.load_in_background(write(&folder, "a.png", 64, color), COLOR);
            let target = textures.add(solid([1, 1], BLACK), COLOR).unwrap();
            renderer.objects_mut().set_texture(object, shown.unwrap()).unwrap();
            renderer.wait_for_loads();
            renderer.render_to_texture(&strip.camera(), target).unwrap();
            assert_eq!(pixels(&renderer.textures_mut().read(target, 0).unwrap()), [color]);
        }
    });
}

#[test]
fn background_uploads_keep_to_their_bytes_per_frame() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = small();
    options.upload_bytes_per_frame = 32 << 10;
    with_renderer(options, |renderer| {
        let strip = Strip::new(renderer, 1);
        strip.colors(renderer);
        let texture = renderer
            .textures_mut()
            .load_in_background(write(&folder, "large.png", 256, RED), COLOR.with_mips(Mips::Cpu))
            .unwrap();
        strip.show(renderer, 0, texture);
        renderer.wait_for_loads();
        let mut frames = 0;
        while state(renderer, texture) == TextureState::Loading {
            renderer.render_offscreen(&strip.camera(), [1, 1]).unwrap();
            assert!(renderer.statistics().resources.uploaded_bytes <= 34 << 10);
            frames += 1;
        }
        assert_eq!((frames, strip.colors(renderer)), (11, vec![RED]));
    });
}

/// File events arrive when they will, so this polls. The limit only turns a hang into a failure.
pub(crate) fn render_until(
    renderer: &mut Renderer,
    strip: Strip,
    is_done: impl Fn(&Renderer, &[Pixel]) -> bool,
) -> Vec<Pixel> {
    let start = Instant::now();
    loop {
        renderer.settle(&strip.camera(), strip.size(1)).unwrap();
        let colors = strip.colors(renderer);
        if is_done(renderer, &colors) {
            return colors;
        }
        assert!(start.elapsed() < Duration::from_secs(120), "still {colors:?}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_watched_file_reloads_and_a_broken_one_keeps_the_old_picture() {
    let folder = tempfile::tempdir().unwrap();
    let path = write(&folder, "wall.png", 8, RED);
    with_renderer(small(), |renderer| {
        let mut textures = renderer.textures_mut();
        let watched = [
            textures.load(&path, COLOR.watched()).unwrap(),
            textures.load_in_background(&path, COLOR.watched()).unwrap(),
            textures.stream_file(&path, COLOR.watched()).unwrap(),
        ];
        let unwatched = textures.load(&path, COLOR).unwrap();
        let strip = Strip::of(renderer, &[watched[0], watched[1], watched[2], unwatched]);
        render_until(renderer, strip, |_, colors| colors == [RED; 4]);

        std::fs::rename(write(&folder, "saved.png", 32, GREEN), &path).unwrap();
        render_until(renderer, strip, |_, colors| colors == [GREEN, GREEN, GREEN, RED]);

        let whole = std::fs::read(&path).unwrap();
        std::fs::write(&path, &whole[..whole.len() / 2]).unwrap();
        let all_failed = |renderer: &Renderer, _: &[Pixel]| {
            watched.iter().all(|&texture| state(renderer, texture) == TextureState::Failed)
        };
        assert_eq!(render_until(renderer, strip, all_failed), [GREEN, GREEN, GREEN, RED]);
        assert!(renderer.textures().error(watched[0]).unwrap().to_string().contains("wall.png"));

        write(&folder, "wall.png", 4, BLUE);
        render_until(renderer, strip, |_, colors| colors == [BLUE, BLUE, BLUE, RED]);
        assert!(watched.iter().all(|&texture| renderer.textures().error(texture).is_none()));
    });
}

#[test]
fn a_small_background_load_passes_a_large_one() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), small());
    options.upload_bytes_per_frame = 32 << 10;
    options.jobs = Some(Arc::new(|job: Job| job()));
    with_renderer(options, |renderer| {
        let [large, little] = [512, 8].map(|side| {
            let path = write(&folder, "picture.png", side, RED);
            let texture = renderer.textures_mut().load_in_background(path, COLOR).unwrap();
            renderer.render_offscreen(&Camera::perspective(1.0), [1, 1]).unwrap();
            texture
        });
        assert_eq!(
            [large, little].map(|it| state(renderer, it)),
            [TextureState::Loading, TextureState::Ready]
        );
    });
}
