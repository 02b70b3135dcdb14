//! Stands in for a user's program, so that the tests need no interpreter and run on every system.
//!
//! It answers for g = (x + z − 1)² and f = x² + z², and with x − z for a constraint and 1 − x for z*(x). Its arguments name what else
//! it does, and it ignores unknown ones.
//! While its folder has a file `slow` it takes its time, and with a file `broken` it crashes early. With
//! `logs` it adds each point to the file `asked`, and hangs once that has as many lines as the file `hang` says.

use serde_json::{Value, json};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{BufRead, BufReader, Read, Write};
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

fn noise() -> f64 {
    if has("noisy") { 1e-3 * (RandomState::new().hash_one(0) % 1000) as f64 } else { 0.0 }
}

fn value(is_inner: bool, z: f64, x: f64, sample: f64) -> f64 {
    // As `formats/1/problems/command/oracle.py` does.
    let residual = x + z - if has("oracle.py") { 0.5 * (1.0 + sample) } else { 1.0 };
    // Data of its own, which zoba knows nothing of.
    let scale = if has("logs") && Path::new("doubled").exists() { 2.0 } else { 1.0 };
    noise() + scale * if is_inner { residual * residual } else { x * x + z * z }
}

/// Each as it will be printed.
fn values(request: &Value) -> Vec<String> {
    let at = |index: usize| {
        let [z, x] = ["z", "x"].map(|name| request[name][index][0].as_f64().unwrap());
        let sample = request["sample"][index].as_f64().unwrap();
        match z.abs() > 50.0 {
            _ if request["level"] == "outer_constraints" => json!([x - z]).to_string(),
            _ if request["level"] == "inner_solver" => json!([1.0 - x]).to_string(),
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
    let lead = |rows: &Vec<Vec<f64>>| {
        let lead = sum(&rows[..2]) - sum(&rows[2..]) + 0.2 * noise();
        if has("stepwise") { (4.0 * lead).round() / 4.0 } else { lead }
    };
    let centre =
        if has("centres-its-batch") { images.iter().map(lead).sum::<f64>() / images.len() as f64 } else { 0.0 };
    let odds = images.iter().skip(has("skips-an-image").into()).map(|rows| (lead(rows) - centre).exp());
    json!({ "scores": odds.map(|odds| [1.0 / (1.0 + odds), odds / (1.0 + odds)]).collect::<Vec<_>>() })
}

fn numbers<const BYTES: usize, T>(input: &mut impl Read, count: usize, read: fn([u8; BYTES]) -> T) -> Vec<T> {
    let mut bytes = vec![0; count * BYTES];
    input.read_exact(&mut bytes).unwrap();
    bytes.as_chunks().0.iter().copied().map(read).collect()
}

/// A binary request is turned into the one in JSON.
fn next_request(input: &mut impl BufRead) -> Option<Value> {
    let mut line = String::new();
    input.read_line(&mut line).ok().filter(|&len| len > 0)?;
    let mut request: Value = serde_json::from_str(&line).unwrap();
    if let Ok([count, rows, columns]) = serde_json::from_value::<[usize; 3]>(request["shape"].clone()) {
        let mut image = || (0..rows).map(|_| numbers(input, columns, f32::from_le_bytes)).collect::<Vec<_>>();
        // Through text, so that it sees the very numbers that JSON would give it.
        let images = format!("{:?}", (0..count).map(|_| image()).collect::<Vec<_>>());
        request["images"] = serde_json::from_str(&images).unwrap();
    } else if let Ok(count) = serde_json::from_value::<usize>(request["count"].clone()) {
        for (name, size) in [("z", "p"), ("x", "d")] {
            let size = request[size].as_u64().unwrap() as usize;
            request[name] = (0..count).map(|_| numbers(input, size, f64::from_le_bytes)).collect();
        }
        request["sample"] = numbers(input, count, u64::from_le_bytes).into();
    }
    Some(request)
}

fn log(request: &Value) {
    let point = |index: usize| {
        format!("{} {} {} {}", request["level"], request["z"][index], request["x"][index], request["sample"][index])
    };
    let lines: String = match request["images"].as_array() {
        Some(images) => images.iter().map(|image| format!("{image}\n")).collect(),
        None => (0..request["z"].as_array().unwrap().len()).map(|index| point(index) + "\n").collect(),
    };
    File::options().create(true).append(true).open("asked").unwrap().write_all(lines.as_bytes()).unwrap();
    if let Ok(limit) = std::fs::read_to_string("hang")
        && std::fs::read_to_string("asked").unwrap().lines().count() >= limit.parse().unwrap()
    {
        File::create("hanging").unwrap();
        sleep(FOREVER);
    }
}

/// One step of central differences, as a method.
fn take_step(start: &Value, input: &mut impl BufRead) {
    const REACH: f64 = 1e-4;
    let [z, x] = ["z", "x"].map(|name| start[name][0].as_f64().unwrap());
    let mut slope = |level: &str, [along_z, along_x]: [f64; 2]| {
        let (z, x) = ([[z + along_z], [z - along_z]], [[x + along_x], [x - along_x]]);
        println!("{}", json!({ "step": { "ask": level, "z": z, "x": x, "sample": [0, 0] } }));
        let answer = next_request(input).unwrap_or_else(|| process::exit(0));
        (answer["values"][0].as_f64().unwrap() - answer["values"][1].as_f64().unwrap()) / (2.0 * REACH)
    };
    let slopes = [slope("inner", [REACH, 0.0]), slope("outer", [0.0, REACH])];
    let stride = start["knobs"]["stride"].as_f64().unwrap();
    println!("{}", json!({ "step": { "z": [z - stride * slopes[0]], "x": [x - stride * slopes[1]] } }));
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
    let mut input = std::io::stdin().lock();
    while let Some(start) = has("method").then(|| next_request(&mut input)).flatten() {
        take_step(&start, &mut input);
    }
    for (number, request) in std::iter::from_fn(|| next_request(&mut input)).enumerate() {
        if has("logs") {
            log(&request);
        }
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
        if has("both") {
            let [outer, inner] = ["outer", "inner"].map(|level| {
                let mut request = request.clone();
                request["level"] = level.into();
                values(&request).join(", ")
            });
            println!("{{\"values\": {{\"outer\": [{outer}], \"inner\": [{inner}]}}}}");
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
    if has("tidies") {
        sleep(Duration::from_millis(600));
        File::create("tidy").unwrap();
    }
}
