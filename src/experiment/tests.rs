use super::*;
use crate::methods::knobs::Range;
use crate::methods::{Method, knobs};
use crate::random::Seed;
use crate::testing::experiment;
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::path::Path;

const CLEAN: &str = "budget = 100000\n\n[problem]\nkind = \"quadratic\"\np = 5\n\n[[run]]\nmethod = \"hf-zoba\"\nrho = 1.0\nh_hat = 0.01\nb = 2\n";

fn refusal(text: &str, overrides: &[&str]) -> String {
    let overrides: Vec<String> = overrides.iter().map(|&assignment| assignment.into()).collect();
    Experiment::parse(text, Path::new("."), &overrides).unwrap_err().to_string()
}

#[test]
fn other_spellings_give_the_same_experiment() {
    let spellings = [
        ("100000", "1e5"),
        ("100000", "100_000"),
        ("rho = 1.0", "rho = 1"),
        ("rho = 1.0", "RHO = \"1\""),
        ("\"hf-zoba\"", "\"HF-ZOBA\""),
        ("\"hf-zoba\"", "'hf_zoba'"),
        ("h_hat", "h-hat"),
        ("quadratic", "Quadratic"),
        ("[problem]", "[Problem]"),
        ("[[run]]", "[run]"),
        ("100000", "100 000"),
        ("100000", "100k # evaluations"),
        ("100000", "10^5"),
        ("h_hat = 0.01", "h_hat = .01"),
        ("h_hat = 0.01", "ĥ = 1/100"),
        ("rho = 1.0", "ρ\u{a0}=\u{a0}1.000"),
        ("\"hf-zoba\"", "“hf-zoba”"),
        ("b = 2", "b = 2\nadaptive = False"),
        ("b = 2", "b2 = 2.0\nb1 = 2"),
    ];
    for (clean, other) in spellings {
        assert_eq!(experiment(&CLEAN.replace(clean, other)), experiment(CLEAN), "{other}");
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let mistakes = [
        ("rho = 1.0", "rh0 = 1.0", "line 9: unknown key `rh0`; did you mean `rho`?"),
        ("budget", "budgte", "line 1: unknown key `budgte`; did you mean `budget`?"),
        ("method", "metod", "line 8: unknown key `metod`; did you mean `method`?"),
        ("hf-zoba", "hf-zobba", "line 8: `method`: unknown method `hf-zobba`; did you mean `hf-zoba`?"),
        ("rho = 1.0", "rho = 0,01", "line 9, `rho = 0,01`: a decimal comma"),
        ("rho = 1.0", "rho = '0,01'", "line 9: `rho` has a decimal comma"),
        ("100000", "100.000", "line 1: `budget` is 100.000, whose point may separate thousands"),
        ("100000", "1.000.000", "line 1, `budget = 1.000.000`: points between thousands"),
        ("100000", "5m", "a million or a thousandth"),
        ("rho = 1.0", "rho = [0,01, 0,1]", "a decimal comma"),
        ("rho = 1.0", "ρ = .1\nrho = 2", "is given twice"),
        ("rho = 1.0", "ρ = .1\nh = −1", "line 10: `h` must be above zero"),
        ("rho = 1.0", "rho: 1", "not a colon"),
        ("rho = 1.0", "rho = -1", "line 9: `rho` must not be negative"),
        ("rho = 1.0", "gamma = nan", "line 9: `gamma` must be a finite number"),
        ("rho = 1.0", "h = 0", "line 9: `h` must be above zero"),
        ("rho = 1.0", "l = 0", "line 9: `l` must be a whole number from 1"),
        ("rho = 1.0", "l = 1e6", "`b` × `l` is 2,000,000, above the limit"),
        ("rho = 1.0", "lambda = 1", "line 9: hf-zoba has no `lambda`"),
        ("rho = 1.0", "rho = 1\nRho = 2", "is given twice"),
        ("p = 5", "p = 1e9", "line 5: `p` is 1000000000, above the limit of 2,000"),
        ("p = 5", "p = 5\nm = 3", "line 6: `m` is 3"),
        ("p = 5", "p = 2000\nn = 1e6\nm = 1e6", "above the limit of 100,000,000"),
        ("p = 5", "digit = 5", "line 5: unknown key `digit` for a quadratic problem"),
        ("budget = 100000", "format = 2", "newer zoba"),
        (
            "kind = \"quadratic\"\np = 5",
            "kind = 'formula'\nouter = 'x'\ninner = 'z + *x'",
            "line 6: `inner`, character 5",
        ),
    ];
    for (clean, wrong, expected) in mistakes {
        let message = refusal(&CLEAN.replace(clean, wrong), &[]);
        assert!(message.contains(expected), "{wrong}: {message}");
    }
    assert!(refusal(CLEAN, &["problem.q=1"]).starts_with("--set problem.q=1: unknown key `q`"));
    assert!(refusal(CLEAN, &["run.nobody.rho=1"]).contains("no run is named `nobody`"));
}

#[test]
fn overrides_reach_every_level() {
    let text = format!("{CLEAN}b1 = 7\n[[run]]\nname = 'a.b'\nmethod = 'zdsba'\n");
    let overrides = ["seed=3", "problem.d=2", "run.b=4", "run.a.b.rho=0.5", "run.0.gamma=0"].map(String::from);
    let Experiment { setup, runs } = Experiment::parse(&text, Path::new("."), &overrides).unwrap();
    assert_eq!((setup.seed, setup.problem.whole("d")), (3, 2));
    let first = runs[0].plan.initial;
    let second = runs[1].plan.initial;
    assert_eq!(
        [first.get(knobs::B1), first.get(knobs::GAMMA), second.get(knobs::RHO), second.get(knobs::B)],
        [4.0, 0.0, 0.5, 1.0]
    );
}

#[test]
fn paths_are_relative_to_their_file() {
    let folder = tempfile::Builder::new().prefix("mes données").tempdir().unwrap();
    let path = folder.path().join("é.toml");
    std::fs::write(&path, "\u{feff}[problem]\r\nkind = 'attack'\r\nmodel = 'modèle 1/m.safetensors'\r\n").unwrap();
    let loaded = Experiment::load(&path, &[]).unwrap();
    assert_eq!(loaded.setup.problem.path("model").unwrap(), folder.path().join("modèle 1/m.safetensors"));
    assert_eq!(Experiment::parse(&loaded.to_toml(None), Path::new("elsewhere"), &[]).unwrap(), loaded);
}

#[test]
fn any_experiment_survives_a_round_trip() {
    let mut random = Seed::new(0).stream();
    for _ in 0..200 {
        let method = *Method::ALL[..Method::ALL.iter().position(|&method| method == Method::Auto).unwrap()]
            .choose(&mut random)
            .unwrap();
        let name: String = (0..6)
            .map(|_| *['a', '"', '\'', '\\', '\n', 'é', '=', '#', '\u{7}'].choose(&mut random).unwrap())
            .collect();
        let mut run = RunSpec::new(
            &format!("r{name}"),
            if random.random_bool(0.3) { Settings::automatic(method) } else { Settings::new(method) },
        );
        for step in [0, 0, 0, 0, 3, 3, 8, 20, 21] {
            let key =
                *method.knobs().filter(|&key| key != knobs::CALIBRATE).collect::<Vec<_>>().choose(&mut random).unwrap();
            let value = match key.range {
                Range::Count(_) => f64::from(random.random_range(1..200)),
                Range::Switch => f64::from(random.random_bool(0.5)),
                Range::UpTo(most) => random.random_range(0.0..most),
                Range::PositiveOrZero(..) if random.random_bool(0.3) => 0.0,
                _ => 10_f64.powf(random.random_range(-20.0..20.0)),
            };
            run.plan.change(step, run.plan.at(step).with(key, value));
        }
        let mut original = Experiment { runs: vec![run], ..experiment(CLEAN) };
        original.setup.seed = random.random::<u64>() >> 1;
        assert_eq!(experiment(&original.to_toml(None)), original);
    }
}

#[test]
fn presets_hold_the_five_methods_and_studies_keep_their_lists() {
    for preset in presets::PRESETS {
        let runs = preset.experiment(&[]).unwrap().runs;
        for name in ["zoba", "hf-zoba", "zdsba", "zmdsba", "opt-zmdsba"] {
            assert!(
                runs.iter().any(|run| run.name == name && run.plan.initial.method.name() == name),
                "{}: {name}",
                preset.name
            );
        }
    }
    for study in [presets::grid(50).unwrap(), presets::step_study().unwrap()] {
        assert_eq!(experiment(&study.to_toml(None)), study);
    }
}

#[test]
fn bounds_are_checked_against_each_other_and_the_start() {
    let read = |keys: &str| {
        let text = format!("[problem]\nkind = 'formula'\nouter = 'x1 + x2 + z'\ninner = 'z^2'\n{keys}");
        Experiment::parse(&text, Path::new("."), &[]).map_err(|error| error.to_string())
    };
    let open_above = read("x_min = [1, -inf]\nX_MAX = 'inf'").unwrap();
    assert_eq!(crate::engine::Task::all(&open_above.setup).unwrap()[0].start.iterates.x, [1.0, 0.0]);
    assert_eq!(Experiment::parse(&open_above.to_toml(None), Path::new("."), &[]).unwrap(), open_above);
    for (keys, cause) in [
        ("z_min = 2\nz_max = 1", "line 5: `z_min` is 2 and `z_max` is 1"),
        ("x_max = 1\nx0 = [0, 3]", "line 6: `x0` starts x2 at 3, outside"),
        ("x_min = [0, 0, 0]", "line 5: `x_min` has 3 numbers, but d is 2"),
        ("z_min = nan", "not NaN"),
        ("constraints = 'x1 < x2'", "under inner_constraints or outer_constraints"),
    ] {
        assert!(read(keys).unwrap_err().contains(cause), "{:?}", read(keys));
    }
}

#[test]
fn lists_and_overrides_are_read_as_typed_and_a_huge_list_is_refused_unparsed() {
    let plain = experiment(&CLEAN.replace("1.0", "[0.01, 0.0025, 1000]"));
    assert_eq!(experiment(&CLEAN.replace("1.0", "[\n  .01, # small\n  1/400, 1k,\n]")), plain);
    let overrides = ["run.ρ=[.01,1/400,1k]", "budget=100k", "run.method=“hf-zoba”"].map(String::from);
    assert_eq!(Experiment::parse(CLEAN, Path::new("."), &overrides).unwrap(), plain);
    assert!(refusal(CLEAN, &["budget=100.000"]).contains("may separate thousands"));
    let huge = format!("[problem]\nkind = 'formula'\nx0 = [{}", "1,".repeat(1_000_000));
    assert!(refusal(&huge, &[]).starts_with("line 3: the list `x0` is longer than the limit of 100,000"));
}
