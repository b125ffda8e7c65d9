//! Reads and replaces the lock file on disk.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

use super::Problem;
use crate::error::RequestId;

const MAX_BYTES: u64 = 16 * 1024 * 1024;

/// The text of the file, or `None` if there is no file.
#[inline]
pub(super) fn read(path: &Path) -> Result<Option<String>, Problem> {
    let mut bytes: Vec<u8> = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(len) if len as u64 > MAX_BYTES => Err(Problem::new("the file is over 16 MiB")),
        Ok(_) => decode(bytes).map(Some),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Problem::new(format_args!("cannot read the file: {error}"))),
    }
}

/// UTF-8, or the UTF-16 with a byte-order mark that PowerShell and Notepad can write.
#[inline]
fn decode(bytes: Vec<u8>) -> Result<String, Problem> {
    let unit: fn([u8; 2]) -> u16 = match bytes.first_chunk() {
        Some([0xff, 0xfe]) => u16::from_le_bytes,
        Some([0xfe, 0xff]) => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes).map_err(|error| {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                let line = 1 + valid.iter().filter(|byte| **byte == b'\n').count();
                Problem::at(line, "the text is not UTF-8: save the file as UTF-8")
            });
        }
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16(&units)
        .map_err(|_| Problem::new("the text is broken UTF-16: save the file as UTF-8"))
}

/// Replaces the file in one step, so that no reader and no crash leaves half of it.
#[inline]
pub(super) fn write(path: &Path, text: &str) -> Result<(), Problem> {
    // Follow a symbolic link instead of replacing it.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = path.clone().into_os_string();
    draft.push(format!(".{}.tmp", RequestId::new()));
    let replace = || -> io::Result<()> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let mut file = File::create_new(&draft)?;
        if let Ok(old) = fs::metadata(&path) {
            file.set_permissions(old.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        drop(file);
        fs::rename(&draft, &path)
    };
    replace().map_err(|error| {
        let _ = fs::remove_file(&draft);
        Problem::new(format_args!("cannot write the file: {error}"))
    })
}
