//! A profit, names and parameters.

use crate::Folder;

const MONOPOLY: &str = r#"
[problem]
kind = "formula"
outer = "max (price - cost)*sales"
inner = "maximise (demand - price)*sales - sales^2/2"
x_names = ["price"]
z_names = ["sales"]
parameters = { cost = 2, demand = 14 }
x0 = 3
least = 36
"#;

#[test]
fn a_profit_keeps_its_sign_and_its_names() {
    let folder = Folder::new();
    folder.write("profit.toml", format!("budget = 20000\n{MONOPOLY}"));
    let printed = folder.run("run profit.toml --out out --only global --only hf-zoba");
    let run = &folder.results("out")[1];
    for value in [&run["metrics"]["value"], &run["metrics"]["outer"], &run["best"]["value"], &run["minima"][0]["value"]]
    {
        assert!((value.as_f64().unwrap() - 36.0).abs() < 1e-5, "{run}");
    }
    assert!(run["metrics"]["gap"].as_f64().unwrap().abs() < 1e-6 && run["x_names"][0] == "price", "{run}");
    assert!(printed.contains("price = 8") && printed.contains("sales = 6"), "{printed}");
    assert!(run["message"].as_str().unwrap().contains("local maximum, and Ψ is 36"), "{run}");
    for message in folder.results("out").iter().map(|run| run["message"].to_string()) {
        assert!(
            !["minim", "lower", "fall", "-3"].iter().any(|word| message.replace("e-3", "").contains(word)),
            "{message}"
        );
    }
    folder.run("run out/workspace.zoba --out again");
    assert_eq!(folder.results("again")[1]["metrics"], run["metrics"]);
}

#[test]
fn a_sweep_varies_a_parameter_and_gives_the_answer_for_each_value() {
    let folder = Folder::new();
    folder.write("profit.toml", format!("{MONOPOLY}[[run]]\nmethod = 'auto'"));
    let words = |command| format!("{command} profit.toml --out out --set problem.parameters.cost=[2,4,6]");
    folder.fails(&words("run"), 2, "lists are for `zoba sweep`");
    folder.run(&words("sweep"));
    let table = folder.text("out/sweep.csv");
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.trim_end().split(',').collect()).collect();
    let column = |name| rows[0].iter().position(|title| *title == name).unwrap();
    assert_eq!(rows.len(), 4);
    for row in &rows[1..] {
        let [cost, price, value] = ["cost", "price", "value"].map(|name| row[column(name)].parse::<f64>().unwrap());
        assert!((price - (14.0 + cost) / 2.0).abs() < 1e-4 && (value - (price - cost).powi(2)).abs() < 1e-3, "{row:?}");
    }
    assert!(folder.text("out/figures/parameter.svg").contains("cost"));
}

/// Each recipe's first line gives its answer.
#[test]
fn the_recipes_give_the_answers_that_they_state() {
    let page = include_str!("../../docs/recipes.md").replace('\r', "");
    let recipes: Vec<&str> = page.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert_eq!(recipes.len(), 3);
    for recipe in recipes {
        let folder = Folder::new();
        folder.write("recipe.toml", recipe);
        folder.run("run recipe.toml --out out --only auto");
        let stated: f64 =
            recipe.lines().next().unwrap().rsplit("Ψ = ").next().unwrap().trim_end_matches('.').parse().unwrap();
        let run = &folder.results("out")[0];
        assert!(
            run["verdict"] == "converged" && (run["metrics"]["value"].as_f64().unwrap() - stated).abs() < 1e-4,
            "{run}"
        );
    }
}
