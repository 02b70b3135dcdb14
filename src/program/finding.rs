//! Which file the first word of a command means, so that one experiment runs on every system.

use crate::files::paths;
use std::path::{Path, PathBuf};

/// The system itself tries only `.exe`, but many tools install a batch file.
const WINDOWS_ENDINGS: [&str; 3] = [".exe", ".bat", ".cmd"];

/// No shell is there to expand a `~`.
pub fn expanded(word: &str) -> PathBuf {
    let is_at_home = word.strip_prefix('~').is_some_and(|rest| rest.starts_with(std::path::is_separator));
    if is_at_home { paths::home_expanded(word.into()) } else { word.into() }
}

pub fn program(word: &str, folder: &Path) -> PathBuf {
    let program = expanded(word);
    if program.components().count() > 1 {
        return folder.join(program);
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders: Vec<PathBuf> = std::env::split_paths(&path).filter(|folder| folder.is_absolute()).collect();
    let found = if cfg!(windows) { on_windows(word, &folders) } else { on_unix(word, &folders) };
    found.unwrap_or(program)
}

/// The file that a bare word names on the user's path.
pub fn on_path(word: &str) -> Option<PathBuf> {
    let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH")?).collect();
    first_among(&folders, &[word], &["", WINDOWS_ENDINGS[0], WINDOWS_ENDINGS[1], WINDOWS_ENDINGS[2]])
}

fn first_among<'a>(
    folders: impl IntoIterator<Item = &'a PathBuf>,
    names: &[&str],
    endings: &[&str],
) -> Option<PathBuf> {
    let files: Vec<String> =
        names.iter().flat_map(|name| endings.iter().map(move |ending| format!("{name}{ending}"))).collect();
    folders.into_iter().flat_map(|folder| files.iter().map(|file| folder.join(file))).find(|path| path.is_file())
}

/// macOS and Debian have `python3`, and no `python`.
fn on_unix(word: &str, folders: &[PathBuf]) -> Option<PathBuf> {
    let is_missing = word == "python" && first_among(folders, &[word], &[""]).is_none();
    is_missing.then(|| first_among(folders, &["python3"], &[""])).flatten()
}

/// Installers and virtual environments give `python` or `py`. The `python3` in WindowsApps only opens the Store,
/// unless Python came from there, so it is the last resort.
fn on_windows(word: &str, folders: &[PathBuf]) -> Option<PathBuf> {
    if !matches!(word, "python" | "python3") {
        return first_among(folders, &[word], &WINDOWS_ENDINGS);
    }
    let installed = || folders.iter().filter(|folder| !folder.ends_with("WindowsApps"));
    first_among(installed(), &["python", "python3"], &WINDOWS_ENDINGS)
        .or_else(|| first_among(installed(), &["py"], &WINDOWS_ENDINGS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn python_is_found_under_the_name_that_it_has_here() {
        let root = tempfile::tempdir().unwrap();
        let files = ["WindowsApps/python3.exe", "Windows/py.exe", "venv/python.exe", "bin/python3", "bin/julia.cmd"];
        let files = files.map(|name| root.path().join(name));
        files.iter().for_each(|file| crate::files::write(file, b"").unwrap());
        let folders: Vec<PathBuf> = files.iter().map(|file| file.parent().unwrap().into()).collect();

        assert_eq!(on_windows("python3", &folders).as_ref(), Some(&files[2]));
        assert_eq!(on_windows("python3", &folders[..2]).as_ref(), Some(&files[1]));
        assert_eq!(on_windows("python3", &folders[..1]), None);
        assert_eq!(on_windows("julia", &folders).as_ref(), Some(&files[4]));
        assert_eq!(on_unix("python", &folders).as_ref(), Some(&files[3]));
        assert_eq!(on_unix("python3", &folders), None);
    }
}
