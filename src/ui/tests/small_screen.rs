//! The window at its least size, as on a laptop at 200%.

use super::Window;
use crate::ui::LEAST_SIZE;
use eframe::egui::Role;
use egui_kittest::kittest::{NodeT, Queryable};
use std::path::Path;

fn controls_past_the_right_edge(window: &Window) -> Vec<String> {
    [Role::Button, Role::CheckBox, Role::ComboBox, Role::Slider, Role::SpinButton]
        .into_iter()
        .flat_map(|role| window.harness.query_all_by_role(role))
        .filter(|node| node.rect().right() > LEAST_SIZE[0])
        .map(|node| node.accesskit_node().label().unwrap_or_default())
        .collect()
}

#[test]
fn every_control_fits_across_the_smallest_window() {
    let tours: [(&str, &[&str]); 5] = [
        ("attack-pixels", &["Compare", "Inspect", "Gallery", "Effect", "Is it any good?", "Subspace", "Your digit"]),
        ("quadratic-25", &["Compare", "Tune", "Curves of one knob", "Auto-tune", "The paper's studies"]),
        ("two-valleys", &["Compare", "Learn", "Landscape", "Slope", "One step", "Estimates", "Workers"]),
        ("tolls", &["Compare", "Inspect"]),
        ("smoothing", &["Compare", "Inspect"]),
    ];
    let mut hidden = Vec::new();
    for (source, stops) in tours {
        let mut window = Window::open(Some(Path::new(source)), None);
        window.harness.set_size(LEAST_SIZE.into());
        window.rerun_to(500);
        for stop in stops {
            window.click(stop);
            hidden.extend(controls_past_the_right_edge(&window).iter().map(|name| format!("{source}, {stop}: {name}")));
        }
    }
    assert!(hidden.is_empty(), "{hidden:#?}");
}
