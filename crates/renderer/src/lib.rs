//! A bindless Vulkan renderer for engines to embed.
