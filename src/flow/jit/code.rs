//! One compiled function, and the memory that holds it.

use std::fmt;

use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

pub struct Code {
    entry: *const u8,
    /// Owns the code. Only `drop` touches it.
    module: Option<Box<JITModule>>,
}

// SAFETY: the finished code keeps no state of its own, and its memory belongs to no thread. The
// module is used again only in `drop`, under exclusive access.
unsafe impl Sync for Code {}
// SAFETY: as above.
unsafe impl Send for Code {}

impl Code {
    /// Compiles what `build` writes, for the processor that this runs on. Unless it may
    /// `use_extensions`, the code has only what every processor of its kind does. The error is
    /// Cranelift's own message.
    pub fn new<T>(
        use_extensions: bool,
        build: impl FnOnce(&mut Function, &dyn TargetIsa) -> T,
    ) -> Result<(Self, T), String> {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("enable_verifier", verify),
            // A large field spills more than a page, which must not step over the stack's guard.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa = cranelift_native::builder_with_options(use_extensions)?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let mut context = module.make_context();
        let built = build(&mut context.func, module.isa());
        let id =
            module.declare_anonymous_function(&context.func.signature).map_err(|error| error.to_string())?;
        module.define_function(id, &mut context).map_err(|error| error.to_string())?;
        module.finalize_definitions().map_err(|error| error.to_string())?;
        Ok((Self { entry: module.get_finalized_function(id), module: Some(Box::new(module)) }, built))
    }

    /// The function, in the platform's C calling convention. It lives as long as `self`.
    #[inline]
    pub fn entry(&self) -> *const u8 {
        self.entry
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Code")
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: `entry` is the only pointer into the code, and it cannot be called again.
            unsafe { module.free_memory() };
        }
    }
}
