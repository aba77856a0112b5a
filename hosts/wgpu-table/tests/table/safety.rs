//! What a safe program can do wrong.

use std::any::Any;

use bindless_testkit::*;
use bindless_wgpu_table::*;

use crate::instance::{adapter_of, with_instance};
use crate::rig::*;

const COLOR: TextureOptions = TextureOptions::color();

#[test]
fn the_parts_can_be_dropped_in_any_order_with_work_in_flight() {
    with_instance(|instance| {
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let (device, queue) = open(&instance, |_| {});
            let mut table = TextureTable::new(&device, &queue, TableOptions::default()).unwrap();
            let texture = table.stream(solid([64, 64], RED), COLOR).unwrap();
            table.set_pinned(texture, true).unwrap();
            table.add(solid([64, 64], GREEN), COLOR).unwrap();
            let group = table.prepare().unwrap();
            let mut parts: [Option<Box<dyn Any>>; 3] =
                [Some(Box::new((device, queue))), Some(Box::new(table)), Some(Box::new(group))];
            order.into_iter().for_each(|part| parts[part] = None);
        }
    });
}

#[test]
fn a_dropped_encoder_loses_nothing_and_a_frame_outlives_the_table() {
    with_rig(TableOptions::default(), |mut rig| {
        let texture = rig.table.add(solid([4, 4], RED), COLOR).unwrap();
        let quads = [Quad::new(texture, [0, 0], [1, 1])];
        let group = rig.table.prepare().unwrap();
        drop(rig.record(&group, &quads, [1, 1]).encoder);

        let group = rig.table.prepare().unwrap();
        let frame = rig.record(&group, &quads, [1, 1]);
        let (device, queue) = (rig.device.clone(), rig.queue.clone());
        drop((rig, group));
        assert_eq!(frame.finish(&device, &queue), [RED]);
    });
}

#[test]
fn an_outdated_bind_group_stays_valid() {
    with_rig(TableOptions::default(), |mut rig| {
        let kept = rig.table.add(solid([4, 4], RED), COLOR).unwrap();
        let removed = rig.table.add(solid([256, 256], GREEN), COLOR).unwrap();
        let old = rig.table.prepare().unwrap();

        let mut textures = vec![kept, removed];
        for side in 9..40 {
            let mut sampler = Sampler::linear();
            sampler.max_lod = side as f32 / 2.0;
            textures
                .push(rig.table.add(solid([side; 2], BLUE), COLOR.with_sampler(sampler)).unwrap());
        }
        rig.table.remove(removed).unwrap();
        assert_eq!(rig.colors(&textures)[2..], [BLUE; 31]);

        let quads = Vec::from_iter(
            (0..).zip(textures).map(|(x, texture)| Quad::new(texture, [x, 0], [1, 1])),
        );
        let pixels = rig.finish(rig.record(&old, &quads, [33, 1]));
        assert_close(&pixels, &[&[RED][..], &[MISSING; 32]].concat(), 1);
    });
}

#[test]
fn a_lost_device_is_an_error_and_no_panic() {
    with_rig(TableOptions::default(), |mut rig| {
        let texture = rig.table.add(solid([4, 4], RED), COLOR).unwrap();
        let streamed = rig.table.stream(solid([64, 64], GREEN), COLOR).unwrap();
        rig.settle(&[Quad::new(streamed, [0, 0], [8, 8])], [8, 8]);
        rig.device.destroy();
        for side in 1..8 {
            _ = rig.table.update(texture, [0, 0], solid([2, 2], BLUE));
            _ = rig.table.add(solid([side; 2], BLUE), COLOR);
            _ = rig.table.set_pinned(streamed, true);
            assert!(matches!(rig.table.prepare(), Err(Error::Backend(BackendError::DeviceLost))));
            rig.table.wait_for_loads();
            _ = rig.device.poll(wgpu::PollType::Poll);
        }
        let added = rig.table.add(solid([4, 4], BLUE), COLOR);
        assert!(matches!(added, Err(Error::Backend(BackendError::DeviceLost))));
        rig.table.remove(texture).unwrap();
        assert!(TextureTable::new(&rig.device, &rig.queue, TableOptions::default()).is_err());
    });
}

#[test]
fn a_device_without_the_features_or_limits_is_refused_by_name() {
    with_instance(|instance| {
        // A browser's device has no more than this.
        let (plain, queue) =
            pollster::block_on(adapter_of(&instance).request_device(&Default::default())).unwrap();
        let message =
            TextureTable::new(&plain, &queue, TableOptions::default()).unwrap_err().to_string();
        for name in [
            "TEXTURE_BINDING_ARRAY",
            "PARTIALLY_BOUND_BINDING_ARRAY",
            "max_binding_array_elements_per_shader_stage",
        ] {
            assert!(message.contains(name), "{message}");
        }
    });
}

#[test]
fn a_full_array_of_samplers_is_an_error_until_one_is_free() {
    with_instance(|instance| {
        let mut rig = Rig::on(open(&instance, few_slabs), TableOptions::default());
        let with_bias = |step: u8| {
            let mut sampler = Sampler::linear();
            sampler.lod_bias = f32::from(step) / 64.0;
            COLOR.with_sampler(sampler)
        };
        let textures = Vec::from_iter(
            (0..100).map_while(|step| rig.table.add(solid([2, 2], RED), with_bias(step)).ok()),
        );
        assert_eq!(textures.len(), 31);
        let error =
            rig.table.replace(textures[0], solid([2, 2], GREEN), with_bias(200)).unwrap_err();
        assert!(error.to_string().contains("32 different samplers"), "{error}");
        rig.table.remove(textures[1]).unwrap();
        let last = rig.table.add(solid([2, 2], BLUE), with_bias(200)).unwrap();
        assert_eq!(rig.colors(&[textures[0], last]), [RED, BLUE]);
    });
}
