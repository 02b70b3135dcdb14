use super::*;
use crate::engine::Edit;
use crate::files::npy;
use crate::methods::knobs;
use crate::testing::{advanced, experiment, finished, states};

fn tuned_session(problem: &str) -> Session {
    let runs = "[[run]]\nmethod = 'zoba'\nb = 1\nl = 2\nmomentum = 0.5\nadaptive = true\ncontrol_variate = true\n\
                [[run]]\nmethod = 'opt-zmdsba'\ngamma = 1e30\n[[run]]\nmethod = 'zo-adam'";
    let mut session = advanced(Session::new(experiment(&format!("budget = 900\n[problem]\n{problem}\n{runs}"))), 200);
    session.apply(Edit::Knobs(session.runs[0].id, session.runs[0].settings().with(knobs::L, 3.0))).unwrap();
    advanced(session, 450)
}

#[test]
fn resuming_a_workspace_gives_the_same_bits_as_never_stopping() {
    for problem in [
        "kind = 'quadratic'",
        "kind = 'attack'\np = 6",
        "kind = 'attack'\nbasis = 'pixel'\nlearn = 'gains'\ntransform = 'add'\naccuracy = 0.1\ndistortion_weight = 0.01",
    ] {
        let session = tuned_session(problem);
        let loaded = workspace::decode(&workspace::encode(&session, None).unwrap(), Path::new("."), &[]).unwrap();
        assert_eq!(
            (loaded.clock, &loaded.runs[0].trajectories[0].trace, loaded.runs[1].diverged()),
            (450, &session.runs[0].trajectories[0].trace, 1)
        );
        assert!(states(&advanced(loaded, u64::MAX)) == states(&advanced(session, u64::MAX)));
    }
}

#[test]
fn a_truncated_damaged_or_newer_workspace_is_explained() {
    let bytes = workspace::encode(&tuned_session("kind = 'quadratic'"), None).unwrap();
    let refusal = |bytes: &[u8]| workspace::decode(bytes, Path::new("."), &[]).err().unwrap().to_string();
    for len in [0, 3, 100, bytes.len() / 2, bytes.len() - 30] {
        assert!(refusal(&bytes[..len]).contains("cut short or damaged"));
    }
    let mut flipped = bytes.clone();
    flipped[bytes.windows(6).position(|start| start == b"\x93NUMPY").unwrap() + 150] ^= 1;
    assert!(refusal(&flipped).contains("damaged"));
    let mut newer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    newer.start_file("workspace.json", zip::write::SimpleFileOptions::default()).unwrap();
    std::io::Write::write_all(&mut newer, b"{\"format\": 2}").unwrap();
    assert!(refusal(&newer.finish().unwrap().into_inner()).contains("needs a newer zoba"));
}

#[test]
fn a_runs_name_stays_text() {
    let names =
        ["../../up", "/tmp/root", "=1+1", "<svg onload='x'> & \"", "summary.json", "..", "CON", "Up", "up", "a\nb,c"];
    let runs: String =
        names.map(|name| format!("[[run]]\nmethod = 'zdsba'\nname = {}\n", toml::Value::from(name))).concat();
    let parent = tempfile::tempdir().unwrap();
    let session = finished(experiment(&format!("budget = 50\nproblem.kind = 'quadratic'\n{runs}")));
    let folder = parent.path().join("a/out");
    results::write(
        &super::OutputFolder::claim(&folder).unwrap(),
        &session,
        session.tasks.as_ref().unwrap(),
        results::Figures::All,
    )
    .unwrap();
    let count = |path: &Path| path.read_dir().unwrap().count();
    assert_eq!([count(parent.path()), count(&parent.path().join("a")), count(&folder)], [1, 1, names.len() + 4]);
    let summary: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("summary.json")).unwrap()).unwrap();
    for (run, name) in summary["runs"].as_array().unwrap().iter().zip(names) {
        assert!(run["name"] == name && folder.join(run["folder"].as_str().unwrap()).join("x.npy").exists());
    }
    let cells: Vec<String> = csv::Reader::from_path(folder.join("trace.csv"))
        .unwrap()
        .records()
        .map(|row| row.unwrap()[0].to_owned())
        .collect();
    assert!(cells.contains(&"'=1+1".into()) && cells.contains(&"a\nb,c".into()));
    let svg = std::fs::read_to_string(folder.join("figures/gap.svg")).unwrap();
    assert!(crate::figure::svg::parse(&svg).is_ok() && svg.contains("&lt;svg onload"));
}

fn npy_with(header: &str, values: &[f32]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), bytemuck::cast_slice(values)]
        .concat()
}

#[test]
fn npy_files_are_read_in_either_order_and_lying_headers_are_refused() {
    let fortran =
        npy_with("{'descr': '<f4', 'fortran_order': True, 'shape': (2, 3), }\n", &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    assert_eq!(npy::decode(&fortran).unwrap(), (vec![2, 3], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
    for shape in ["(4294967296, 4294967296)", "(99999999999,)", "(7,)", &"(".repeat(900)] {
        assert!(
            npy::decode(&npy_with(
                &format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}, }}\n"),
                &[1.0]
            ))
            .is_err()
        );
    }
}
