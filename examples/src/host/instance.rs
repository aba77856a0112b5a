use std::ffi::c_void;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use ash::{ext, vk};

type Messages = Mutex<Vec<String>>;

/// A Vulkan 1.3 instance, and what the validation layer has said about it.
pub(super) struct Instance {
    pub(super) raw: ash::Instance,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    messages: Arc<Messages>,
    entry: ash::Entry,
}

impl Instance {
    pub(super) fn new(validate: bool) -> Result<Self> {
        use vk::{
            DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
        };
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let layers = [c"VK_LAYER_KHRONOS_validation".as_ptr()];
        let extensions = [ext::debug_utils::NAME.as_ptr(), ext::validation_features::NAME.as_ptr()];
        let mut checks = vk::ValidationFeaturesEXT::default().enabled_validation_features(&[
            vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION,
        ]);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);
        if validate {
            info = info
                .enabled_layer_names(&layers)
                .enabled_extension_names(&extensions)
                .push_next(&mut checks);
        }
        let messages = Arc::<Messages>::default();
        let listener = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
            .pfn_user_callback(Some(receive))
            .user_data(Arc::as_ptr(&messages).cast_mut().cast());
        // SAFETY: the system's loader is trusted, and the messages outlive the messenger.
        unsafe {
            let entry = ash::Entry::load()?;
            let raw = entry.create_instance(&info, None)?;
            let messenger = validate.then(|| {
                ext::debug_utils::Instance::new(&entry, &raw)
                    .create_debug_utils_messenger(&listener, None)
            });
            Ok(Self { messenger: messenger.transpose()?, raw, messages, entry })
        }
    }

    pub(super) fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut self.messages.lock().unwrap())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the device has been destroyed.
        unsafe {
            if let Some(messenger) = self.messenger {
                ext::debug_utils::Instance::new(&self.entry, &self.raw)
                    .destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

unsafe extern "system" fn receive(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes valid data, and the user data that `Instance::new` gave it.
    let (text, messages) = unsafe { ((*data).message_as_c_str(), &*messages.cast::<Messages>()) };
    messages.lock().unwrap().push(text.unwrap_or_default().to_string_lossy().into_owned());
    vk::FALSE
}
