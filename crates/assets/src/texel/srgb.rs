use std::array;
use std::sync::LazyLock;

/// The sRGB transfer function as look-up tables.
///
/// Linear light is held in [`SrgbTables::ONE`] steps, five to the darkest step of 8-bit sRGB, so
/// every 8-bit value survives the round trip.
pub(crate) struct SrgbTables {
    to_float: [f32; 256],
    /// In quarter steps, so that rounding here does not show in a sum of four.
    to_fixed: [u16; 256],
    from_fixed: [u8; Self::ONE + 1],
}

impl SrgbTables {
    const ONE: usize = (1 << 14) - 1;

    pub(crate) fn get() -> &'static Self {
        static TABLES: LazyLock<SrgbTables> = LazyLock::new(SrgbTables::new);
        &TABLES
    }

    fn new() -> Self {
        let decode = |c: f32| {
            if c <= 0.04045 {
                c / 12.92
            } else {
                ((c + 0.055) / 1.055).powf(2.4)
            }
        };
        let encode = |l: f32| {
            if l <= 0.0031308 {
                l * 12.92
            } else {
                1.055 * l.powf(1.0 / 2.4) - 0.055
            }
        };
        let one = Self::ONE as f32;
        let to_float: [f32; 256] = array::from_fn(|code| decode(code as f32 / 255.0));
        Self {
            to_float,
            to_fixed: to_float.map(|linear| (linear * one * 4.0).round() as u16),
            from_fixed: array::from_fn(|step| (encode(step as f32 / one) * 255.0).round() as u8),
        }
    }

    #[inline]
    pub(crate) fn decode(&self, code: u8) -> f32 {
        self.to_float[usize::from(code)]
    }

    #[inline]
    pub(crate) fn encode(&self, linear: f32) -> u8 {
        let step = (linear * Self::ONE as f32 + 0.5) as u16;
        self.from_fixed[usize::from(step).min(Self::ONE)]
    }

    /// The mean of four sRGB values, taken in linear light.
    #[inline]
    pub(crate) fn mean(&self, [a, b, c, d]: [u8; 4]) -> u8 {
        let fixed = |code: u8| usize::from(self.to_fixed[usize::from(code)]);
        self.from_fixed[((fixed(a) + fixed(b) + fixed(c) + fixed(d) + 8) >> 4) & Self::ONE]
    }
}
