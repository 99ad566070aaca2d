//! Functors in C libraries, which are found and called as Soufflé does.

mod convention;

use crate::flags::LibraryFlags;
use convention::{Argument, call};
use datalog_engine::functors::UserError;
use datalog_engine::values::{Kind, Scalar, Store};
use datalog_engine::{Error, ErrorKind, Host};
use datalog_ir::PlannedProgram;
use libloading::{Library, library_filename};
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const DEFAULT_LIBRARY: &str = "functors";

/// The address of a function. Its true type is the one that its `.functor` declares.
type Function = unsafe extern "C" fn();

pub(crate) struct Functors {
    functions: BTreeMap<String, Function>,
    is_souffle: bool,
    /// Held for a call and the copy of its result. A library may have static buffers, and the workers of the
    /// differential back end share it.
    one_call: Mutex<()>,
}

impl Functors {
    /// Opens no library for a program that calls no functor.
    pub fn load(planned: &PlannedProgram, flags: &LibraryFlags) -> Result<Functors, Error> {
        let mut functors =
            Functors { functions: BTreeMap::new(), is_souffle: planned.is_souffle, one_call: Mutex::new(()) };
        let Some(first) = planned.library_functors.first() else { return Ok(functors) };
        let mut names = Vec::from_iter(flags.libraries.iter().map(String::as_str).filter(|name| !name.is_empty()));
        if names.is_empty() {
            names.push(DEFAULT_LIBRARY);
        }
        let folders = [&flags.library_dirs[..], &flags.remembered_library_dirs].concat();
        let libraries = names.iter().map(|name| open(name, &folders, first));
        let libraries = libraries.collect::<Result<Vec<_>, Error>>()?;
        for name in &planned.library_functors {
            let function = libraries.iter().find_map(|(_, library)| find(library, name));
            functors.functions.insert(name.clone(), function.ok_or_else(|| no_symbol(name, &libraries))?);
        }
        Ok(functors)
    }

    /// # Safety
    ///
    /// `text` is null, or ends with a zero byte.
    #[allow(unsafe_code)]
    unsafe fn text_code(&self, name: &str, text: *const c_char, store: &Store) -> Result<u32, UserError> {
        if text.is_null() {
            return Err(format!("`{name}` gave a null pointer for text").into());
        }
        // SAFETY: by this function's contract.
        let text = unsafe { CStr::from_ptr(text) };
        if !self.is_souffle && text.to_str().is_err() {
            return Err(format!("`{name}` gave {text:?}, which is not UTF-8").into());
        }
        Ok(store.text_code(&text.to_string_lossy()))
    }
}

impl Host for Functors {
    #[allow(unsafe_code)]
    fn call_named(&self, name: &str, args: &[(Kind, u32)], result: Kind, store: &Store) -> Result<u32, UserError> {
        let Some(&function) = self.functions.get(name) else {
            return Err(format!("`{name}` is not a plain C function of numbers and text").into());
        };
        // These own the text that the arguments point to.
        let mut texts = Vec::new();
        let mut arguments = Vec::with_capacity(args.len());
        for &(kind, code) in args {
            arguments.push(match kind {
                Kind::I64 => Argument::Word(i64::decode(code, store).cast_unsigned()),
                Kind::U64 => Argument::Word(u64::decode(code, store)),
                Kind::F64 => Argument::Float(f64::decode(code, store)),
                _ => {
                    let has_zero = |_| format!("`{name}` cannot take text that has a zero byte in it");
                    let text = CString::new(store.text(code)).map_err(has_zero)?;
                    let address = text.as_ptr().expose_provenance() as u64;
                    texts.push(text);
                    Argument::Word(address)
                }
            });
        }
        let _one_call = self.one_call.lock();
        // SAFETY: a foreign call, whose types the user has declared. The checks have refused all other kinds.
        unsafe {
            match result {
                Kind::I64 => Ok(call::<u64>(function, &arguments).cast_signed().encode(store)),
                Kind::U64 => Ok(call::<u64>(function, &arguments).encode(store)),
                Kind::F64 => Ok(call::<f64>(function, &arguments).encode(store)),
                _ => {
                    let address = call::<u64>(function, &arguments) as usize;
                    self.text_code(name, std::ptr::with_exposed_provenance(address), store)
                }
            }
        }
    }
}

/// Looks in `folders`, and then leaves the search to the system. The library stays open until the process ends.
#[allow(unsafe_code)]
fn open(name: &str, folders: &[PathBuf], needed_for: &str) -> Result<(PathBuf, &'static Library), Error> {
    let file = PathBuf::from(library_filename(name));
    let in_folder = folders.iter().map(|folder| Path::new(".").join(folder).join(&file)).find(|path| path.exists());
    let path = in_folder.unwrap_or(file);
    // SAFETY: a foreign call. It runs the initialisers of a library that the user has asked for.
    match unsafe { Library::new(&path) } {
        Ok(library) => Ok((path, Box::leak(Box::new(library)))),
        Err(cause) => {
            let message = format!(
                "cannot load `{}`, for the functor `{needed_for}`: {cause}\n  \
                 help: `-L DIR` gives the folder of a library, and `-l NAME` its name",
                path.display()
            );
            Err(Error::new(ErrorKind::Io, message))
        }
    }
}

#[allow(unsafe_code)]
fn find(library: &Library, name: &str) -> Option<Function> {
    // SAFETY: a foreign call. The address is called only with the type that the user has declared.
    unsafe { library.get::<Function>(name.as_bytes()) }.ok().map(|symbol| *symbol)
}

fn no_symbol(name: &str, libraries: &[(PathBuf, &Library)]) -> Error {
    let paths = Vec::from_iter(libraries.iter().map(|(path, _)| format!("`{}`", path.display())));
    let message =
        format!("the functor `{name}` is not in {}\n  help: in C++, declare it `extern \"C\"`", paths.join(" or "));
    Error::new(ErrorKind::Io, message)
}
