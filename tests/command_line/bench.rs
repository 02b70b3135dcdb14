//! `zoba bench`, and a program with constraints.

use crate::folder::Folder;

const SUITE: &str = "budget = 4000\nrepeats = 2
[bowl]\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\nleast = 0.5
[hollows]\nouter = '(z^2 - 4)^2 + (x + 2)^2/4'\ninner = '(z - x)^2'\nx0 = 2\nz0 = 2\nleast = 0
['=ferry']\nouter = '-x*z'\ninner = '(z - 10 + x)^2'\ninner_constraints = ['z <= 1.5 + x/4']\nx0 = 2\nx_min = 0
[[run]]\nmethod = 'auto'
[[run]]\nmethod = 'global'
[[run]]\nname = 'still'\nmethod = 'hf-zoba'\nrho = 0\ngamma = 0";

fn with_suite() -> Folder {
    let folder = Folder::new();
    folder.write("suite.toml", SUITE);
    folder
}

#[test]
fn a_benchmark_counts_what_each_run_solves_and_draws_its_profiles() {
    let folder = with_suite();
    let [_, notes] = folder.output("bench suite.toml --out a");
    let table = folder.text("a/table.csv");
    let solved: Vec<&str> = table.lines().skip(1).map(|row| row.split(',').nth(1).unwrap()).collect();
    assert_eq!(solved, ["4", "6", "0"], "{table}");
    assert!(notes.contains("1 problem(s) have no `least`") && folder.text("a/bench.csv").contains("'=ferry,"));
    for figure in ["data-profile.pdf", "performance-profile.svg"] {
        assert!(folder.path("a/figures").join(figure).exists(), "{figure}");
    }
}

#[test]
fn shards_and_a_resumed_benchmark_give_the_whole_ones_results() {
    let folder = with_suite();
    folder.run("bench suite.toml --out whole");
    folder.run("bench suite.toml --out one --shard 1/2");
    folder.run("bench suite.toml --out two --shard 2/2");
    folder.fails("merge one --out merged", 2, "shard 2/2 is missing");
    folder.run("merge two one --out merged");

    let journal = folder.text("whole/bench.jsonl");
    folder.write("killed/bench.jsonl", &journal[..journal.len() / 2]);
    folder.write("killed/bench.json", folder.text("whole/bench.json"));
    folder.run("bench suite.toml --out killed");
    for out in ["merged", "killed"] {
        assert_eq!(folder.text(&format!("{out}/bench.csv")), folder.text("whole/bench.csv"), "{out}");
    }
    folder.fails("bench suite.toml --out whole --set budget=10", 2, "another benchmark");
}

#[test]
fn a_mistake_in_a_file_of_problems_names_its_problem() {
    let folder = Folder::new();
    folder.write("suite.toml", SUITE.replace("(z - x)^2", "(z - x"));
    folder.fails("bench suite.toml --out a", 2, "line 8, [hollows]");
}

#[test]
fn a_programs_constraints_are_met_counted_and_kept() {
    let folder = Folder::new();
    folder.install_program("");
    let problem = "kind = 'command'\ncommand = ['./oracle', 'logs']\nx0 = 2\nouter_constraints = ['lead >= 0.5']";
    folder.write("e.toml", format!("max_calls = 2000\n[problem]\n{problem}\n[[run]]\nmethod = 'auto'"));
    let printed = folder.run("run e.toml --allow-command --out a");
    let (run, asked) = (&folder.results("a")[0], folder.text("asked"));
    assert!(run["verdict"] == "converged" && printed.contains("x = [0.75]"), "{run}: {printed}");
    assert!(run["message"].as_str().unwrap().contains("Active: lead ≥ 0.5."), "{run}");
    assert!(run["calls"] == asked.lines().count() && asked.contains("outer_constraints"));
    assert!(folder.text("a/evaluations.csv").lines().next().unwrap().contains("outer_c1"));
}

#[test]
fn what_counts_as_solved_does_not_depend_on_the_units_of_f() {
    let folder = Folder::new();
    let problem = |name: &str, outer: &str, least: f64| {
        format!("[{name}]\nouter = '{outer}'\ninner = '(x + z - 1)^2'\nx0 = 2\nz0 = -1\nleast = {least:e}\n")
    };
    let problems = [("a", "x^2 + z^2", 0.5), ("b", "(x^2 + z^2)/1e4", 0.5e-4), ("c", "x^2 + z^2 + 1000", 1000.5)];
    let problems = problems.map(|(name, outer, least)| problem(name, outer, least)).concat();
    folder.write("suite.toml", format!("budget = 4000\n{problems}{}", &SUITE[SUITE.find("[[run]]").unwrap()..]));
    folder.run("bench suite.toml --only auto --only still --out a");
    let table = folder.text("a/table.csv");
    assert!(table.contains("auto,3,3,") && table.contains("still,0,3,"), "{table}");
}

#[test]
fn a_benchmark_takes_presets_with_their_own_knobs() {
    let folder = Folder::new();
    folder.run("bench quadratic-25 --only hf-zoba --only zmdsba --out a");
    let trials = folder.text("a/bench.csv");
    let outer: f64 = trials.lines().last().unwrap().split(',').nth(7).unwrap().parse().unwrap();
    assert!(trials.lines().count() == 3 && outer < 0.05, "{trials}");
    folder.fails("bench attack --out c", 2, "[attack] has no known solution");
}

#[test]
fn a_benchmark_counts_caps_and_records_a_programs_calls() {
    let folder = Folder::new();
    folder.install_program("");
    let problem = "[own]\nkind = 'command'\ncommand = ['./oracle', 'logs']\nx0 = 2\nleast = 0.5";
    folder.write(
        "suite.toml",
        format!("max_calls = 3000\n{problem}\n[[run]]\nmethod = 'auto'\n[[run]]\nmethod = 'hf-zoba'"),
    );
    let [_, notes] = folder.output("bench suite.toml --allow-command --out a");
    let (asked, whole) = (folder.text("asked").lines().count(), folder.text("a/bench.csv"));
    assert!(asked <= 3000 && notes.replace(',', "").contains(&format!("Calls in all: {asked}.")), "{asked}: {notes}");
    assert!(whole.contains("auto,0,finished") && whole.contains(",true,"), "{whole}");
    folder.write("a/bench.jsonl", "");
    folder.run("bench suite.toml --allow-command --out a");
    assert!(folder.text("asked").lines().count() <= asked + 10 && folder.text("a/bench.csv") == whole);
    folder.write("a/bench.json", folder.text("a/bench.json").replace("oracle\":\"", "oracle\":\"0"));
    folder.fails("bench suite.toml --allow-command --out a", 2, "the program of [own] has changed");
}
