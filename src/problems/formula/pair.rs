//! Reads f, g and the constraints together, since they share their variables and the way those are counted.

use super::constraints::comparisons;
use super::expand::{Expander, Names, variable_named};
use super::expression::{Expression, Variable};
use super::flaw::Flaw;
use super::syntax::{Counting, Index, Node, Shape, parse};
use super::tokens::{UNKNOWN_NAME, split_index, word_at};
use super::vocabulary::{Meaning, Vocabulary};
use crate::error::{Checked, Mistake, mistake, require};
use crate::oracle::{Constraint, Level};
use crate::problems::{Spec, constraint, terms};
use crate::sense::Sense;
use crate::{limits, text};

const KEYS: [&str; 2] = ["outer", "inner"];
/// For z and x: the key of the dimension, and the keys whose lists also give it.
const SIZE_KEYS: [(Variable, &str, &[&str]); 2] =
    [(Variable::Z, "p", &["z0", "z_names"]), (Variable::X, "d", &["x0", "x_names"])];

pub struct Pair {
    pub outer: Expression,
    pub inner: Expression,
    /// Of f and of g.
    pub senses: [Sense; 2],
    /// Each must be at least zero, or zero.
    pub constraints: Vec<(Level, Constraint, Expression)>,
    /// p and d.
    pub dimensions: [u64; 2],
    /// Choices of ours that the user should know of.
    pub remarks: Vec<&'static str>,
}

/// An objective, or one comparison in a constraint.
struct Tree<'a> {
    key: &'static str,
    text: &'a str,
    node: Node,
    /// As a word before it says.
    sense: Option<Sense>,
    constraint: Option<(Level, Constraint)>,
}

struct Reader<'a> {
    spec: &'a Spec,
    /// Those of [`KEYS`] come first.
    trees: Vec<Tree<'a>>,
    remarks: Vec<&'static str>,
}

fn flawed(key: &str, text: &str, flaw: &Flaw) -> Mistake {
    let which = if KEYS.contains(&key) { String::new() } else { format!(" {:?}", text::excerpt(text, 40)) };
    mistake!([key], "`{key}`{which}, {}", flaw.describe(text))
}

fn trees<'a>(spec: &'a Spec, vocabulary: &Vocabulary) -> Checked<Vec<Tree<'a>>> {
    let mut trees = Vec::new();
    for key in KEYS {
        let text = spec.text(key).ok_or_else(|| mistake!([key], "a formula problem needs `{key}`"))?;
        let (node, sense) = parse(text, vocabulary).map_err(|flaw| flawed(key, text, &flaw))?;
        trees.push(Tree { key, text, node, sense, constraint: None });
    }
    for (level, key) in constraint::KEYS {
        for text in spec.words(key) {
            for comparison in comparisons(text).map_err(|flaw| flawed(key, text, &flaw))? {
                let node = comparison.difference(text, vocabulary).map_err(|flaw| flawed(key, text, &flaw))?;
                let constraint = Constraint { name: comparison.name(text), is_equality: comparison.order.is_eq() };
                trees.push(Tree { key, text, node, sense: None, constraint: Some((level, constraint)) });
            }
        }
    }
    Ok(trees)
}

/// The names in the formulas that stand for nothing yet, as they are typed.
pub fn unknown_names(spec: &Spec) -> Vec<String> {
    const MOST: usize = 12;
    let first_unknown = |vocabulary: &Vocabulary| {
        let mut expander = Expander::new(Names { dimensions: None, first_in_brackets: 1 });
        let unknown = |tree: &Tree| {
            let flaw = expander.entries(&tree.node).err().filter(|flaw| flaw.cause.starts_with(UNKNOWN_NAME))?;
            let word = word_at(tree.text[flaw.offset..].trim_start_matches('\\'));
            // `ax` is a·x.
            let (first, rest) = word.split_at(word.chars().next()?.len_utf8());
            Some(if variable_named(rest).is_some() { first } else { word }.to_owned())
        };
        trees(spec, vocabulary).ok()?.iter().find_map(unknown)
    };
    let (mut vocabulary, mut names) = (Vocabulary::of(spec), Vec::new());
    while let Some(name) = first_unknown(&vocabulary).filter(|name| names.len() < MOST && !names.contains(name)) {
        vocabulary.add(&name, Meaning::Number(1.0));
        names.push(name);
    }
    names
}

impl Pair {
    pub fn read(spec: &Spec) -> Checked<Self> {
        let vocabulary = Vocabulary::of(spec);
        vocabulary.check()?;
        let mut reader = Reader { spec, trees: trees(spec, &vocabulary)?, remarks: Vec::new() };
        reader.check_y()?;
        let first_in_brackets = reader.first_in_brackets()?;
        let dimensions = reader.dimensions(first_in_brackets)?;
        terms::check_names(spec, dimensions.map(|len| len as u64))?;
        let (mut expanded, _) = reader.expand(Names { dimensions: Some(dimensions), first_in_brackets })?;
        let senses = reader.senses()?;
        let [outer, inner] = [0, 1].map(|place| expanded[place].remove(0));
        let mut constraints = Vec::new();
        for (Tree { key, constraint, .. }, entries) in reader.trees.into_iter().zip(expanded) {
            let (Some((level, whole)), count) = (constraint, entries.len()) else { continue };
            require!(
                !entries.iter().any(Expression::has_noise),
                [key],
                "`{key}` has {:?}, but a constraint cannot hold `noise`",
                whole.name
            );
            let name = |number| if count > 1 { format!("{} (entry {number})", whole.name) } else { whole.name.clone() };
            constraints.extend(
                (1..).zip(entries).map(|(number, entry)| (level, Constraint { name: name(number), ..whole }, entry)),
            );
        }
        Ok(Self {
            outer,
            inner,
            senses,
            constraints,
            dimensions: dimensions.map(|len| len as u64),
            remarks: reader.remarks,
        })
    }
}

impl Reader<'_> {
    /// Each tree's expressions, and the highest coordinates of z and x in them.
    fn expand(&mut self, names: Names) -> Checked<(Vec<Vec<Expression>>, [usize; 2])> {
        let mut expander = Expander::new(names);
        let expand = |tree: &mut Tree| {
            let expanded = if tree.constraint.is_some() {
                expander.entries(&tree.node)
            } else {
                let expression = expander.expression(&tree.node);
                tree.sense = tree.sense.or(expander.sense);
                expression.map(|one| vec![one])
            };
            expanded.map_err(|flaw| flawed(tree.key, tree.text, &flaw))
        };
        let expressions = self.trees.iter_mut().map(expand).collect::<Checked<_>>()?;
        Ok((expressions, expander.highest))
    }

    /// By the words before the formulas, or by `maximize`.
    fn senses(&self) -> Checked<[Sense; 2]> {
        let of_keys = terms::of_keys(self.spec);
        let sense = |Tree { key, sense, .. }: &Tree, of_key: Sense| {
            let is_denied = of_key == Sense::Maximise && *sense == Some(Sense::Minimise);
            require!(!is_denied, [key], "`{key}` begins with `min`, but `maximize` names it; leave one of the two out");
            Ok(sense.unwrap_or(of_key))
        };
        Ok([sense(&self.trees[0], of_keys.outer)?, sense(&self.trees[1], of_keys.inner)?])
    }

    /// Every node, with the place of its tree.
    fn nodes(&self) -> Vec<(usize, &Node)> {
        let mut nodes = Vec::new();
        for (place, tree) in self.trees.iter().enumerate() {
            tree.node.visit(&mut |node| nodes.push((place, node)));
        }
        nodes
    }

    fn mistake(&self, (place, node): (usize, &Node), cause: String) -> Mistake {
        flawed(self.trees[place].key, self.trees[place].text, &Flaw { offset: node.offset, cause })
    }

    /// In one formula, y beside z is more likely a third variable than another name for z.
    fn check_y(&mut self) -> Checked<()> {
        let mut has_y = false;
        for nodes in self.nodes().chunk_by(|a, b| a.0 == b.0) {
            let uses = |letter: &str| {
                nodes.iter().copied().find(|(_, node)| match &node.shape {
                    Shape::Name(name) | Shape::Indexed { name, .. } => split_index(name).0 == letter,
                    _ => false,
                })
            };
            let Some(y) = uses("y") else { continue };
            has_y = true;
            if uses("z").is_some() {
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
        let mut highest: Option<(usize, &Node, Variable, f64)> = None;
        let mut reaches_the_end = false;
        let mut is_python = false;
        let mut has_room = false;
        for (tree, node) in self.nodes() {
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
                        highest =
                            highest.filter(|highest| highest.3 >= number).or(Some((tree, node, variable, number)));
                    }
                    Some(_) => {}
                }
            }
        }
        let (first, remark) = match highest {
            _ if is_python => (0, "Square brackets count from 0, as in Python: x[0] is x1."),
            None => return Ok(1),
            Some((tree, node, variable, number)) if has_room && !reaches_the_end => {
                let name = variable.name();
                let cause = format!(
                    "this is ambiguous; write {name}{number} if counting starts at 1, or {name}{} if it starts at 0",
                    number + 1.0
                );
                return Err(self.mistake((tree, node), cause));
            }
            Some(_) => (1, "Square brackets count from 1 here, since no index is 0: x[1] is x1."),
        };
        self.remarks.push(remark);
        Ok(first)
    }

    fn dimensions(&mut self, first_in_brackets: usize) -> Checked<[usize; 2]> {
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
