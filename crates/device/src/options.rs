use std::fmt;

/// How [`Device::new`](crate::Device::new) picks an adapter and sets it up.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// A part of the adapter's name, in any letter case. `None` takes the best that qualifies.
    pub adapter: Option<String>,
    /// Runs under core and synchronization validation. Messages go to `log` and to
    /// [`Device::validation`](crate::Device::validation).
    pub validation: bool,
    /// Enables the extensions that drawing to a window needs.
    pub presentation: bool,
    /// The most bytes to allocate from each memory heap. Past it, calls fail as out of memory.
    pub heap_limit: Option<u64>,
    pub(crate) loader: Option<ash::Entry>,
}

impl DeviceOptions {
    /// Picks the adapter whose name contains `name`.
    #[must_use]
    pub fn with_adapter(mut self, name: impl Into<String>) -> Self {
        self.adapter = Some(name.into());
        self
    }

    /// Turns validation on.
    #[must_use]
    pub fn with_validation(mut self) -> Self {
        self.validation = true;
        self
    }

    /// Allows drawing to windows.
    #[must_use]
    pub fn with_presentation(mut self) -> Self {
        self.presentation = true;
        self
    }

    /// Reaches Vulkan through `loader` instead of the system's: a statically linked MoltenVK, or
    /// an interposer.
    #[must_use]
    pub fn with_loader(mut self, loader: ash::Entry) -> Self {
        self.loader = Some(loader);
        self
    }
}

impl fmt::Debug for DeviceOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeviceOptions")
            .field("adapter", &self.adapter)
            .field("validation", &self.validation)
            .field("presentation", &self.presentation)
            .field("heap_limit", &self.heap_limit)
            .finish_non_exhaustive()
    }
}
