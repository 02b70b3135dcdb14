//! A method that is a program. Each step is one conversation, as `docs/programs.md` describes.

use super::{Function, Step};
use crate::error::{Checked, Result, bad_input, mistake, require};
use crate::limits;
use crate::methods::knobs::Range;
use crate::oracle::Level;
use crate::program::{Conversation, Launch, Program, Request, reply};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Map, Value, json};
use std::sync::Arc;

pub fn stepping(launch: Launch) -> Checked<Arc<Function>> {
    let program = Program::new(launch, reply::STEP).map_err(|error| mistake!(["folder"], "{error}"))?;
    Ok(Arc::new(move |step| take_step(&program, step)))
}

/// From Base64, or from lists at any depth, end to end.
fn numbers(answer: &Value, key: &str) -> Result<Vec<f64>> {
    fn gather(value: &Value, numbers: &mut Vec<f64>) -> Option<()> {
        match value {
            Value::Array(items) => return items.iter().try_for_each(|item| gather(item, numbers)),
            Value::String(text) => {
                let bytes = BASE64_STANDARD.decode(text).ok().filter(|bytes| bytes.len().is_multiple_of(8))?;
                numbers.extend(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes));
            }
            Value::Null => numbers.push(f64::NAN),
            number => numbers.push(number.as_f64()?),
        }
        Some(())
    }
    let mut numbers = Vec::new();
    let found = answer.get(key).and_then(|value| gather(value, &mut numbers));
    found.map(|()| numbers).ok_or_else(|| bad_input!("its answer needs numbers under `{key}`"))
}

fn written(program: &Program, numbers: &[f64]) -> Value {
    if program.is_binary() { BASE64_STANDARD.encode(bytemuck::cast_slice(numbers)).into() } else { numbers.into() }
}

fn opening(program: &Program, step: &Step) -> Value {
    let knob = |(key, value): (crate::methods::Key, f64)| {
        let value = match key.range {
            Range::Count(_) => json!(value as u64),
            Range::Switch => json!(value != 0.0),
            _ => json!(value),
        };
        (key.name.to_owned(), value)
    };
    json!({
        "number": step.number(),
        // JSON readers keep 53 bits.
        "seed": step.seed() >> 11,
        "knobs": step.settings.entries().map(knob).collect::<Map<_, _>>(),
        "z": written(program, &step.z),
        "x": written(program, &step.x),
        "v": written(program, &step.v),
        "memory": written(program, &step.memory),
        "note": step.note,
        "inner_samples": step.shape().inner_samples,
        "outer_samples": step.shape().outer_samples,
    })
}

fn values(program: &Program, step: &Step, answer: &Value) -> Result<Value> {
    let level = [Level::Inner, Level::Outer].into_iter().find(|level| answer["ask"] == level.name());
    let level = level.ok_or_else(|| bad_input!("`ask` must be \"inner\" or \"outer\", not {}", answer["ask"]))?;
    let (z, x, samples) = (numbers(answer, "z")?, numbers(answer, "x")?, numbers(answer, "sample")?);
    let (p, d, count) = (step.shape().p, step.shape().d, samples.len());
    require!(
        z.len() == count * p && x.len() == count * d,
        "it asked about {count} samples with {} numbers for z and {} for x, where a point has {p} and {d}",
        z.len(),
        x.len()
    );
    require!(samples.iter().all(|&sample| sample >= 0.0 && sample.fract() == 0.0), "samples count from 0");
    let points = z.chunks(p).zip(x.chunks(d)).zip(samples).map(|((z, x), sample)| (z, x, sample as u64));
    Ok(json!({ "values": written(program, &step.values(level, points)?) }))
}

fn drawn(program: &Program, step: &Step, answer: &Value) -> Result<Value> {
    let [b, l]: [u32; 2] = serde_json::from_value(answer["draw"].clone())
        .map_err(|_| bad_input!("`draw` must be two counts, of samples and of directions for each"))?;
    let [b, l] = [b, l].map(u64::from);
    let entries = (b * l.max(1)).saturating_mul((step.shape().p + step.shape().d) as u64);
    require!(entries <= limits::ITERATE_ENTRIES, "{b} × {l} directions are too many to draw at once");
    let (inner, outer): (Vec<u64>, Vec<u64>) = (0..b).map(|i| step.samples(i)).unzip();
    let (w, u): (Vec<_>, Vec<_>) = (0..b * l).map(|place| step.direction(place / l, place % l)).unzip();
    Ok(json!({"inner": inner, "outer": outer, "w": written(program, &w.concat()), "u": written(program, &u.concat())}))
}

fn take_step(program: &Program, step: &mut Step) -> Result<()> {
    let mut conversation = Conversation::new(program);
    let mut request = opening(program, step);
    let last = loop {
        let answer = reply::step(&conversation.ask(Request::new(&request, 1), &step.given.oracle.control.cancel)?)?;
        request = match (answer.get("ask"), answer.get("draw")) {
            (Some(_), _) => values(program, step, &answer)?,
            (_, Some(_)) => drawn(program, step, &answer)?,
            _ => break answer,
        };
    };
    conversation.end();
    [step.z, step.x] = [numbers(&last, "z")?, numbers(&last, "x")?];
    for (key, kept) in [("v", &mut step.v), ("memory", &mut step.memory)] {
        if last.get(key).is_some() {
            *kept = numbers(&last, key)?;
        }
    }
    step.note = last["note"].as_str().unwrap_or(&step.note).into();
    Ok(())
}
