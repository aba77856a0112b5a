//! The host time of a still frame, in which every entity has a material and a texture of its own.

use std::fs;
use std::path::Path;
use std::time::Duration;

use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bindless_bevy_streaming::TextureStreamingPlugin;
use serde_json::{Value, json};

use crate::Arguments;
use crate::support::files::png;
use crate::support::game::Game;
use crate::support::pictures::bricks;

const ROUNDS: u32 = 40;
const FRAMES_PER_ROUND: u32 = 10;

/// Two apps in one process take turns, so that both meet the same machine.
pub(crate) fn run(mut arguments: Arguments) -> Result<Value> {
    let count = arguments.value("--entities")?.unwrap_or(10_000);
    arguments.rest::<0>()?;
    let (folder, picture) = (tempfile::tempdir()?, png(&bricks(16, 16, 0)));
    (0..count)
        .try_for_each(|index| fs::write(folder.path().join(format!("{index}.png")), &picture))?;
    let mut games = [false, true].map(|is_streamed| start(folder.path(), count, is_streamed));
    let still = compare(&mut games, |_, _| ())?;
    let moving = compare(&mut games, |game, frame| game.move_camera(pose(count, frame)))?;
    Ok(json!({ "entities": count, "still": still, "moving_camera": moving }))
}

fn pose(count: u32, frame: u32) -> Transform {
    let side = (count as f32).sqrt();
    Transform::from_xyz(side / 2.0 + frame as f32 * 0.01, side / 2.0, 1.4 * side)
}

fn start(folder: &Path, count: u32, is_streamed: bool) -> Game {
    let mut app = App::new();
    app.add_plugins(
        crate::plugins(folder).disable::<LogPlugin>().disable::<PipelinedRenderingPlugin>(),
    );
    if is_streamed {
        app.add_plugins(TextureStreamingPlugin::default());
    }
    let mut game = Game::start(app, [1024; 2]);
    game.move_camera(pose(count, 0));
    let (server, side) = (game.server(), count.isqrt());
    let images =
        Vec::from_iter((0..count).map(|index| server.load::<Image>(format!("{index}.png"))));
    game.until(|_| images.iter().all(|image| server.is_loaded(image)));
    let world = game.world();
    let mesh = Mesh3d(world.add_asset(Rectangle::default()));
    for (index, image) in (0..).zip(&images) {
        let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(image.clone()));
        let transform = Transform::from_xyz((index % side) as f32, (index / side) as f32, 0.0);
        world.spawn((mesh.clone(), material, transform));
    }
    game.frames(5);
    game.settle();
    assert_eq!(game.statistics().needed_textures, if is_streamed { count as usize } else { 0 });
    game.forget_bindings();
    game.frames(5);
    game
}

fn compare(games: &mut [Game; 2], change: impl Fn(&mut Game, u32)) -> Result<Value> {
    let mut times = [Duration::ZERO; 2];
    for _ in 0..ROUNDS {
        for (game, time) in games.iter_mut().zip(&mut times) {
            let start = cpu_time()?;
            for frame in 0..FRAMES_PER_ROUND {
                change(game, frame);
                game.frames(1);
            }
            *time += cpu_time()? - start;
        }
    }
    let [plain, streamed] =
        times.map(|time| 1e3 * time.as_secs_f64() / f64::from(ROUNDS * FRAMES_PER_ROUND));
    Ok(json!({ "plain_ms": plain, "streamed_ms": streamed, "ratio": streamed / plain }))
}

/// The CPU time of all the process's threads, as Linux tells it.
fn cpu_time() -> Result<Duration> {
    let mut total = Duration::ZERO;
    for thread in fs::read_dir("/proc/self/task")? {
        let figures = fs::read_to_string(thread?.path().join("schedstat"))?;
        total += Duration::from_nanos(figures.split(' ').next().unwrap_or_default().parse()?);
    }
    Ok(total)
}
