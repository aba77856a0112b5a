//! Finding and decompressing single images. A level holds every layer, face and slice of its size.

use std::io::{self, Read, Seek, SeekFrom};

use flate2::bufread::ZlibDecoder;
use ktx2::{Header, LevelIndex, SupercompressionScheme as Scheme};
use ruzstd::decoding::StreamingDecoder;

use crate::error::{Result, invalid};
use crate::file::{Source, TextureInfo};
use crate::limits::allocate;
use crate::{AssetError, Format, Limits, Size};

#[derive(Debug)]
pub(super) struct Levels {
    size: Size,
    /// Array layers times faces.
    elements: u32,
    /// The slices of level 0. Unlike elements, they halve with each level.
    depth: u32,
    scheme: Option<Scheme>,
    index: Vec<LevelIndex>,
}

impl Levels {
    pub(super) fn read(source: &Source, header: &Header, limits: &Limits) -> Result<Self> {
        let size = Size::new(header.pixel_width, header.pixel_height.max(1));
        limits.check_size(size)?;
        if !matches!(header.face_count, 1 | 6) {
            return Err(invalid!("the file has {} faces, not 1 or 6", header.face_count));
        }
        let depth = header.pixel_depth.max(1);
        let elements = u64::from(header.layer_count.max(1)) * u64::from(header.face_count);
        limits.check_layers(elements.saturating_mul(depth.into()))?;

        // A count of 0 asks for mips to be generated: the file holds one level.
        let levels = header.level_count.max(1);
        if levels > Size::new(size.longest(), depth).level_count() {
            return Err(AssetError::LevelCount { size, levels });
        }
        // A deep volume has levels at which only its depth still halves.
        let index_bytes = u64::from(levels.min(size.level_count())) * LevelIndex::LENGTH as u64;
        let index = source.read(Header::LENGTH as u64, index_bytes)?;
        let index: Vec<_> = index.as_chunks().0.iter().map(LevelIndex::from_bytes).collect();
        for level in &index {
            source.check_range(level.byte_offset, level.byte_length)?;
        }
        let scheme = header.supercompression_scheme;
        Ok(Self { size, elements: elements as u32, depth, scheme, index })
    }

    pub(super) fn info(&self, format: Format) -> TextureInfo {
        let (levels, layers) = (self.index.len() as u32, self.elements * self.depth);
        TextureInfo { size: self.size, format, levels, layers }
    }

    /// Checks that each level is as long as its images, which bounds all later decompression.
    pub(super) fn check_lengths(
        &self,
        image_bytes: impl Fn(Size) -> u64,
        limits: &Limits,
    ) -> Result<()> {
        for (entry, level) in self.index.iter().zip(0..) {
            let expected = image_bytes(self.size.level(level)).saturating_mul(self.images(level));
            let actual = match self.scheme {
                None => entry.byte_length,
                Some(Scheme::Zstandard | Scheme::ZLIB) => {
                    limits.check_decoded_bytes(entry.uncompressed_byte_length)?;
                    entry.uncompressed_byte_length
                }
                Some(other) => {
                    return Err(AssetError::Unsupported(format!("supercompression {other:?}")));
                }
            };
            if actual != expected {
                return Err(invalid!("level {level} holds {actual} bytes, but needs {expected}"));
            }
        }
        Ok(())
    }

    /// The images of one layer from `first_level` down, largest first.
    pub(super) fn read_chain(
        &self,
        source: &Source,
        layer: u32,
        first_level: u32,
        image_bytes: impl Fn(Size) -> u64,
    ) -> Result<Vec<u8>> {
        let levels = first_level..self.index.len() as u32;
        let len = |level| image_bytes(self.size.level(level));
        let mut chain = allocate(levels.clone().map(len).sum())?;
        let (mut stream, mut rest) = (source.stream()?, chain.as_mut_slice());
        for level in levels {
            let out;
            (out, rest) = rest.split_at_mut(len(level) as usize);
            let entry = self.index[level as usize];
            let skip = self.position(layer, level) * len(level);
            let Some(scheme) = self.scheme else {
                stream.seek(SeekFrom::Start(entry.byte_offset + skip))?;
                stream.read_exact(out)?;
                continue;
            };
            stream.seek(SeekFrom::Start(entry.byte_offset))?;
            decompress(scheme, stream.by_ref().take(entry.byte_length), skip, out)
                .map_err(|error| invalid!("level {level} does not decompress: {error}"))?;
        }
        Ok(chain)
    }

    /// Where a level lies in the file.
    pub(super) fn entry(&self, level: u32) -> LevelIndex {
        self.index[level as usize]
    }

    /// The number of images in a level.
    pub(super) fn images(&self, level: u32) -> u64 {
        u64::from(self.elements) * u64::from(self.slices(level))
    }

    /// Which of a level's images shows `layer`. Neighbouring slices merge on the way down.
    pub(super) fn position(&self, layer: u32, level: u32) -> u64 {
        let (element, slice, slices) = (layer / self.depth, layer % self.depth, self.slices(level));
        u64::from(element * slices + (slice >> level).min(slices - 1))
    }

    fn slices(&self, level: u32) -> u32 {
        (self.depth >> level).max(1)
    }
}

/// Fills `out` with what `packed` holds after its first `skip` bytes.
fn decompress(
    scheme: Scheme,
    packed: impl io::BufRead,
    skip: u64,
    out: &mut [u8],
) -> io::Result<()> {
    let mut decoder: Box<dyn Read> = match scheme {
        Scheme::ZLIB => Box::new(ZlibDecoder::new(packed)),
        _ => Box::new(StreamingDecoder::new(packed).map_err(io::Error::other)?),
    };
    io::copy(&mut decoder.by_ref().take(skip), &mut io::sink())?;
    decoder.read_exact(out)?;
    // Reading on lets the decoder reach the checksum, if this was the last image.
    decoder.read(&mut [0]).map(drop)
}
