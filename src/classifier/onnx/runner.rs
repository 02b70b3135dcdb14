//! Threads on which the runtime works, one for each caller at a time.
//!
//! The runtime insists on a rayon pool of its own. A thread of our pool that waited on that one
//! would take up other jobs meanwhile, without end. Waiting on a channel, it just waits.

use crate::error::{Error, Result, guarded};
use parking_lot::Mutex;
use rten::{RunOptions, ThreadPool};
use std::sync::{Arc, mpsc};

type Job = Box<dyn FnOnce(RunOptions) + Send>;

static IDLE: Mutex<Vec<mpsc::Sender<Job>>> = Mutex::new(Vec::new());

fn start() -> mpsc::Sender<Job> {
    let (sender, jobs) = mpsc::channel::<Job>();
    let serve = move || {
        let pool = Arc::new(ThreadPool::with_num_threads(1));
        let options = RunOptions::default().with_thread_pool(Some(pool.clone()));
        pool.run(move || jobs.into_iter().for_each(|job| job(options.clone())));
    };
    // If the thread cannot start, the job's answer goes missing, and that is reported.
    let _ = std::thread::Builder::new().name("onnx".into()).spawn(serve);
    sender
}

/// The options keep the runtime on the one thread.
pub fn run<T: Send + 'static>(work: impl FnOnce(RunOptions) -> Result<T> + Send + 'static) -> Result<T> {
    let idle = IDLE.lock().pop();
    let runner = idle.unwrap_or_else(start);
    let (sender, answer) = mpsc::sync_channel(1);
    let _ = runner.send(Box::new(move |options| drop(sender.send(guarded("the ONNX runtime", || work(options))))));
    let answer = answer.recv().map_err(|_| Error::Failed("cannot start a thread for the ONNX runtime".into()))?;
    IDLE.lock().push(runner);
    answer
}
