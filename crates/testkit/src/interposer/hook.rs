//! How calls are intercepted: by handing out our own function pointers.

use std::ffi::{CStr, c_char};
use std::mem::transmute;
use std::sync::{LazyLock, OnceLock};

use bindless_renderer::ash::{self, vk};

use super::STATE;

pub(super) type AnyFunction = unsafe extern "system" fn();

// SAFETY: the system's Vulkan loader is trusted, and stays loaded.
static SYSTEM: LazyLock<ash::Entry> = LazyLock::new(|| unsafe { ash::Entry::load() }.unwrap());

static HOOKS: LazyLock<Vec<Hook>> = LazyLock::new(super::calls::hooks);

/// Our version of one Vulkan function.
pub(super) struct Hook {
    pub(super) name: &'static str,
    pub(super) ours: AnyFunction,
    /// The loader's trampoline, which serves every instance and device.
    pub(super) real: &'static OnceLock<AnyFunction>,
}

/// Makes a [`Hook`] from a signature and a body, which gets the thread's state and a closure that
/// makes the real call. The body may rely on the arguments being valid for that call.
macro_rules! hook {
    ($name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)?,
     |$state:pat_param, $real:pat_param| $body:expr) => {{
        use std::mem::transmute;

        use $crate::interposer::hook::{AnyFunction, Hook};

        type Function = unsafe extern "system" fn($($kind),*) $(-> $result)?;
        static REAL: std::sync::OnceLock<AnyFunction> = std::sync::OnceLock::new();

        unsafe extern "system" fn ours($($argument: $kind),*) $(-> $result)? {
            // SAFETY: the signature is Vulkan's, and the caller keeps Vulkan's rules for it.
            unsafe {
                let $real = || transmute::<AnyFunction, Function>(*REAL.wait())($($argument),*);
                $crate::interposer::STATE.with_borrow_mut(|$state| $body)
            }
        }

        // SAFETY: whoever asks for the function by its name casts it back.
        let ours = unsafe { transmute::<Function, AnyFunction>(ours) };
        Hook { name: stringify!($name), ours, real: &REAL }
    }};
}

pub(super) use hook;

pub(super) fn loader() -> ash::Entry {
    // SAFETY: the function answers as the system's does.
    unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) }
}

/// The functions of `device`, without our hooks.
///
/// # Safety
///
/// Both handles are live, and belong together.
pub(super) unsafe fn real_device(instance: vk::Instance, device: vk::Device) -> ash::Device {
    // SAFETY: passed on to the caller.
    unsafe {
        ash::Device::load(ash::Instance::load(SYSTEM.static_fn(), instance).fp_v1_0(), device)
    }
}

unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller passes a C string, and casts the result to the type of that name.
    unsafe {
        let real = SYSTEM.get_instance_proc_addr(instance, name)?;
        if CStr::from_ptr(name) == c"vkGetDeviceProcAddr" {
            let ours = get_device_proc_addr;
            return Some(transmute::<vk::PFN_vkGetDeviceProcAddr, AnyFunction>(ours));
        }
        let Some(hook) = find(CStr::from_ptr(name)) else { return Some(real) };
        hook.real.get_or_init(|| real);
        Some(hook.ours)
    }
}

unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let instance = STATE.with_borrow(|state| state.instance);
    // SAFETY: the caller passes a live device and a C string. A device's functions are loaded
    // while the thread's newest instance lives.
    unsafe {
        let lookup = SYSTEM.get_instance_proc_addr(instance, c"vkGetDeviceProcAddr".as_ptr())?;
        let real = transmute::<AnyFunction, vk::PFN_vkGetDeviceProcAddr>(lookup)(device, name)?;
        match find(CStr::from_ptr(name)) {
            Some(_) => get_instance_proc_addr(instance, name),
            None => Some(real),
        }
    }
}

fn find(name: &CStr) -> Option<&'static Hook> {
    HOOKS.iter().find(|hook| hook.name.as_bytes() == name.to_bytes())
}

/// An array as Vulkan passes it, where an empty one may be null.
///
/// # Safety
///
/// `first` points at `count` values that outlive the slice.
pub(super) unsafe fn array<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: passed on to the caller.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count as usize) } }
}

/// Answers a call that is made once for a count, and once for the values.
///
/// # Safety
///
/// `count` is valid, and `out` is null or has room for all of `values`.
pub(super) unsafe fn enumerate<T: Copy>(values: &[T], count: *mut u32, out: *mut T) -> vk::Result {
    // SAFETY: passed on to the caller.
    unsafe {
        *count = values.len() as u32;
        if !out.is_null() {
            out.copy_from_nonoverlapping(values.as_ptr(), values.len());
        }
    }
    vk::Result::SUCCESS
}

/// The struct of type `T` in the chain that starts at `head`.
///
/// # Safety
///
/// `head` starts a valid chain that outlives the reference, and that nothing else is using.
pub(super) unsafe fn chained<'a, T: vk::TaggedStructure>(
    head: *mut impl Sized,
) -> Option<&'a mut T> {
    let mut link = head.cast::<vk::BaseOutStructure<'_>>();
    // SAFETY: every link starts with its type and the next link.
    unsafe {
        while !link.is_null() && (*link).s_type != T::STRUCTURE_TYPE {
            link = (*link).p_next;
        }
        link.cast::<T>().as_mut()
    }
}
