//! `global`, our extension: descents of Ψ from many starts, each checked by many descents of g.

use super::rounds::Rounds;
use super::{ABOUT as AUTO, searching};
use crate::error::Result;
use crate::local::Outcome;
use crate::local::constrained::Search;
use crate::methods::algorithm::{Abilities, About, Algorithm, Difference, Explanation, Rule};
use crate::methods::choices::Choices;
use crate::methods::knobs::Knobs;
use crate::methods::step::Step;
use crate::oracle::Iterates;
use serde::{Deserialize, Serialize};

pub struct Global;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    rounds: Option<Rounds<Search>>,
}

impl Memory {
    pub fn search(&self) -> Option<&Search> {
        self.rounds.as_ref().map(Rounds::solver)
    }
}

impl Algorithm for Global {
    const ABOUT: About = ABOUT;
    const ABILITIES: Abilities = Abilities::OF_SOLVER;
    type Memory = Memory;

    fn from_knobs(_: &mut Knobs) -> Self {
        Self
    }

    fn first_memory(_: &Iterates) -> Memory {
        Memory::default()
    }

    fn calibrate(_: &mut Choices) {}

    fn cost(&self, _: u64, memory: &Memory) -> u64 {
        memory.rounds.as_ref().map_or(1, Rounds::cost)
    }

    fn step(&self, step: &Step, at: &mut Iterates, memory: &mut Memory) -> Result<()> {
        match &mut memory.rounds {
            None => memory.rounds = Some(searching(step, at, true)),
            Some(rounds) => rounds.step(step.oracle, at)?,
        }
        Ok(())
    }

    fn explain(&self, _: &Step, _: &Iterates, _: &Memory) -> Result<Explanation> {
        Ok(Explanation::MEASURING)
    }

    fn evals_to_move(memory: &Memory) -> u64 {
        memory.rounds.as_ref().map_or(0, Rounds::evals_to_move)
    }

    fn outcome(memory: &Memory) -> Option<Outcome> {
        memory.rounds.as_ref()?.outcome
    }
}

const ABOUT: About = About {
    name: "global",
    label: "Global",
    summary: "Our extension. It descends from many starts at both levels and keeps the lowest minimum, which need not be the lowest there is.",
    rule: Rule {
        lines: &[
            r"\r{Fit quadratics to }f\r{, }g\r{ and the constraints round }(z, x)",
            r"\r{Take the step that is best for }f\r{ while }z\r{ minimises the fitted }g",
            r"\r{Solve for }z\r{ again, and keep the step if }Ψ\r{ falls}",
        ],
        symbols: &[r"\r{At rest, it looks for a lower }g\r{, and then begins again elsewhere.}"],
        difference: Difference::Central,
    },
    ..AUTO
};
