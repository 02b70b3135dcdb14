//! The table of runs as CSV and as LaTeX, and that of auto-tune's trials.

use super::table::{self, CsvTable};
use crate::engine::tune::Report;
use crate::methods::Method;
use crate::plots::table::{Cell, Table};
use crate::sense::Sense;

/// With repeats, each metric's median is followed by its quartiles.
pub fn csv(runs: &Table) -> Vec<u8> {
    let parts: &[(usize, &str)] = if runs.repeats > 1 { &[(1, ""), (0, "_q1"), (2, "_q3")] } else { &[(1, "")] };
    let mut header = Vec::new();
    for column in &runs.columns {
        let count = if column.metric.is_some() { parts.len() } else { 1 };
        header.extend(parts[..count].iter().map(|(_, suffix)| format!("{}{suffix}", column.name)));
    }
    let mut file = CsvTable::new(header.iter().map(String::as_str));
    for (_, cells) in &runs.rows {
        file.row(cells.iter().flat_map(|cell| match cell {
            Cell::Text(text) => vec![table::inert(text)],
            Cell::Measure(values) => parts.iter().map(|(part, _)| table::number(values[*part])).collect(),
            other => vec![table::number(other.number())],
        }));
    }
    file.into_bytes()
}

/// A column for each knob that any of the searches moved.
pub fn trials(reports: &[Report], sense: Sense) -> Vec<u8> {
    let keys: Vec<_> = Method::knobs_of(reports.iter().map(Report::method))
        .into_iter()
        .filter(|key| reports.iter().any(|report| report.keys().contains(key)))
        .collect();
    let mut file =
        CsvTable::new(["name", "round", "budget", "score"].into_iter().chain(keys.iter().map(|key| key.name)));
    for report in reports {
        let own = report.keys();
        let places: Vec<Option<usize>> = keys.iter().map(|key| own.iter().position(|own| own == key)).collect();
        for tried in &report.trials {
            let values = places.iter().map(|place| place.map_or(f64::NAN, |place| tried.values[place]));
            let numbers = [tried.round as f64, tried.budget as f64, sense.signed(tried.score.unwrap_or(f64::NAN))]
                .into_iter()
                .chain(values);
            file.row([table::inert(&report.name)].into_iter().chain(numbers.map(table::number)));
        }
    }
    file.into_bytes()
}

/// Text that pdfLaTeX sets as it stands.
fn escaped(text: &str) -> String {
    let letter = |letter: char| match letter {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{letter}"),
        '[' | ']' | '*' => format!("{{{letter}}}"),
        '<' | '>' | '|' => format!("${letter}$"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        'ρ' => r"$\rho$".into(),
        'γ' => r"$\gamma$".into(),
        'λ' => r"$\lambda$".into(),
        'α' => r"$\alpha$".into(),
        'Ψ' => r"$\Psi$".into(),
        'ℓ' => r"$\ell$".into(),
        'ĥ' => r"$\hat h$".into(),
        '∞' => r"$\infty$".into(),
        '₁' => "$_1$".into(),
        '₂' => "$_2$".into(),
        'ᵥ' => "$_v$".into(),
        '–' => "--".into(),
        _ if letter.is_control() => " ".into(),
        _ => letter.into(),
    };
    text.chars().map(letter).collect::<String>().replace("$$", "${}$")
}

/// "1.2e-3" as a power of ten.
fn number(shown: &str) -> String {
    match shown.split_once('e').filter(|_| shown.parse::<f64>().is_ok()) {
        Some((digits, exponent)) => format!("${digits} \\cdot 10^{{{exponent}}}$"),
        None => escaped(shown).replace('-', "$-$").replace("$-$$-$", "--"),
    }
}

/// For the package booktabs. Columns that are empty are left out.
pub fn latex(runs: &Table) -> String {
    let is_empty = |cell: &Cell| matches!(cell, Cell::Text(text) if text.is_empty());
    let kept: Vec<usize> = (0..runs.columns.len())
        .filter(|&column| !runs.rows.iter().all(|(_, cells)| is_empty(&cells[column])))
        .collect();
    let line = |cell: &dyn Fn(usize) -> String| {
        kept.iter().map(|&column| cell(column)).collect::<Vec<_>>().join(" & ") + " \\\\\n"
    };
    let row = |(_, cells): &(_, Vec<Cell>)| {
        line(&|place| {
            let column = &runs.columns[place];
            match &cells[place] {
                Cell::Text(text) => escaped(text),
                Cell::Measure(values) if runs.repeats > 1 => {
                    let [low, median, high] = values.map(|value| number(&column.show(value)));
                    format!("{median} {{\\scriptsize ({low}, {high})}}")
                }
                other => number(&other.text(column)),
            }
        })
    };
    let is_text = |column: usize| runs.rows.iter().any(|(_, cells)| matches!(cells[column], Cell::Text(_)));
    let alignment: String = kept.iter().map(|&column| if is_text(column) { 'l' } else { 'r' }).collect();
    let about = if runs.repeats > 1 {
        format!(" Medians of {} repeats, with their quartiles.", runs.repeats)
    } else {
        String::new()
    };
    format!(
        "% Needs \\usepackage{{booktabs}}.{about}\n\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}\n",
        line(&|column| escaped(runs.columns[column].name)),
        runs.rows.iter().map(row).collect::<String>()
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plots::table::Level;
    use crate::testing::{experiment, finished};

    #[test]
    fn exports_have_the_spread_and_the_differing_settings_and_keep_names_as_text() {
        let runs = "[[run]]\nmethod = 'hf-zoba'\nname = '=[a]_1 & \\b'\n[[run]]\nmethod = 'hf-zoba'\ngamma = 1e-3";
        let session = finished(experiment(&format!("budget = 9000\nrepeats = 3\nproblem.kind = 'quadratic'\n{runs}")));
        let table = Table::new(&session.runs, &session.setup, 9000, Level { metric: 0, value: 0.5 }, |metric| {
            metric.name == "gap"
        });
        let text = String::from_utf8(csv(&table)).unwrap();
        let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(lines[0][..5], ["Run", "Steps", "gap", "gap_q1", "gap_q3"]);
        assert_eq!([lines[1][0], lines[1][8], lines[2][8]], ["'=[a]_1 & \\b", "γ 0.01", "γ 1e-3"]);
        let [median, low, high] = [2, 3, 4].map(|column| lines[1][column].parse::<f64>().unwrap());
        assert!(low < median && median < high && median == session.runs[0].metric(0));
        assert!(
            latex(&table).contains(r"={[}a{]}\_1 \& \textbackslash{}b & ")
                && latex(&table).contains(r"$\gamma$ 0.01 \\")
        );
    }
}
