//! Shaders and shader headers of the bindless renderer.
