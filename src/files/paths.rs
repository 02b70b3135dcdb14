//! Paths as people type them, and as files that may be moved hold them.

use std::path::{Component, Path, PathBuf};

/// With the home folder in place of a leading `~`, which a shell leaves after `=` and in quotes.
pub fn home_expanded(path: PathBuf) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path,
    }
}

/// What was typed or pasted into a field: file managers add quotes, or give an address.
pub fn pasted(typed: &str) -> PathBuf {
    let typed = typed.trim();
    let unquoted = ['"', '\''].iter().find_map(|&quote| typed.strip_prefix(quote)?.strip_suffix(quote));
    let typed = unquoted.unwrap_or(typed);
    let of_address = typed.strip_prefix("file://").map(|path| {
        let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
        path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).to_owned()
    });
    home_expanded(of_address.as_deref().unwrap_or(typed).into())
}

/// What a file in `folder` means by a path. One that was written on Windows is found too.
pub fn named_in(folder: &Path, typed: &str) -> PathBuf {
    let [path, with_slashes] =
        [typed, &typed.replace('\\', "/")].map(|typed| resolved(&folder.join(home_expanded(typed.into()))));
    if !path.exists() && with_slashes.exists() { with_slashes } else { path }
}

/// Absolute, and without `.` and `..`. Links are followed only where a `..` leaves one.
pub fn resolved(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part == Component::ParentDir {
            if resolved.is_symlink() {
                resolved = resolved.canonicalize().unwrap_or(resolved);
            }
            resolved.pop();
        } else {
            resolved.push(part);
        }
    }
    resolved
}

/// The way from a folder to a path, with `/` on every system. `None` if they share no more than the root.
pub fn relative(path: &Path, folder: &Path) -> Option<String> {
    let way = |path: &Path, folder: &Path| {
        let shared = path.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
        let is_near = path.components().take(shared).any(|part| matches!(part, Component::Normal(_)));
        let up = folder.components().skip(shared).map(|_| "..".into());
        let down = path.components().skip(shared).map(|part| part.as_os_str().to_string_lossy().into_owned());
        let start = (shared == folder.components().count()).then(|| ".".to_owned());
        is_near.then(|| start.into_iter().chain(up).chain(down).collect::<Vec<_>>().join("/"))
    };
    // Through a link, `..` leads elsewhere than it seems to.
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = resolved(folder);
    let real_path = path.parent().zip(path.file_name()).map_or(path.into(), |(parent, name)| real(parent).join(name));
    way(path, &folder)
        .filter(|way| real(&resolved(&folder.join(way))) == real(path))
        .or_else(|| way(&real_path, &real(&folder)))
}

/// Where this user's unfinished work is kept.
pub fn state_folder() -> Option<PathBuf> {
    let named = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/state" };
    let base = named("XDG_STATE_HOME").or_else(|| named("LOCALAPPDATA"));
    Some(base.or_else(|| Some(std::env::home_dir()?.join(usual)))?.join("zoba"))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn the_way_to_a_file_leads_there_also_from_behind_a_link() {
        let root = tempfile::tempdir().unwrap();
        let at = |name: &str| root.path().join(name);
        ["project/out", "scratch/deep/out"].iter().for_each(|name| std::fs::create_dir_all(at(name)).unwrap());
        std::os::unix::fs::symlink(at("scratch/deep/out"), at("project/linked")).unwrap();
        let model = at("project/m.onnx");
        std::fs::write(&model, "").unwrap();
        for (folder, way) in
            [("project", "./m.onnx"), ("project/out", "../m.onnx"), ("project/linked", "../../../project/m.onnx")]
        {
            assert_eq!(relative(&model, &at(folder)).unwrap(), way);
            assert!(named_in(&at(folder), way).exists() && named_in(&at(folder), &way.replace('/', "\\")).exists());
        }
        assert_eq!(relative(Path::new("/usr/share/data"), Path::new("/home/me")), None);
    }

    #[test]
    fn pasted_paths_lose_their_wrapping() {
        assert_eq!([" \"/a b/c\" ", "'/a b/c'", "file:///a%20b/c"].map(pasted), [Path::new("/a b/c"); 3]);
        assert!(pasted("~/c").is_absolute() && pasted("~c") == Path::new("~c"));
    }
}
