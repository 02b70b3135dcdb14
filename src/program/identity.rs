//! Tells one program from another, and from itself after an edit.

use super::{Launch, finding};
use crate::{files, limits};
use std::path::Path;

/// After the first, only such files count by their content. Another may be a log that the program writes to.
const CODE: [&str; 19] = [
    "py", "r", "jl", "m", "sh", "js", "rb", "pl", "jar", "exe", "toml", "yaml", "yml", "ini", "cfg", "onnx", "pt",
    "pth", "pkl",
];

/// Text counts without its carriage returns, which Git adds on Windows.
fn content(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = path.is_file().then(|| files::read(path, limits::MODEL_FILE_BYTES).ok()).flatten()?;
    if !bytes.contains(&0) {
        bytes.retain(|&byte| byte != b'\r');
    }
    Some(bytes)
}

fn is_code(path: &Path) -> bool {
    path.extension().is_some_and(|ending| CODE.iter().any(|code| ending.eq_ignore_ascii_case(code)))
}

impl Launch {
    /// Its words, with each file of code as what it holds. So a program that is moved stays the same.
    pub fn identity(&self) -> Vec<Vec<u8>> {
        if let Some(function) = self.hosted() {
            return vec![function.into()];
        }
        let mut has_file = false;
        let mut part = |word: &String| {
            let path = self.folder.join(finding::expanded(word));
            let content = (!has_file || is_code(&path)).then(|| content(&path)).flatten();
            has_file |= content.is_some();
            content.unwrap_or_else(|| word.clone().into_bytes())
        };
        let mut parts: Vec<Vec<u8>> = self.words.iter().map(&mut part).collect();
        if !has_file {
            parts.extend(finding::on_path(&self.words[0]).as_deref().and_then(content));
            parts.push(self.folder.as_os_str().as_encoded_bytes().into());
        }
        parts
    }
}
