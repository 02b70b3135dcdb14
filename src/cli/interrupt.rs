//! Ctrl-C, and the other signals that ask a program to end.

use super::console;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::program;
use std::time::{Duration, Instant};

/// Saving takes far less. `timeout` and impatient fingers both signal twice within it.
const PATIENCE: Duration = Duration::from_secs(5);

fn exit_now() {
    program::end_all();
    program::host::flush();
    // Exit handlers would tear the graphics driver down beneath a frame that is being drawn.
    #[cfg(unix)]
    signal_hook::low_level::exit(1);
    #[cfg(not(unix))]
    std::process::exit(1);
}

/// The first signal cancels, so that what is done can be saved. Only a much later one exits.
pub fn cancel_on_interrupt() -> Cancel {
    let cancel = Cancel::default();
    let (flag, for_host) = (cancel.clone(), cancel.clone());
    program::host::on_hang_up(move || for_host.cancel());
    let mut first: Option<Instant> = None;
    on_interrupt(move || match first {
        None => {
            flag.cancel();
            first = Some(Instant::now());
            console::note("Stopping, and saving what is done…");
        }
        Some(first) if first.elapsed() < PATIENCE => console::note("Still saving…"),
        Some(_) => exit_now(),
    });
    cancel
}

/// Further signals wait until `save` is done.
pub fn exit_on_interrupt(save: impl Fn() -> Result<()> + Send + 'static) {
    program::host::on_hang_up(exit_now);
    on_interrupt(move || {
        if let Err(error) = save() {
            console::note(format!("error: the work is not saved: {error}"));
        }
        exit_now();
    });
}

/// As `nohup` leaves SIGHUP, and a shell leaves SIGINT for a job in the background.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // Without /proc there is no safe way to ask, so SIGHUP is left as it is.
    mask.map_or(signal == signal_hook::consts::SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
}

#[cfg(unix)]
fn on_interrupt(mut handle: impl FnMut() + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // Under `ulimit -f` a write then fails with its reason, in place of killing us. If not, the checkpoints still stand.
    let _ = signal_hook::flag::register(SIGXFSZ, std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false)));
    let wanted = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal));
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) {
        // Without the thread, the checkpoints still stand.
        let _ =
            std::thread::Builder::new().name("signals".into()).spawn(move || signals.forever().for_each(|_| handle()));
    }
}

#[cfg(not(unix))]
fn on_interrupt(handle: impl FnMut() + Send + 'static) {
    // If the host program has its own handler, that one stands.
    let _ = ctrlc::set_handler(handle);
}
