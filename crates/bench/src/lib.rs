//! The same work on bindless, wgpu and plain Vulkan.
