//! Gives each run a place in the palette once, so that adding, renaming or removing others never changes its colour.

use super::Run;
use crate::figure::palette::DISTINCT;

/// Places in the palette, those that are least like the five methods' colours first.
const VARIANTS: [usize; DISTINCT.len()] = [7, 5, 9, 8, 10, 11, 12, 0, 6, 3, 4, 2, 1];

/// The place of its method, or else the first that none of the others has.
pub fn free_place(run: &Run, others: &[usize]) -> usize {
    let mut wanted = run.plan.initial.method.number().into_iter().chain(VARIANTS);
    wanted.find(|place| !others.contains(place)).unwrap_or(VARIANTS[others.len() % VARIANTS.len()])
}

/// A method's colour goes to the run that bears its name, or else to its first.
pub fn assign(runs: &mut [Run]) {
    let method = |run: &Run| run.plan.initial.method;
    let owns_colour = |run: &Run| {
        let alike = || runs.iter().filter(|other| method(other) == method(run));
        let owner = alike().find(|other| other.name == method(run).name()).or(alike().next());
        method(run).number().is_some() && owner.is_some_and(|owner| owner.id == run.id)
    };
    let mut order: Vec<usize> = (0..runs.len()).collect();
    order.sort_by_key(|&index| !owns_colour(&runs[index]));
    let mut taken = Vec::new();
    for index in order {
        runs[index].palette_place = free_place(&runs[index], &taken);
        taken.push(runs[index].palette_place);
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::{Edit, RunId, Session};
    use crate::methods::{Method, Settings};
    use crate::store::workspace;
    use crate::testing::experiment;

    #[test]
    fn a_run_keeps_its_own_colour_whatever_happens_to_the_others() {
        let runs = "[[run]]\nname = 'mine'\nmethod = 'zoba'\n[[run]]\nmethod = 'hf-zoba'\n[[run]]\nname = 'b'\nmethod = 'hf-zoba'";
        let mut session = Session::new(experiment(&format!("problem.kind = 'quadratic'\n{runs}")));
        let colours = |session: &Session| [0, 2].map(|id| session.run(RunId(id)).unwrap().shown_colour());
        let first = colours(&session);
        let added = Method::ALL.iter().map(|&method| Edit::Add(method.name().into(), Settings::new(method)));
        for edit in [Edit::Duplicate(RunId(0)), Edit::Remove(RunId(1))].into_iter().chain(added) {
            session.apply(edit).unwrap();
            assert_eq!(colours(&session), first);
        }
        let places = |session: &Session| session.runs.iter().map(|run| run.palette_place).collect::<Vec<_>>();
        assert_eq!(places(&session).iter().collect::<std::collections::HashSet<_>>().len(), session.runs.len());
        let saved = workspace::decode(&workspace::encode(&session, None).unwrap(), ".".as_ref(), &[]).unwrap();
        assert_eq!(places(&saved), places(&session));
    }
}
