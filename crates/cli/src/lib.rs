//! Demo scenes, a viewer and a stress test for the bindless renderer.
