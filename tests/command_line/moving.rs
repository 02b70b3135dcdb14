//! Projects that are moved, shared and changed between two commands.

use crate::folder::{Folder, source};

const ATTACK: &str = "budget = 600\n[problem]\nkind = 'attack'\np = 4\nmodel = 'models/m.safetensors'\n\
                      [[run]]\nmethod = 'hf-zoba'\nl = 2\n";

fn put_model(folder: &Folder, project: &str, model: &str) {
    let path = source(&format!("models/{model}.safetensors")).replace('\u{a0}', " ");
    folder.write(&format!("{project}/models/m.safetensors"), std::fs::read(path).unwrap());
}

#[test]
fn a_project_or_its_results_can_move_and_a_changed_model_is_noticed() {
    let folder = Folder::new();
    folder.write("project/e.toml", ATTACK);
    put_model(&folder, "project", "student");
    folder.run("run project/e.toml --out project/out");
    folder.run("run project/e.toml --out whole --set budget=1500");
    folder.rename("project", "renamed");
    folder.run("run renamed/out/workspace.zoba --out renamed/out --set budget=900");

    folder.rename("renamed/out", "alone");
    folder.run("run alone/experiment.toml --out again");
    folder.run("run alone/workspace.zoba --out alone --set budget=1200");
    folder.rename("renamed/models/m.safetensors", "other.safetensors");
    folder.run("run alone/workspace.zoba --out alone --set budget=1500 --set problem.model=other.safetensors");
    // Each of its four ends has had a last pass over the images.
    assert_eq!(folder.results_without_calls("alone"), folder.results_without_calls("whole"));

    put_model(&folder, "renamed", "teacher");
    folder.fails("run again/workspace.zoba --out again --set budget=2000", 2, "m.safetensors has changed since");
}

#[test]
fn shards_from_different_checkouts_merge_unless_their_models_differ() {
    let folder = Folder::new();
    for (project, model, shard) in [("mine", "student", 1), ("yours", "student", 2), ("theirs", "teacher", 2)] {
        folder.write(&format!("{project}/e.toml"), format!("{ATTACK}rho = [0.01, 0.1]"));
        put_model(&folder, project, model);
        folder.run(&format!("sweep {project}/e.toml --out {project}/shard --shard {shard}/2"));
    }
    folder.rename("yours/shard", "sent");
    std::fs::remove_dir_all(folder.path("yours")).unwrap();
    folder.run("merge sent mine/shard --out merged");
    folder.run("run merged/best.toml --out best --set repeats=1");
    folder.fails("merge mine/shard theirs/shard --out mixed", 2, "has changed");
    folder.rename("mine", "moved");
    folder.run("sweep moved/shard/../e.toml --out moved/shard --shard 1/2");
    put_model(&folder, "moved", "teacher");
    folder.fails("sweep moved/e.toml --out moved/shard --shard 1/2", 2, "has changed");
}

#[test]
fn a_setting_that_overflows_is_a_result_and_an_edited_program_is_pointed_out() {
    for overflow in ["overflows", "raises-overflow"] {
        let folder = Folder::new();
        folder.install_program("p");
        folder.write("p/o.py", "# a script");
        folder.write("p/e.toml", format!("budget = 900\n[problem]\nkind = 'command'\ncommand = ['./oracle', 'o.py', '{overflow}']\nz0 = 3\n[[run]]\nmethod = 'hf-zoba'\nl = 2\nrho = [0.01, 30]"));
        let shard = |index| format!("sweep p/e.toml --allow-command --out p/s{index} --shard {index}/2");
        folder.run(&shard(1));
        folder.run(&shard(2));
        folder.run("merge p/s1 p/s2 --out merged");
        assert_eq!(folder.text("merged/sweep.csv").lines().count(), 3);
        folder.rename("p", "q");
        folder.write("q/o.py", "# an edited script");
        let [_, noted] = folder.output(&shard(1).replace("p/", "q/"));
        assert!(noted.contains("o.py has changed"), "{noted}");
    }
}

#[test]
fn a_tilde_is_the_home_folder_and_the_users_experiment_is_never_replaced() {
    let folder = Folder::new();
    let mine = "budget = 500 # mine\nproblem.kind = 'quadratic'";
    folder.write("home/experiment.toml", mine);
    folder.run("run ~/experiment.toml --out=~/results");
    assert!(folder.path("home/results/summary.json").exists() && !folder.path("~").exists());
    folder.fails("run ~/experiment.toml --out ~ --force", 2, "is your own file");
    assert_eq!(folder.text("home/experiment.toml"), mine);
}
