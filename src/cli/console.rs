//! Results on standard output, and progress on standard error.

use crate::error::{Error, Result};
use crate::program::host;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle, TermLike};
use serde_json::json;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// A reader that has had enough, such as `head`, is no error.
pub fn say(text: impl Display) -> Result<()> {
    if host::is_connected() {
        host::tell(&json!({ "said": text.to_string() }));
        return Ok(());
    }
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn note(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// A path as one word of a command that the user may paste into a shell.
pub fn argument(path: &Path) -> String {
    let text = path.display().to_string();
    let is_plain = |sign: char| sign.is_alphanumeric() || "-_.:/".contains(sign) || std::path::is_separator(sign);
    if text.chars().all(is_plain) {
        text
    } else if cfg!(windows) {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// Columns padded to their widest cell.
pub fn table(rows: &[Vec<String>]) -> Result<()> {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    rows.iter().try_for_each(|row| {
        let cells: Vec<String> = row
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("{:<1$}", cell.replace(char::is_control, " "), width(column)))
            .collect();
        say(cells.join("  ").trim_end())
    })
}

pub fn progress(length: u64, unit: &str) -> ProgressBar {
    let template = format!("{{msg}} {{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left");
    let style = ProgressStyle::with_template(&template).expect("the template is valid");
    let target = match host::is_connected() {
        true => ProgressDrawTarget::term_like_with_hz(Box::new(ToHost), 5),
        false => ProgressDrawTarget::stderr(),
    };
    ProgressBar::with_draw_target(Some(length), target).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Hands a bar's line to Python, which knows whether it is in a notebook.
#[derive(Debug)]
struct ToHost;

impl TermLike for ToHost {
    fn width(&self) -> u16 {
        78
    }

    fn write_str(&self, line: &str) -> io::Result<()> {
        if !line.trim().is_empty() {
            host::tell(&json!({ "progress": line.trim() }));
        }
        Ok(())
    }

    fn write_line(&self, line: &str) -> io::Result<()> {
        self.write_str(line)
    }

    fn move_cursor_up(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_down(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_left(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn move_cursor_right(&self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn clear_line(&self) -> io::Result<()> {
        Ok(())
    }

    fn flush(&self) -> io::Result<()> {
        Ok(())
    }
}
