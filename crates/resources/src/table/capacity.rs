use super::Slot;
use crate::texture::TextureId;

/// The most descriptors left to the host's own sets, which count against the same limits.
const MOST_FOR_HOST: u32 = 1024;

/// The most slots kept free for replacements, whose old slot is busy for some frames yet.
const MOST_SPARE: u32 = 4096;

/// How the descriptor array is divided.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Capacity {
    /// The length of the array.
    pub(super) slots: u32,
    /// How many textures may be resident, besides the built-in ones.
    pub(crate) textures: u32,
}

impl Capacity {
    /// As near to `wanted` textures as `max_descriptors` allows. `None` if that is none at all.
    pub(super) fn plan(wanted: u32, max_descriptors: u32) -> Option<Self> {
        let ours = max_descriptors - (max_descriptors / 16).min(MOST_FOR_HOST);
        let room = ours.min(TextureId::INDEX_COUNT).checked_sub(Slot::BUILT_IN)?;
        let least_spare = (room / 8).clamp(1, MOST_SPARE);
        let textures = wanted.min(room.saturating_sub(least_spare));
        let spare = (room - textures).min(textures.clamp(64, MOST_SPARE));
        (textures > 0).then_some(Self { slots: Slot::BUILT_IN + textures + spare, textures })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_limit_gives_a_working_capacity_with_room_to_replace() {
        for limit in [16, 1024, 500_000, 1_000_000, u32::MAX] {
            for wanted in [1, 65_536, u32::MAX] {
                let Capacity { slots, textures } = Capacity::plan(wanted, limit).unwrap();
                assert!(slots < limit && slots <= TextureId::INDEX_COUNT, "{slots} of {limit}");
                assert!((1..=wanted).contains(&textures) && textures + Slot::BUILT_IN < slots);
            }
        }
    }

    #[test]
    fn large_devices_give_what_is_asked_and_lose_little() {
        assert_eq!(Capacity::plan(65_536, 500_000).unwrap().textures, 65_536);
        assert!(Capacity::plan(u32::MAX, 1_000_000).unwrap().textures >= 990_000);
    }

    #[test]
    fn no_room_is_none() {
        assert_eq!([0, 2, 3].map(|limit| Capacity::plan(8, limit)), [None; 3]);
    }
}
