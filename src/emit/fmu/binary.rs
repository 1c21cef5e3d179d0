//! The shared library of an FMU, from whatever C compiler is at hand.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use super::SourceFile;

const USUAL_COMPILERS: [&str; 4] = ["cc", "gcc", "clang", "cl"];
/// No source is named so, since a controller's name has no `-`.
const LIBRARY: &str = "the-unit.dll";

pub struct Binary {
    /// The folder that FMI gives to its system.
    pub platform: &'static str,
    pub extension: &'static str,
    pub bytes: Vec<u8>,
}

struct Compiler {
    program: PathBuf,
    flags: Vec<OsString>,
}

/// Gives the library, or why there is none.
pub fn compile(sources: &[SourceFile]) -> Result<Binary, String> {
    let folder = tempfile::tempdir().map_err(|error| format!("no temporary folder can be made: {error}"))?;
    for file in sources {
        fs::write(folder.path().join(&file.name), &file.text)
            .map_err(|error| format!("no temporary file can be written: {error}"))?;
    }
    let named = Compiler::named();
    let mut why = named.as_ref().map_or("no C compiler was found".to_owned(), |named| {
        format!("there is no `{}`, which `CC` names", named.program.display())
    });
    let usual = || USUAL_COMPILERS.map(|name| Compiler { program: name.into(), flags: Vec::new() }).into();
    for compiler in named.map_or_else(usual, |named| vec![named]) {
        let program = compiler.program.display();
        match compiler.command(sources).current_dir(folder.path()).output() {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => why = format!("`{program}` cannot be run: {error}"),
            Ok(output) if output.status.success() => {
                let bytes = fs::read(folder.path().join(LIBRARY)).unwrap_or_default();
                let (platform, extension) =
                    platform(&bytes).ok_or_else(|| format!("`{program}` gave no library that FMI knows"))?;
                return Ok(Binary { platform, extension, bytes });
            }
            Ok(output) => {
                let said = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
                let line = said.lines().find(|line| line.contains("error")).or(said.lines().next());
                why = format!("`{program}` failed: {}", line.map_or(output.status.to_string(), String::from));
            }
        }
    }
    Err(why)
}

impl Compiler {
    /// The one in `CC`: a path, which may hold spaces, or a command with flags.
    fn named() -> Option<Self> {
        let named = env::var("CC").ok()?;
        let mut words: Vec<&str> =
            if Path::new(&named).is_file() { vec![&named] } else { named.split_whitespace().collect() };
        let program = Path::new(*words.first()?);
        // It will run in another folder.
        let is_path = program.components().count() > 1;
        let program = if is_path { std::path::absolute(program).ok()? } else { program.to_owned() };
        Some(Self { program, flags: words.drain(1..).map(OsString::from).collect() })
    }

    /// Without fused multiply-add, the unit agrees with the library's runner bit for bit.
    fn command(&self, sources: &[SourceFile]) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.flags).stdin(Stdio::null());
        let stem = self.program.file_stem().unwrap_or_default();
        if stem.eq_ignore_ascii_case("cl") || stem.eq_ignore_ascii_case("clang-cl") {
            command.args(["/nologo", "/O2", "/fp:precise", "/utf-8", "/MT", "/LD", &format!("/Fe{LIBRARY}")]);
        } else {
            command.args(["-std=c99", "-O2", "-ffp-contract=off", "-fPIC", "-fvisibility=hidden", "-shared"]);
            command.args(["-o", LIBRARY]);
        }
        command.args(sources.iter().map(|file| &file.name).filter(|name| name.ends_with(".c")));
        command
    }
}

/// The library's own head says which system it is for, so `CC` may name a cross compiler.
fn platform(library: &[u8]) -> Option<(&'static str, &'static str)> {
    match library {
        [0x7f, b'E', b'L', b'F', 1, ..] => Some(("linux32", "so")),
        [0x7f, b'E', b'L', b'F', 2, ..] => Some(("linux64", "so")),
        // Mach-O for one processor, and for several.
        [0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe, ..] => Some(("darwin64", "dylib")),
        [b'M', b'Z', ..] => {
            let header = u32::from_le_bytes(*library.get(0x3c..)?.first_chunk()?) as usize;
            // The optional header comes 24 bytes in, and begins with 0x10b in PE32 and 0x20b in PE32+.
            let is_wide = library.get(header..)?.get(25)? == &2;
            Some((if is_wide { "win64" } else { "win32" }, "dll"))
        }
        _ => None,
    }
}
