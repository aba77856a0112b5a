// Mesa's no-op DRM shim answers a query of a timeline semaphore without writing a value, so a caller
// such as wgpu would read uninitialised memory. Nothing executes on that device, so every point has
// been reached.

#include <stdint.h>

int drmSyncobjQuery(int fd, uint32_t *handles, uint64_t *points, uint32_t count) {
    for (uint32_t index = 0; index < count; index++) {
        points[index] = INT64_MAX;
    }
    return 0;
}
