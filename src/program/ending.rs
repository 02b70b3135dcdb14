//! Ends a program with everything that it started: politely at first, and also if zoba itself is killed.

use parking_lot::Mutex;
use process_wrap::std::{ChildWrapper, CommandWrap};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, ExitStatus};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

/// How long a program gets to end by itself once its input is closed.
const GRACE: Duration = Duration::from_secs(3);

/// Waits until its input closes, which the system does when zoba dies. Then it asks the program's processes to end,
/// and kills those that are left after two seconds. On Linux it also finds those that have left the group, by a
/// mark in their environment. Its arguments are the group and that mark.
#[cfg(unix)]
const WATCHDOG: &str = r#"
marked() { grep -lszxF "$2" /proc/[0-9]*/environ | cut -d/ -f3; }
lives() { if [ -d /proc/self ]; then [ -n "$(marked "$@")" ]; else kill -0 "-$1"; fi; }
outlives() { for _ in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20; do lives "$@" || return 1; sleep 0.1; done; }
read -r _ || outlives "$@"
kill -TERM "-$1" $(marked "$@")
outlives "$@"
kill -KILL "-$1" $(marked "$@")
"#;

/// For an exit that does not wait for every thread to drop what it holds.
static FAMILIES: Mutex<Vec<Weak<Family>>> = Mutex::new(Vec::new());

/// A program's process, and all that it has started.
pub struct Family {
    child: Mutex<Box<dyn ChildWrapper>>,
    /// `None` once the family has been ended, or if there is no shell to run it.
    watchdog: Mutex<Option<Child>>,
}

pub fn end_all() {
    let families: Vec<_> = FAMILIES.lock().drain(..).filter_map(|family| family.upgrade()).collect();
    std::thread::scope(|scope| families.iter().for_each(|family| drop(scope.spawn(|| family.end(false)))));
}

pub fn wait_until(longest: Duration, mut done: impl FnMut() -> bool) {
    let deadline = Instant::now() + longest;
    while !done() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[cfg(unix)]
fn spawn(command: &mut CommandWrap) -> std::io::Result<(Box<dyn ChildWrapper>, Option<Child>)> {
    use std::os::unix::process::CommandExt;
    use std::process::{Command, Stdio};
    use std::sync::atomic::{AtomicU64, Ordering};
    static STARTED: AtomicU64 = AtomicU64::new(0);
    let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    // A name of its own keeps the mark when the program runs another zoba.
    let name = format!("ZOBA_PROGRAM_{}_{}", std::process::id(), STARTED.fetch_add(1, Ordering::Relaxed));
    command.command_mut().env(&name, now.to_string());
    let child = command.wrap(process_wrap::std::ProcessGroup::leader()).spawn()?;
    let mut watchdog = Command::new("/bin/sh");
    watchdog.args(["-c", WATCHDOG, "zoba-watchdog", &child.id().to_string(), &format!("{name}={now}")]);
    watchdog.current_dir("/").process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    Ok((child, watchdog.spawn().ok()))
}

/// Without a console, the program opens no window, and does not die of the Ctrl-C that is meant for us.
#[cfg(windows)]
fn spawn(command: &mut CommandWrap) -> std::io::Result<(Box<dyn ChildWrapper>, Option<Child>)> {
    const CREATE_NO_WINDOW: u32 = 0x0800_0000;
    let mut flags = process_wrap::std::CreationFlags(Default::default());
    flags.0.0 = CREATE_NO_WINDOW;
    Ok((command.wrap(flags).wrap(process_wrap::std::JobObject).spawn()?, None))
}

impl Family {
    /// For a command whose three streams are piped.
    pub fn start(command: &mut CommandWrap) -> std::io::Result<(Arc<Self>, (ChildStdin, ChildStdout, ChildStderr))> {
        let (mut child, watchdog) = spawn(command)?;
        let (Some(input), Some(output), Some(errors)) =
            (child.stdin().take(), child.stdout().take(), child.stderr().take())
        else {
            unreachable!("all three were piped")
        };
        let family = Arc::new(Self { child: Mutex::new(child), watchdog: Mutex::new(watchdog) });
        let mut families = FAMILIES.lock();
        families.retain(|family| family.strong_count() > 0);
        families.push(Arc::downgrade(&family));
        Ok((family, (input, output, errors)))
    }

    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.child.lock().inner_mut().try_wait().ok().flatten()
    }

    /// With `is_leaving`, its input has been closed and it owes no answer, so it may well end by itself.
    pub fn end(&self, is_leaving: bool) {
        if is_leaving {
            wait_until(GRACE, || self.exit_status().is_some());
        }
        // Whatever fails here has ended already.
        if let Some(mut watchdog) = self.watchdog.lock().take() {
            let _ = watchdog.stdin.take().map(|mut input| std::io::Write::write_all(&mut input, b"\n"));
            // The watchdog sees a process until it has been waited for.
            wait_until(2 * GRACE, || {
                self.exit_status();
                !matches!(watchdog.try_wait(), Ok(None))
            });
        }
        let mut child = self.child.lock();
        let _ = child.start_kill();
        let _ = child.inner_mut().wait();
    }
}
