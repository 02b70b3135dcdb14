//! `zoba keys`: the reference page, made from the declarations of the keys.

use crate::experiment::STOP_KEYS;
use crate::methods::knobs::{Group, Range};
use crate::methods::{Key, Method, Settings};
use crate::problems::{Form, KINDS};
use crate::text::exact;

pub fn markdown() -> String {
    let mut page = String::from(
        "# Keys\n\nThe output of `zoba keys`. [Files](files.md) shows where they go.\n\n## Keys of a run\n",
    );
    let groups = [
        (Group::Main, "Main knobs"),
        (Group::More, "Finer knobs"),
        (Group::Schedule, "Schedules"),
        (Group::Extension, "Our extensions, all off by default"),
        (Group::Rare, "Extensions that showed no gain"),
    ];
    for (group, title) in groups {
        page += &format!("\n### {title}\n\n| Key | Meaning | Methods, by default value |\n| --- | --- | --- |\n");
        for key in Method::all_knobs().into_iter().filter(|key| key.group == group) {
            page += &format!("| `{}` | {} | {} |\n", key.name, key.help, defaults(key));
        }
    }
    page += "\n## Keys that stop a run early\n\nThey stand at the top of a file. Sweeps and auto-tune ignore them.\n\n| Key | Meaning |\n| --- | --- |\n";
    page.extend(STOP_KEYS.map(|(key, help)| format!("| `{key}` | {help} |\n")));
    page += "\n## Keys of a problem\n";
    for kind in KINDS.iter().filter(|kind| !kind.params.is_empty()) {
        page += &format!(
            "\n### `kind = \"{}\"`\n\n| Key | Meaning | Values | Default |\n| --- | --- | --- | --- |\n",
            kind.name
        );
        for param in kind.params {
            let (values, default) = match param.form {
                Form::Whole { default, least, most } => (format!("{least} to {most}"), default.to_string()),
                Form::Real { default, least, most } => (format!("{} to {}", exact(least), exact(most)), exact(default)),
                Form::Choice(choices) => (choices.join(", "), choices[0].into()),
                Form::OptionalChoice(choices) => (choices.join(", "), "none".into()),
                Form::Names => ("a list of names".into(), "none".into()),
                Form::Parameters => ("a table of numbers".into(), "none".into()),
                Form::Switch | Form::Flag => ("true, false".into(), "false".into()),
                Form::Automatic { most } => (format!("0 to {most}"), "0".into()),
                Form::Formula(_) => ("a formula".into(), "required".into()),
                Form::Path | Form::Folder => ("a path".into(), String::new()),
                Form::List => ("a list of numbers".into(), "none".into()),
                Form::Constraints => ("a list of constraints".into(), "none".into()),
                Form::Words => ("a list of words".into(), String::new()),
                Form::Optional { least, most } => (format!("{} to {}", exact(least), exact(most)), "none".into()),
                Form::Channels { default } => ("a number, or one for each channel".into(), exact(default)),
                Form::Class { default } => {
                    ("a number or a name".into(), default.map_or("none".into(), |class| class.to_string()))
                }
                Form::Limit => ("a number or a list; `inf` and `-inf` leave a side open".into(), "none".into()),
                Form::Point => ("a number or a list".into(), "0".into()),
            };
            page += &format!("| `{}` | {} | {values} | {default} |\n", param.key, param.help);
        }
    }
    page
}

fn defaults(key: Key) -> String {
    let mut groups: Vec<(f64, Vec<&str>)> = Vec::new();
    let having = Method::ALL.iter().copied().filter(|method| method.takes(key));
    let (measuring, others): (Vec<Method>, Vec<Method>) = having.partition(|method| method.abilities().measures_knobs);
    for method in others {
        let default = Settings::new(method).get(key);
        match groups.iter_mut().find(|group| group.0 == default) {
            Some(group) => group.1.push(method.name()),
            None => groups.push((default, vec![method.name()])),
        }
    }
    let show = |(default, methods): (f64, Vec<&str>)| {
        let default = if key.range == Range::Switch { "false".into() } else { exact(default) };
        format!(
            "{default}: {}",
            if methods.len() + 1 >= Method::ALL.len() { "all with knobs".into() } else { methods.join(", ") }
        )
    };
    let measured = measuring.into_iter().map(|method| format!("its own choice: {}", method.name()));
    groups.into_iter().map(show).chain(measured).collect::<Vec<_>>().join("; ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_reference_page_is_current() {
        let page = include_str!("../../docs/keys.md").replace('\r', "");
        assert!(page == super::markdown(), "write it again with `zoba keys > docs/keys.md`");
    }
}
