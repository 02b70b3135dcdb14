//! Stands in for a user's program, so that the tests need no interpreter and run on every system.
//!
//! It answers for g = (x + z − 1)² and f = x² + z². Its arguments name what else it does, and it ignores unknown
//! ones. While its folder has a file `slow` it takes its time, and with a file `broken` it crashes early.

use serde_json::{Value, json};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{self, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

const FOREVER: Duration = Duration::from_secs(600);
/// The request at which the first copy does what `trouble=` says.
const TROUBLED_REQUEST: usize = 40;

fn has(word: &str) -> bool {
    std::env::args().skip(1).any(|argument| argument == word)
}

fn crash(message: &str, status: i32) -> ! {
    eprintln!("{message}");
    process::exit(status)
}

/// The system frees the lock when this process ends.
fn sign_of_life() -> File {
    let file = File::create(format!("alive-{}", process::id())).unwrap();
    file.lock().unwrap();
    file
}

#[expect(clippy::zombie_processes, reason = "zoba must end it")]
fn start_a_child() {
    let mut child = Command::new(std::env::current_exe().unwrap()).arg("idle").stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
}

fn value(is_inner: bool, z: f64, x: f64, sample: f64) -> f64 {
    // As `formats/1/problems/command/oracle.py` does.
    let residual = x + z - if has("oracle.py") { 0.5 * (1.0 + sample) } else { 1.0 };
    if is_inner { residual * residual } else { x * x + z * z }
}

/// Each as it will be printed.
fn values(request: &Value) -> Vec<String> {
    let at = |index: usize| {
        let [z, x] = ["z", "x"].map(|name| request[name][index][0].as_f64().unwrap());
        let sample = request["sample"][index].as_f64().unwrap();
        match z.abs() > 50.0 {
            true if has("overflows") => "Infinity".into(),
            true if has("raises-overflow") => crash("OverflowError: math range error", 1),
            _ => json!(value(request["level"] == "inner", z, x, sample)).to_string(),
        }
    };
    (0..request["z"].as_array().unwrap().len()).map(at).collect()
}

fn make_trouble(values: &mut Vec<String>) {
    let Some(trouble) = std::env::args().find_map(|word| Some(word.strip_prefix("trouble=")?.to_owned())) else {
        return;
    };
    eprintln!("last words");
    match &trouble[..] {
        "exit" => process::exit(3),
        "hang" => sleep(FOREVER),
        "log" => println!("hello"),
        "log-and-exit" => {
            println!("hello");
            process::exit(1)
        }
        "extra" => values.push("1.0".into()),
        "text" => values[0] = "\"many\"".into(),
        last => *values.last_mut().unwrap() = last.into(),
    }
}

/// Says which half of an image of four rows is brighter, as probabilities.
fn scores(request: &Value) -> Value {
    let sum = |rows: &[Vec<f64>]| rows.iter().flatten().sum::<f64>();
    let images: Vec<Vec<Vec<f64>>> = serde_json::from_value(request["images"].clone()).unwrap();
    let odds = images.iter().skip(has("skips-an-image").into()).map(|rows| (sum(&rows[..2]) - sum(&rows[2..])).exp());
    json!({ "scores": odds.map(|odds| [1.0 / (1.0 + odds), odds / (1.0 + odds)]).collect::<Vec<_>>() })
}

fn main() {
    let is_first_copy = has("watched") && File::create_new("started").is_ok();
    let _alive = (has("watched") || has("idle")).then(sign_of_life);
    if has("idle") {
        println!("ready");
        return sleep(FOREVER);
    }
    if has("silent") {
        return;
    }
    if has("watched") {
        start_a_child();
    }
    let mut steps = 0;
    for (number, line) in std::io::stdin().lines().enumerate() {
        let request: Value = serde_json::from_str(&line.unwrap()).unwrap();
        if Path::new("slow").exists() {
            sleep(Duration::from_millis(50));
        }
        if number >= 20 && Path::new("broken").exists() {
            crash("it is broken", 1);
        }
        if request.get("images").is_some() {
            println!("{}", scores(&request));
            continue;
        }
        let mut values = values(&request);
        if request["monitor"] != true {
            steps += 1;
            if is_first_copy && steps == TROUBLED_REQUEST {
                make_trouble(&mut values);
            }
        }
        println!("{{\"values\": [{}]}}", values.join(", "));
    }
}
