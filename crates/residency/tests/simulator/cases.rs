//! Scenes with a known right result.

use bindless_residency::*;

use crate::device::Driver;
use crate::game::{Game, MIB, Setup, Sight};
use crate::source::File;
use crate::workers::Speed;

/// With its mips and its mip tail, a texture of 1024x1024.
const LARGE: u64 = 5_615_104;

fn squares(keys: &[Key], side: f32) -> Vec<Sight> {
    keys.iter().map(|&key| Sight::square(key, side)).collect()
}

fn all_at(game: &Game, keys: &[Key], level: u32) -> bool {
    keys.iter().all(|&key| game.level(key) == Some(level))
}

fn all_show(game: &Game, keys: &[Key]) -> bool {
    keys.iter().all(|&key| game.level(key).is_some())
}

#[test]
fn a_swaying_camera_in_a_tight_budget_comes_to_rest_with_no_blank() {
    for (setup, period) in
        Setup::with_budget(20 * MIB).variations().zip([30, 47, 90, 160].repeat(2))
    {
        let mut game = Game::new(setup);
        let keys = game.stream(36, File::new([1024; 2]));
        let mut settled = 0;
        for frame in 0..10 * period {
            let sway = (frame as f32 / period as f32 * std::f32::consts::TAU).sin();
            // The first and last textures leave the view in turn, and the others cross a level.
            let in_view = &keys[usize::from(sway > 0.5)..36 - usize::from(sway < -0.5)];
            let sights = (0..).zip(in_view).map(|(n, &key)| {
                Sight::square(key, 512.0 + 200.0 * sway * if n % 2 == 0 { 1.0 } else { -1.0 })
            });
            game.frame(&Vec::from_iter(sights));
            assert!(frame < period.max(40) || all_show(&game, &keys), "{setup:?}, frame {frame}");
            settled = if frame <= 3 * period { game.activity() } else { settled };
        }
        assert_eq!((game.activity(), game.blanks), (settled, 0), "{setup:?}, period {period}");
    }
}

#[test]
fn what_stays_in_view_only_blurs_under_a_falling_budget_a_turn_and_a_video() {
    for setup in Setup::with_budget(14 * LARGE).variations() {
        let mut game = Game::new(setup);
        let keys = game.stream(16, File::new([1024; 2]));
        game.frames_until(&squares(&keys[..12], 1000.0), |game| all_at(game, &keys[..12], 0));
        game.set_budget(7 * LARGE);
        game.run(60, &squares(&keys[..12], 1000.0));
        game.run(60, &squares(&keys, 1000.0));
        game.play_video(8 * MIB, 5);
        game.run(60, &squares(&keys, 1000.0));
        for budget in [MIB, 100 << 10, 16 << 10] {
            game.stop_video();
            game.run(10, &squares(&keys, 1000.0));
            game.set_budget(budget);
            game.run(40, &squares(&keys, 1000.0));
            assert!(game.device.usage().streamed_bytes <= budget && all_show(&game, &keys));
        }
        assert_eq!(game.blanks, 0);
    }
}

#[test]
fn a_level_that_does_not_fit_beside_the_next_is_read_once_and_never_blank() {
    for setup in Setup::with_budget(LARGE + LARGE / 6).variations() {
        let mut game = Game::new(setup);
        let keys = game.stream(1, File::new([1024; 2]));
        game.frames_until(&squares(&keys, 500.0), |game| all_at(game, &keys, 1));
        game.frames_until(&squares(&keys, 1000.0), |game| all_at(game, &keys, 0));
        assert_eq!((game.reads(keys[0]), game.blanks), (2, 0));
    }
}

#[test]
fn after_a_cut_every_mip_tail_shows_before_any_large_level() {
    let mut game = Game::new(Setup::with_budget(1024 * MIB));
    let keys = game.stream(64, File::new([1024; 2]));
    let view = squares(&keys, 1000.0);
    let shown = game.frames_until(&view, |game| {
        assert!(keys.iter().all(|&key| game.level(key) != Some(0)));
        all_show(game, &keys)
    });
    let sharp = shown + game.frames_until(&view, |game| all_at(game, &keys, 0));
    assert!(shown <= 8 && sharp <= 56, "{shown} and {sharp} frames");
}

#[test]
fn a_file_that_is_decoded_whole_is_read_once_and_shows_its_tail_first() {
    let mut game = Game::new(Setup::with_budget(1024 * MIB));
    let keys = game.stream(8, File::new([2048; 2]).decoded_whole());
    let view = squares(&keys, 2000.0);
    game.frames_until(&view, |game| keys.iter().any(|&key| game.level(key) == Some(5)));
    game.frames_until(&view, |game| all_at(game, &keys, 0));
    assert!(keys.iter().all(|&key| game.reads(key) == 1));
}

#[test]
fn a_view_that_is_drawn_every_30th_frame_loads_from_slow_sources_and_keeps_its_share() {
    let mut game = Game::new(Setup { speed: Speed::taking(20), ..Setup::with_budget(4 * LARGE) });
    let keys = game.stream(9, File::new([1024; 2]));
    let mut settled = 0;
    for frame in 0..900 {
        game.frame(&squares(&keys[usize::from(frame % 30 != 0)..], 1000.0));
        settled = if frame <= 300 { game.activity() } else { settled };
    }
    assert!(game.level(keys[0]) <= Some(1) && all_show(&game, &keys));
    assert_eq!(game.activity(), settled);
}

#[test]
fn a_wall_keeps_its_level_beside_specks_that_ask_for_level_0() {
    let mut game = Game::new(Setup::with_budget(LARGE + LARGE / 4));
    let keys = game.stream(4, File::new([1024; 2]));
    let speck = |&key| Sight { key, texels: 1e9, pixels: 4 };
    let view = Vec::from_iter(keys[1..].iter().map(speck).chain([Sight::square(keys[0], 1000.0)]));
    game.run(80, &view);
    assert!(
        game.level(keys[0]) == Some(0) && keys[1..].iter().all(|&key| game.level(key) > Some(1))
    );
}

#[test]
fn what_a_pinned_giant_cannot_use_goes_to_the_others() {
    let mut game = Game::new(Setup::with_budget(80 * MIB));
    let giant = game.add(Kind::Streamed, File::new([4096; 2]));
    game.pin(giant, true);
    let keys = game.stream(8, File::new([1024; 2]));
    game.frames_until(&squares(&keys, 1000.0), |it| {
        all_at(it, &keys, 0) && all_at(it, &[giant], 1)
    });
}

#[test]
fn streaming_goes_on_beside_a_video_that_is_replaced_or_reloaded_in_every_frame() {
    for setup in Setup::with_budget(64 * MIB).variations() {
        let mut game = Game::new(setup);
        let keys = game.stream(9, File::new([1024; 2]));
        game.play_video(8 * MIB, 1);
        for _ in 0..150 {
            game.save(keys[0], game.file(keys[0]));
            game.frame(&squares(&keys, 1000.0));
        }
        assert!(keys.iter().all(|&key| game.level(key).is_some_and(|level| level <= 1)));
        let shown = game.device.shown(keys[0]).unwrap().file.edition;
        assert!(shown > 110 && game.blanks == 0, "{setup:?} shows edition {shown}");
    }
}

#[test]
fn after_a_teleport_each_texture_is_read_once() {
    for setup in Setup::with_budget(3 * MIB + MIB / 2).variations() {
        let mut game = Game::new(setup);
        let keys = game.stream(16, File::new([256; 2]));
        for room in keys.chunks(8) {
            game.run(60, &squares(room, 200.0));
            assert!(all_at(&game, room, 0) && room.iter().all(|&key| game.reads(key) == 1));
        }
    }
}

#[test]
fn background_loads_keep_the_limit_on_ram_and_let_streaming_through() {
    let mut game = Game::new(Setup::with_budget(4096 * MIB));
    let files = Vec::from_iter((0..16).map(|_| game.add(Kind::Loaded, File::new([4096; 2]))));
    let keys = game.stream(4, File::new([512; 2]));
    let view = squares(&keys, 500.0);
    assert!(game.frames_until(&view, |game| all_at(game, &keys, 0)) < 12);
    game.frames_until(&view, |game| all_at(game, &files, 0));
    assert!(files.iter().all(|&key| game.reads(key) == 1));
}

#[test]
fn a_long_backlog_of_background_loads_holds_up_no_texture_in_view() {
    let speed = Speed { frames: [0, 0], jobs_per_frame: 2 };
    let mut game = Game::new(Setup { speed, ..Setup::with_budget(64 * MIB) });
    let files = Vec::from_iter((0..400).map(|_| game.add(Kind::Loaded, File::new([16; 2]))));
    let keys = game.stream(1, File::new([512; 2]));
    game.policy.hint_mip_tail(keys[0]);
    assert!(game.frames_until(&squares(&keys, 50.0), |game| all_at(game, &keys, 3)) < 12);
    assert!(game.frames_until(&squares(&keys, 500.0), |game| all_at(game, &keys, 0)) < 12);
    game.frames_until(&squares(&keys, 500.0), |game| all_at(game, &files, 0));
}

#[test]
fn a_video_can_be_prefetched_and_counts_as_loaded() {
    let mut game = Game::new(Setup::with_budget(64 * MIB));
    let keys = game.stream(2, File::new([512, 64]));
    let hint = game.policy.open_hint(99);
    game.policy.add_to_hint(hint, keys[1], Wanted::Level(0));
    game.policy.set_listing(hint, Listing::Complete);
    for _ in 0..30 {
        keys.iter().for_each(|&key| game.save(key, game.file(key)));
        game.frame(&squares(&keys[..1], 500.0));
    }
    assert!(all_at(&game, &keys, 0) && game.policy.has_what_is_needed());
    assert_eq!(game.policy.hint_state(hint), PrefetchState::Ready);
}

#[test]
fn mip_tails_that_nearly_fill_the_budget_make_room_without_exceeding_it() {
    for setup in Setup::with_budget(MIB).variations() {
        let mut game = Game::new(setup);
        let keys = game.stream(5, File::new([64; 2]));
        game.frames_until(&squares(&keys[..4], 60.0), |game| all_at(game, &keys[..4], 0));
        game.set_budget(game.device.usage().streamed_bytes + 1000);
        for _ in 0..100 {
            game.frame(&squares(&keys, 60.0));
            assert!(game.device.is_within_budget(), "{setup:?}");
        }
        assert!(keys.iter().all(|&key| matches!(game.level(key), Some(0 | 1))), "{setup:?}");
        assert!(game.policy.is_settled() && game.blanks == 0, "{setup:?}");
    }
}

#[test]
fn no_texture_is_lowered_to_a_level_that_costs_more() {
    let mut game = Game::new(Setup { driver: Driver::Apple, ..Setup::with_budget(MIB) });
    let keys = game.stream(8, File::new([64; 2]));
    game.run(20, &squares(&keys, 60.0));
    game.set_budget(16 << 10);
    game.run(40, &squares(&keys, 4.0));
    assert!(keys.iter().all(|&key| matches!(game.level(key), Some(1 | 2))) && game.blanks == 0);
}

#[test]
fn a_prefetched_view_is_sharp_in_its_first_frame() {
    for setup in Setup::with_budget(10 * LARGE).variations() {
        let mut game = Game::new(setup);
        let keys = game.stream(16, File::new([1024; 2]));
        let (old, now, next) = (&keys[..8], &keys[8..12], &keys[12..]);
        game.run(60, &squares(old, 1000.0));
        game.run(60, &squares(now, 1000.0));
        let hint = game.policy.open_hint(200);
        next.iter().for_each(|&key| _ = game.policy.add_to_hint(hint, key, Wanted::Level(0)));
        game.policy.set_listing(hint, Listing::Complete);
        game.frames_until(&squares(now, 1000.0), |game| {
            assert!(all_at(game, now, 0));
            game.policy.hint_state(hint) != PrefetchState::Loading
        });
        assert!(game.policy.hint_state(hint) == PrefetchState::Ready && all_at(&game, next, 0));
        let before = game.activity();
        game.run(220, &squares(next, 1000.0));
        assert_eq!(
            (game.activity(), game.policy.hint_state(hint)),
            (before, PrefetchState::Expired)
        );
    }
}

#[test]
fn a_hint_takes_nothing_from_the_view_and_gives_way_to_it() {
    let mut game = Game::new(Setup::with_budget(5 * LARGE));
    let keys = game.stream(8, File::new([1024; 2]));
    game.run(40, &squares(&keys[..3], 1000.0));
    let hint = game.policy.open_hint(1000);
    keys[4..].iter().for_each(|&key| _ = game.policy.add_to_hint(hint, key, Wanted::Level(0)));
    game.policy.set_listing(hint, Listing::Complete);
    game.frames_until(&squares(&keys[..3], 1000.0), |game| {
        assert!(all_at(game, &keys[..3], 0));
        game.policy.hint_state(hint) == PrefetchState::Partial
    });
    assert!(all_at(&game, &keys[4..], 1));
    game.frames_until(&squares(&keys[..4], 1000.0), |game| all_at(game, &keys[..4], 0));
}

#[test]
fn a_frame_costs_the_same_however_many_textures_are_registered_or_were_seen() {
    let calls = [0, 3000].map(|others| {
        let mut game = Game::new(Setup::with_budget(1024 * MIB));
        let keys = game.stream(8 + others, File::new([16; 2]));
        keys.chunks(500).for_each(|keys| game.run(20, &squares(keys, 16.0)));
        game.run(40, &squares(&keys[..8], 16.0));
        let before = game.device.calls.get();
        game.run(10, &squares(&keys[..8], 16.0));
        (
            game.device.calls.get() - before,
            game.policy.statistics().needed,
            game.policy.is_settled(),
        )
    });
    assert_eq!(calls[0], calls[1]);
}
