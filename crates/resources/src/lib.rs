//! A bindless Vulkan texture table, with meshes, materials and objects.
