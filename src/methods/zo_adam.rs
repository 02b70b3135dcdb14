//! Zeroth-order Adam (Kingma and Ba's update on forward differences) on g + λ·f over z alone.
//! It is not bilevel and not in the paper: it is what one would otherwise use for the attack.

use super::knobs::{SAMPLING, STEPS};
use super::penalty_zoba::weighted_gradient;
use super::update::light_cost;
use super::{Definition, Key, State, Step};
use crate::error::Result;

pub const ZO_ADAM: Definition = Definition {
    name: "zo-adam",
    label: "ZO-Adam",
    baseline: true,
    knobs: &[STEPS, SAMPLING, &[Key::Lambda, Key::Anneal]],
    defaults: &[(Key::Rho, 0.1), (Key::Lambda, 10.0)],
    cost: |settings, _| light_cost(settings),
    step,
};

const BETA_1: f64 = 0.9;
const BETA_2: f64 = 0.999;
const EPSILON: f64 = 1e-8;

fn step(step: &Step, state: &mut State) -> Result<()> {
    let gradient = weighted_gradient(step, state, step.settings.get(Key::Lambda))?.z;
    let (means, squares) = (&mut state.memory.momentum[0], &mut state.memory.squares[0]);
    means.resize(gradient.len(), 0.0);
    squares.resize(gradient.len(), 0.0);
    let [mean_bias, square_bias] = [BETA_1, BETA_2].map(|beta| 1.0 - beta.powf((state.steps + 1) as f64));
    for (((z, mean), square), gradient) in state.z.iter_mut().zip(means).zip(squares).zip(gradient) {
        *mean = BETA_1 * *mean + (1.0 - BETA_1) * gradient;
        *square = BETA_2 * *square + (1.0 - BETA_2) * gradient * gradient;
        *z -= step.rates.rho * (*mean / mean_bias) / ((*square / square_bias).sqrt() + EPSILON);
    }
    Ok(())
}
