//! From finished loads to resident textures.

use bindless_device::internal::Timeline;

use super::activity::Errand;
use super::source::{Delivery, Description};
use super::{Average, Streamer};
use crate::error::Error;
use crate::handle::Key;
use crate::table::{Account, Table};
use crate::texture::{Chain, PreparedTexture};

/// Making an image costs the render thread some microseconds, so a frame makes only so many.
const MOST_IMAGES_PER_FRAME: usize = 128;

impl Streamer {
    /// Takes in the loads that have finished or, with `wait`, all of them.
    pub(crate) fn receive(&mut self, wait: bool, table: &mut Table, timeline: &mut Timeline) {
        let mut images = 0;
        while let Some((key, delivery)) = self.jobs.next_result(wait) {
            let errand = self.cancel_load(key);
            self.has_work = true;
            let result = delivery.and_then(|delivery| match delivery {
                Delivery::Description(Description { chain, is_extended }) => {
                    self.activities.entry(key).and_modify(|it| it.is_extended = is_extended);
                    self.set_chain(key, chain, table, timeline);
                    Ok(())
                }
                Delivery::Levels { texture, average } => {
                    self.streams[key].average = Average::Read(average);
                    table.set_placeholder(key, self.streams[key].placeholder());
                    let Some(Errand::Levels(level)) = errand else { return Ok(()) };
                    images += 1;
                    self.install(key, level, texture, table, timeline)
                }
            });
            if let Err(error) = result {
                self.fail(key, error, table, timeline);
            }
            if images == MOST_IMAGES_PER_FRAME && !wait {
                break;
            }
        }
    }

    fn set_chain(&mut self, key: Key, chain: Chain, table: &mut Table, timeline: &Timeline) {
        // SAFETY: the worker fitted the format to the device, and checked the last level's size.
        let ladder = unsafe { self.ladders.get(chain, timeline.device()) };
        self.activities.entry(key).and_modify(|activity| activity.ladder = Some(ladder));
        self.ask_for_reports(key, chain.size, table);
        self.needs_plan = true;
    }

    /// If the room was taken in the meantime, the levels are dropped and asked for again.
    fn install(
        &mut self,
        key: Key,
        level: u32,
        texture: PreparedTexture,
        table: &mut Table,
        timeline: &mut Timeline,
    ) -> Result<(), Error> {
        let ladder_of = |streamer: &Self| {
            streamer.activities[&key].ladder.clone().expect("a load follows its description")
        };
        let texture = table.loader.resample(texture, &self.streams[key].options)?;
        let (chain, format) = (ladder_of(self).chain, texture.data.format());
        if format != chain.format {
            // Its encoding made the conversion come out otherwise than the description's did.
            self.set_chain(key, Chain { format, ..chain }, table, timeline);
        }
        let bytes = ladder_of(self).cost(Some(level));
        if self.fits_now(bytes, table)
            && (table.textures[key].is_resident() || table.vacancies() > 0)
        {
            let arrival = table.create(
                PreparedTexture { first_level: level, ..texture },
                Account::Streamed,
                timeline,
            )?;
            table.install(key, arrival.paced(), timeline);
            self.hold(key, level, bytes);
        }
        Ok(())
    }
}
