//! Reads f and g together, since they share their variables and the way those are counted.

use super::expand::{Expander, Names, variable_named};
use super::expression::{Expression, Variable};
use super::flaw::Flaw;
use super::syntax::{Counting, Index, Node, Shape, parse};
use super::tokens::split_index;
use crate::error::{Checked, Mistake, mistake, require};
use crate::limits;
use crate::problems::Spec;

const KEYS: [&str; 2] = ["outer", "inner"];
/// For z and x: the key of the dimension, and the keys whose lists also give it.
const SIZE_KEYS: [(Variable, &str, &[&str]); 2] = [(Variable::Z, "p", &["z0"]), (Variable::X, "d", &["x0"])];

pub struct Pair {
    pub outer: Expression,
    pub inner: Expression,
    /// p and d.
    pub dimensions: [u64; 2],
    /// Choices of ours that the user should know of.
    pub remarks: Vec<&'static str>,
}

struct Reader<'a> {
    spec: &'a Spec,
    /// In the order of [`KEYS`].
    trees: Vec<Node>,
    remarks: Vec<&'static str>,
}

fn flawed(spec: &Spec, key: &str, flaw: &Flaw) -> Mistake {
    mistake!([key], "`{key}`, {}", flaw.describe(spec.text(key).unwrap_or_default()))
}

impl Pair {
    pub fn read(spec: &Spec) -> Checked<Self> {
        let tree = |key: &str| {
            let formula = spec.text(key).ok_or_else(|| mistake!([key], "a formula problem needs `{key}`"))?;
            parse(formula).map_err(|flaw| flawed(spec, key, &flaw))
        };
        let trees = KEYS.into_iter().map(tree).collect::<Checked<_>>()?;
        let mut reader = Reader { spec, trees, remarks: Vec::new() };
        reader.check_y()?;
        let first_in_brackets = reader.first_in_brackets()?;
        let dimensions = reader.dimensions(first_in_brackets)?;
        let ([outer, inner], _) = reader.expand(Names { dimensions: Some(dimensions), first_in_brackets })?;
        Ok(Self { outer, inner, dimensions: dimensions.map(|len| len as u64), remarks: reader.remarks })
    }
}

impl Reader<'_> {
    /// Both expressions, and the highest coordinates of z and x in them.
    fn expand(&self, names: Names) -> Checked<([Expression; 2], [usize; 2])> {
        let mut expander = Expander::new(names);
        let mut expand = |index: usize| {
            expander.expression(&self.trees[index]).map_err(|flaw| flawed(self.spec, KEYS[index], &flaw))
        };
        let expressions = [expand(0)?, expand(1)?];
        Ok((expressions, expander.highest))
    }

    /// Every node, with the key of its formula.
    fn nodes(&self) -> Vec<(&'static str, &Node)> {
        let mut nodes = Vec::new();
        for (key, tree) in KEYS.into_iter().zip(&self.trees) {
            tree.visit(&mut |node| nodes.push((key, node)));
        }
        nodes
    }

    fn mistake(&self, (key, node): (&str, &Node), cause: String) -> Mistake {
        flawed(self.spec, key, &Flaw { offset: node.offset, cause })
    }

    /// In one formula, y beside z is more likely a third variable than another name for z.
    fn check_y(&mut self) -> Checked<()> {
        let nodes = self.nodes();
        let uses = |key: &str, letter: &str| {
            nodes.iter().copied().find(|(own_key, node)| match &node.shape {
                Shape::Name(name) | Shape::Indexed { name, .. } => *own_key == key && split_index(name).0 == letter,
                _ => false,
            })
        };
        let mut has_y = false;
        for key in KEYS {
            let Some(y) = uses(key, "y") else { continue };
            has_y = true;
            if uses(key, "z").is_some() {
                return Err(self.mistake(y, "y is another name for the inner variable z; use one of the two".into()));
            }
        }
        self.remarks.extend(has_y.then_some("y is read as the inner variable z."));
        Ok(())
    }

    /// The dimension that the problem's keys give for z or x, if they give one.
    fn stated_dimension(&self, variable: Variable) -> Option<usize> {
        let (_, key, lists) = SIZE_KEYS.into_iter().find(|entry| entry.0 == variable)?;
        let listed = lists.iter().find_map(|key| self.spec.value(key)?.as_array()).map(Vec::len);
        Some(self.spec.whole(key) as usize).filter(|&given| given > 0).or(listed)
    }

    /// Square brackets count from 0 if anything shows that they do, and from 1 if that is the only
    /// way in which every coordinate is used.
    fn first_in_brackets(&mut self) -> Checked<usize> {
        let mut highest: Option<(&str, &Node, Variable, f64)> = None;
        let mut reaches_the_end = false;
        let mut is_python = false;
        let mut has_room = false;
        for (key, node) in self.nodes() {
            let Shape::Indexed { name, counting: Counting::InSquareBrackets, index } = &node.shape else { continue };
            let Some(variable) = variable_named(name) else { continue };
            let ends = match index {
                Index::One(only) => vec![Some(only)],
                Index::Range(first, last) => vec![first.as_ref(), last.as_ref()],
            };
            for end in ends {
                match end.map(|end| &end.shape) {
                    // An open end, a 0 or a minus.
                    None | Some(Shape::Number(0.0) | Shape::Tower(_)) => is_python = true,
                    Some(&Shape::Number(number)) => {
                        let stated = self.stated_dimension(variable);
                        reaches_the_end |= stated == Some(number as usize);
                        has_room |= stated.is_some_and(|stated| stated as f64 > number);
                        highest = highest.filter(|highest| highest.3 >= number).or(Some((key, node, variable, number)));
                    }
                    Some(_) => {}
                }
            }
        }
        let (first, remark) = match highest {
            _ if is_python => (0, "Square brackets count from 0, as in Python: x[0] is x1."),
            None => return Ok(1),
            Some((key, node, variable, number)) if has_room && !reaches_the_end => {
                let name = variable.name();
                let cause = format!(
                    "this is ambiguous; write {name}{number} if counting starts at 1, or {name}{} if it starts at 0",
                    number + 1.0
                );
                return Err(self.mistake((key, node), cause));
            }
            Some(_) => (1, "Square brackets count from 1 here, since no index is 0: x[1] is x1."),
        };
        self.remarks.push(remark);
        Ok(first)
    }

    fn dimensions(&self, first_in_brackets: usize) -> Checked<[usize; 2]> {
        let (_, highest) = self.expand(Names { dimensions: None, first_in_brackets })?;
        let dimension = |place: usize| {
            let (variable, key, _) = SIZE_KEYS[place];
            let used = highest[place];
            let given = self.spec.whole(key) as usize;
            require!(
                given == 0 || given >= used,
                [key],
                "`{key}` is {given}, but the formulas use {}{used}",
                variable.name()
            );
            let stated = self.stated_dimension(variable).unwrap_or(1).min(limits::FORMULA_DIMENSION as usize);
            Ok(stated.max(used).max(1))
        };
        Ok([dimension(0)?, dimension(1)?])
    }
}
