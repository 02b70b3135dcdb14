use super::*;
use crate::error::Mistake;
use crate::random::Seed;
use rand::RngExt;
use rand::seq::IndexedRandom;
use std::path::Path;

fn spec(outer: &str, inner: &str, x0: &[f64]) -> Spec {
    let spec = Spec::new(&KIND, Path::new(".")).with("x0", x0.to_vec()).unwrap().with("z0", 5).unwrap();
    spec.with("outer", outer).unwrap().with("inner", inner).unwrap()
}

/// At x = (2, 3) and z = 5.
fn value(formula: &str) -> Result<f64, Mistake> {
    Formulas::new(&spec(formula, "(z - x1)^2", &[2.0, 3.0])).map(|formulas| formulas.outer(&[5.0], &[2.0, 3.0], 0))
}

#[test]
fn formulas_mean_what_people_mean() {
    let cases = [
        // Plain
        ("-x2^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1*4", 2.0),
        ("8 / 4 / 2 - 3 - 1", -3.0),
        ("max(x1, x2, z)", 5.0),
        // Papers
        ("(x1-5)^2 + (2*y+1)^2", 130.0),
        ("2x1 + 3z", 19.0),
        ("(x1+1)(z-1)", 12.0),
        ("x1x2 + 2 x1 z + zx1 + x1^2x2", 48.0),
        ("z(x1 + 1) + 2e^{x1 - 2}", 17.0),
        ("f(x, z) = x1³ – z", 3.0),
        ("F(x,y) := ½x₁² × 1e−1.", 0.2),
        ("(x2 − z)³ + x1⁻¹", -7.5),
        ("|x1 - z|", 3.0),
        ("||x1| - z|", 3.0),
        ("2|x1||x2 - z| + |1 - |z||", 12.0),
        ("‖x − 1‖² + ||x||_1 + √4", 12.0),
        // MATLAB
        ("x(1)^2 + x(2)^2", 13.0),
        ("x1.^2 + x2.^2;", 13.0),
        ("sum((x-1).^2)", 5.0),
        ("norm(x)^2", 13.0),
        ("f = @(x,z) x'*x + 0.5*(x - [1; 1])'*x + 1./x(end) * 3", 18.0),
        ("sum(x(2:end).^2) + prod(x) + mean(x)", 17.5),
        // Python
        ("x[0]**2 + x[1]**2", 13.0),
        ("x[1]^2 + x[2]^2", 13.0),
        ("math.exp(0*x1) + np.maximum(x1, 0)", 3.0),
        ("lambda z, x: np.linalg.norm(x - np.array([2, 1]))**2 + x @ x + x.T @ x + np.dot(x, x)", 43.0),
        ("return np.sum(x[1:] - x[:-1]) + x[-1] + np.log1p(0) + np.Max(x_1, z₁)\u{a0}· .5", 6.5),
        // LaTeX
        (r"\frac{1}{2} x_{1}^{2} + z", 7.0),
        (r"$\min_{x} \frac12 \left( z - x_2 \right)^2 \cdot \sqrt{4} + \sqrt[3]{8}$", 6.0),
        (r"\sum_{i=1}^{n} i x_i^2 + \sum_{i=1}^{n-1} (x_{i+1} - x_i) + \sum_j x_j", 28.0),
        (r"\|\mathbf{x}\|_2^2 + x^\top x + x^T x + \log_{10}(100) + \cos \pi + \left|1 - z\right|", 44.0),
        // The same in TOML's double quotes, where \f, \t and \r are escapes.
        ("\u{c}rac{1}{2} \times (z\right)", 2.5),
    ];
    for (formula, expected) in cases {
        let found = value(formula).unwrap_or_else(|mistake| panic!("{formula}: {mistake}"));
        assert!((found - expected).abs() < 1e-12, "{formula} gave {found}");
    }
}

#[test]
fn what_is_meant_in_two_ways_is_refused_with_both() {
    let cases = [
        ("1/2x1", "(1/2)*x1 or 1/(2*x1)"),
        ("z/2 (x1 + 1)", "(z/2)*(x1 + 1) or z/(2*(x1 + 1))"),
        ("sin^2(x1)", "sin(x1)^2 or sin(sin(x1))"),
        (r"\sin^{-1}(x1)", "sin(x1)^-1 or asin(x1)"),
        ("cos²x1", "cos(x1)^2 or cos(cos(x1))"),
        ("x1.^2.^3", "(x1.^2).^3 or x1.^(2.^3)"),
        ("e^2x1", "e^(2*x1) or e^2*x1"),
        ("sin 2x1", "sin(2) … or sin(2 …)"),
        ("x[1]^2", "x1 if counting starts at 1, or x2 if it starts at 0"),
        ("sum(x - [1 -2])", "put commas between"),
    ];
    for (formula, readings) in cases {
        let cause = value(formula).unwrap_err().cause;
        assert!(cause.contains("ambiguous") && cause.contains(readings), "{formula}: {cause}");
    }
}

#[test]
fn a_word_before_a_formula_is_obeyed() {
    let plain = value("(x1 - 1)^2 + z").unwrap();
    for head in ["min", "Minimise", "minimize:", "min_x", r"\min_{x}", r"\text{minimize}_x", "argmin", "min f(x, z) ="]
    {
        assert_eq!(value(&format!("{head} (x1 - 1)^2 + z")).unwrap(), plain, "{head}");
    }
    assert_eq!(value("min x1^2 + z").unwrap(), value("x1^2 + z").unwrap());
    let heads = [
        "max",
        "MAX",
        "maximise",
        "Maximize:",
        "max_x",
        r"\max_{x}",
        "argmax",
        "max =",
        "maximum",
        "f(x, z) = max",
        "max f(x, z) =",
    ];
    for head in heads {
        for rest in ["(18 - x1 - z)*x1", "x1*z", "sum(x)", "2*x1", "-x1^2"] {
            match value(&format!("{head} {rest}")) {
                Ok(negated) => assert_eq!(negated, -value(rest).unwrap(), "{head} {rest}"),
                Err(refusal) => assert!(head.ends_with("= max"), "{head} {rest}: {refusal}"),
            }
        }
    }
    for (function, expected) in [("max(x) + z", 8.0), ("max(x1, 0)*z", 10.0), ("max (x - 1)^2", 4.0)] {
        assert_eq!(value(function), Ok(expected), "{function}");
    }
    let denied = spec("min x1 + z", "z^2", &[2.0]).with("maximize", "both").unwrap();
    assert!(Formulas::new(&denied).is_err_and(|refusal| refusal.cause.contains("begins with `min`")));
}

/// With price = 2, q2 = 3 and Q = 5.
fn named(formula: &str) -> Spec {
    let parameters: toml::Table =
        "unit_cost = 7\nq = 11\nt = 2\ne = 13\nalpha = 17\nmax_load = 19\nc1 = 23".parse().unwrap();
    let spec = spec(formula, "(Q - price)^2", &[2.0, 3.0]).with("x_names", vec!["price", "q2"]).unwrap();
    spec.with("z_names", "Q").unwrap().with("parameters", parameters).unwrap()
}

#[test]
fn names_stand_for_coordinates_and_numbers() {
    let cases = [
        ("(price - unit_cost)*Q", -25.0),
        ("PRICE + Unit_Cost + q_2 + q + x1", 25.0),
        ("2price + unit_cost(Q - 4) + |Q - q|", 17.0),
        ("price^t + e + qx1 + tq2", 45.0),
        (r"\alpha \mathrm{price} + c_{1} + c_1", 80.0),
        ("max_load - price", 17.0),
        ("max_price profit(price, Q) = price*Q", -10.0),
    ];
    for (formula, expected) in cases {
        let formulas = Formulas::new(&named(formula)).unwrap_or_else(|refusal| panic!("{formula}: {refusal}"));
        assert_eq!(formulas.outer(&[5.0], &[2.0, 3.0], 0), expected, "{formula}");
    }
    assert_eq!(named("max price*Q - q").reading()[0], "maximise f = price*Q - 11");
}

#[test]
fn unknown_names_are_listed_as_they_are_typed_and_clashes_are_refused() {
    let typed = r"max_cost - Demand*price + bx1 + \beta + \sum_{i=1}^{2} x_i";
    assert_eq!(unknown_names(&named(typed)), ["max_cost", "Demand", "b", "beta"]);
    for (key, names, cause) in [
        ("x_names", vec!["a"], "has 1 name, but x has 2"),
        ("x_names", vec!["x2", "x1"], "already stands for"),
        ("x_names", vec!["a", "exp"], "is a function"),
        ("z_names", vec!["q"], "already stands for"),
    ] {
        let refusal = named("x1 + x2").with("inner", "z^2").and_then(|spec| spec.with(key, names)?.dimensions());
        assert!(refusal.as_ref().is_err_and(|refusal| refusal.cause.contains(cause)), "{refusal:?}");
    }
}

#[test]
fn a_flaw_is_named_and_placed() {
    let deep = format!("{}x1{}", "(".repeat(65), ")".repeat(65));
    let roots = format!("{}x1", "√".repeat(5000));
    let cases = [
        ("x1 + 0,5", "character 7", "decimal comma"),
        ("x1 2", "character 4", "operator is missing"),
        ("sine(x1)", "character 1", "did you mean `sin`"),
        ("x1 + w", "character 6", "unknown name `w`"),
        ("z + y", "character 5", "use one of the two"),
        ("x0", "character 1", "count from 1"),
        ("z + x^2", "character 5", "x has 2 coordinates"),
        ("sum(x - [1, 2, 3])", "character 9", "2 and 3 entries"),
        ("(x1 + 1", "character 1", "never closed"),
        ("x1 +", "at the end", "should come here"),
        ("z(x1)", "character 1", "to multiply"),
        ("x1 s.t. x1 >= 0", "character 4", "under inner_constraints or outer_constraints"),
        (r"\sum_{i=1}^{1e9} z", "character", "limit of 2000000 operations"),
        ("", "at the end", "should come here"),
        (&deep, "character 65", "limit of 64"),
        (&roots, "character", "nest too deeply"),
    ];
    for (formula, place, expected) in cases {
        let cause = value(formula).unwrap_err().cause;
        assert!(cause.contains(place) && cause.contains(expected), "{formula}: {cause}");
    }
}

#[test]
fn the_reading_writes_everything_out_and_says_where_counting_starts() {
    let reading = spec("2y[0] + sum((x - 1).^2)", "-(y - x[1])²/2", &[0.0, 0.0]).reading();
    assert_eq!(reading[..2], ["f = 2*z1 + ((x1 - 1)^2 + (x2 - 1)^2)", "g = (-(z1 - x2)^2)/2"]);
    assert!(reading[2].contains("y is read as") && reading[3].contains("count from 0"));
}

#[test]
fn any_formula_is_written_out_as_one_that_gives_the_same_value() {
    fn random_formula(random: &mut crate::random::Stream, depth: u32) -> String {
        if depth == 0 {
            return ["x1", "x2", "z", "2", "0.5", "pi"].choose(random).unwrap().to_string();
        }
        let forms = ["A + B", "A - B", "A*B", "A/B", "(A)(B)", "(A)^2", "-A", "(A - B)", "|A|^(B)", "max(A, B)"];
        let [first, second] = [random.random_range(0..depth), depth - 1].map(|depth| random_formula(random, depth));
        forms.choose(random).unwrap().replace('A', &first).replace('B', &second)
    }
    let mut random = Seed::new(0).stream();
    let mut compared = 0;
    for _ in 0..500 {
        let formula = random_formula(&mut random, 4);
        if let Ok(expected) = value(&formula) {
            let written = Pair::read(&spec(&formula, "z", &[2.0, 3.0])).unwrap().outer.written_out(&Terms::default());
            assert_eq!(value(&written), Ok(expected), "{formula} as {written}");
            compared += 1;
        }
    }
    assert!(compared > 300, "{compared}");
}

#[test]
fn long_chains_do_not_overflow_the_stack() {
    for formula in ["-".repeat(19_000) + "z", "1^".repeat(9_000) + "z", "z+".repeat(9_000) + "z"] {
        assert!(value(&formula).unwrap().is_finite());
    }
}
