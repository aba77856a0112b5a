//! Hints to the CPU's cache, for loops that jump about in arrays far larger than it.

/// How many steps ahead of its work a loop should ask for memory.
pub const PREFETCH_DISTANCE: usize = 32;

/// Starts to load the cache lines at both ends of `value`, and does not wait for them.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    prefetch_line(start);
    prefetch_line(start.wrapping_add(size_of_val(value)).wrapping_sub(1));
}

#[inline]
fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
