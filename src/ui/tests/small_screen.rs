//! The window at its least size, as on a laptop at 200%.

use super::Window;
use crate::ui::LEAST_SIZE;
use crate::ui::shared::panes::Pane;
use eframe::egui::Role;
use egui_kittest::kittest::{NodeT, Queryable};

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
    let mut hidden = Vec::new();
    for source in ["attack-pixels", "quadratic-25", "two-valleys", "tolls", "smoothing"] {
        let mut window = Window::named(source);
        window.harness.set_size(LEAST_SIZE.into());
        window.rerun_to(500);
        for pane in Pane::offered(&window.app().shared).collect::<Vec<_>>() {
            window.harness.state_mut().as_mut().unwrap().shared.open(pane);
            window.harness.run_steps(4);
            hidden
                .extend(controls_past_the_right_edge(&window).iter().map(|name| format!("{source}, {pane:?}: {name}")));
        }
    }
    assert!(hidden.is_empty(), "{hidden:#?}");
}
