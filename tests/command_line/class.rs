//! Marking what students hand in.

use super::folder::Folder;

const GOAL: &str = include_str!("../formats/1/class/1-goal.toml");
const ANSWERS: &str = include_str!("../formats/1/class/answers.toml");

fn class() -> Folder {
    let folder = Folder::new();
    folder.write("course/1.toml", GOAL);
    folder.write("course/2.toml", include_str!("../formats/1/class/2-question.toml"));
    folder
}

#[test]
fn answers_are_run_again_and_nothing_else_in_their_files_counts() {
    let folder = class();
    assert!(folder.run("lesson course").contains("holds  the solution, gamma = 0.01, must pass"));
    let utf16 = format!("\u{feff}{ANSWERS}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    let forged = "student = '=1+1'\nresult = 'pass'\nbudget = 1e9\n[problem]\nkind = 'command'\ncommand = ['touch', 'ran']\n\
                  [answers.'Settle x']\nseeds_passed = 3\nknobs = { gamma = 1e-6 }";
    folder.write("in/a/answers.toml", utf16);
    folder.write("in/b.toml", forged);
    folder.write("in/c.toml", ANSWERS.replace("gamma = 0.01", "gamma = 0.01\nl = 1").replace('γ', "ρ"));
    folder.write("in/d.pdf", [0xff, 0, 1]);
    folder.run("lesson course in --out marks.csv");
    let marks = folder.text("marks.csv");
    let expected = [
        "student,exercise,result,seeds_passed,seeds,",
        "Student 1,Settle x,pass,3,3,",
        "Student 1,Which step moves x?,pass,1,1,",
        "'=1+1,Settle x,fail,0,3,",
        "'=1+1,Which step moves x?,missing,",
        "Student 1,Settle x,refused,",
        "Student 1,Which step moves x?,fail,0,1,",
        ",,unreadable,",
    ];
    assert_eq!(marks.lines().count(), expected.len(), "{marks}");
    assert!(
        marks.trim_start_matches('\u{feff}').lines().zip(expected).all(|(line, start)| line.starts_with(start)),
        "{marks}"
    );
    assert_eq!(marks.matches("Another file names this student too").count(), 4);
    assert!(["ran", "in/ran"].iter().all(|name| !folder.path(name).exists()));
}

#[test]
fn a_course_that_cannot_be_marked_says_why() {
    let folder = class();
    folder.write("in/a.toml", ANSWERS);
    folder.fails("lesson slope in", 2, "nothing to mark");
    folder.write("unfair.toml", GOAL.replace("gamma=0.01", "gamma=1e-6"));
    assert!(folder.output("lesson unfair.toml in")[1].contains("its own solution fails"));
    folder.write("course/3.toml", GOAL);
    folder.fails("lesson course in", 2, "another exercise has this title");
    folder.write("course/3.toml", GOAL.replace(r"\gamma", r"\gama"));
    folder.fails("lesson course", 2, r"`\gama` cannot be drawn");
}
