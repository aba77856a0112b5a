//! Turns image, KTX2, DDS and glTF files into plain data.
