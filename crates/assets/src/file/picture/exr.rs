//! OpenEXR, through `exr` itself: the `image` crate refuses the one-channel files that height and
//! roughness maps come in, and holds two copies of the rest in 32-bit floats.

use exr::block::lines::LineRef;
use exr::block::reader::ChunksReader;
use exr::math::Vec2;
use exr::meta::attribute::SampleType;
use half::f16;

use super::{Decoder, Header};
use crate::error::{Result, invalid};
use crate::file::Source;
use crate::texel::{Scalar, finite_half};
use crate::{AssetError, Limits, Size};

type Part = exr::meta::header::Header;

pub(crate) fn start<'a>(source: &'a Source, limits: &Limits) -> Result<Decoder<'a>> {
    let reader = exr::block::read(source.stream()?, false).map_err(translate)?;
    for part in reader.headers() {
        limits.check_size(size(part.layer_size))?;
        limits.check_decoded_bytes(part.max_block_byte_size() as u64)?;
    }
    let mut flat_parts = reader.headers().iter().enumerate().filter(|(_, part)| !part.deep);
    let shown =
        flat_parts.find_map(|(index, part)| Some((index, part.clone(), shown_channels(part)?)));
    let (index, part, channels) = shown.ok_or_else(|| {
        AssetError::Unsupported("an EXR file with neither RGB nor grey channels".to_owned())
    })?;
    let header = Header {
        size: size(part.shared_attributes.display_window.size),
        channels: channels.len(),
        scalar: Scalar::Float16,
        orientation: None,
        premultiplied: true,
        is_jpeg: false,
    };
    let decode = Box::new(move |out: &mut [u8]| {
        let chunks = reader
            .filter_chunks(false, |_, _, block| block.layer == index && block.level == Vec2(0, 0));
        let copied = chunks.and_then(|chunks| {
            chunks.decompress_sequential(false, |_, block| {
                block.lines(&part.channels).try_for_each(|line| copy(line, &part, &channels, out))
            })
        });
        copied.map_err(translate)
    });
    Ok(Decoder { header, decode })
}

fn size(Vec2(width, height): Vec2<usize>) -> Size {
    [width, height].map(|side| u32::try_from(side).unwrap_or(u32::MAX)).into()
}

/// The channels of the unnamed layer, or else of the first layer that is a picture: RGB or grey,
/// and then alpha if there is any.
fn shown_channels(part: &Part) -> Option<Vec<usize>> {
    let names: Vec<String> = part.channels.list.iter().map(|it| it.name.to_string()).collect();
    let layers = names.iter().filter_map(|name| Some(&name[..=name.rfind('.')?]));
    let in_layer = |layer: &str| {
        let find =
            |channel| names.iter().position(|name| name.strip_prefix(layer) == Some(channel));
        let mut shown = match [find("R"), find("G"), find("B")] {
            [Some(r), Some(g), Some(b)] => vec![r, g, b],
            _ => vec![find("Y")?],
        };
        shown.extend(find("A"));
        Some(shown)
    };
    let picture = [""].into_iter().chain(layers).find_map(in_layer);
    picture.or_else(|| (names.len() == 1).then(|| vec![0]))
}

/// Copies the part of one channel's `line` that lies inside the display window.
fn copy(
    line: LineRef<'_>,
    part: &Part,
    channels: &[usize],
    out: &mut [u8],
) -> exr::error::Result<()> {
    let Some(slot) = channels.iter().position(|&channel| channel == line.location.channel) else {
        return Ok(());
    };
    let (window, origin) =
        (part.shared_attributes.display_window, part.own_attributes.layer_position);
    let Vec2(x, y) = line.location.position;
    let left = x as i64 + i64::from(origin.x()) - i64::from(window.position.x());
    let top = y as i64 + i64::from(origin.y()) - i64::from(window.position.y());
    let mut rows = out.as_chunks_mut().0.chunks_exact_mut(window.size.width() * channels.len());
    let Some(row) = usize::try_from(top).ok().and_then(|top| rows.nth(top)) else {
        return Ok(());
    };

    let samples: Box<dyn Iterator<Item = exr::error::Result<f32>>> =
        match part.channels.list[line.location.channel].sample_type {
            SampleType::F16 => Box::new(line.read_samples().map(|it| it.map(f16::to_f32))),
            SampleType::F32 => Box::new(line.read_samples()),
            SampleType::U32 => Box::new(line.read_samples().map(|it| it.map(|n: u32| n as f32))),
        };
    let texels = row.chunks_exact_mut(channels.len()).skip(left.max(0) as usize);
    for (texel, sample) in texels.zip(samples.skip((-left).max(0) as usize)) {
        texel[slot] = finite_half(sample?).to_le_bytes();
    }
    Ok(())
}

fn translate(error: exr::error::Error) -> AssetError {
    use exr::error::Error;
    match error {
        Error::Io(error) => error.into(),
        Error::NotSupported(what) => AssetError::Unsupported(format!("EXR with {what}")),
        other => invalid!("malformed or cut-off EXR: {other}"),
    }
}
