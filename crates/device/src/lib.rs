//! Owns or borrows a Vulkan device for bindless rendering.
