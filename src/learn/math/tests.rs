use super::*;

#[test]
fn ordinary_latex_is_read() {
    for (typed, spoken) in [
        (r"z \leftarrow z - \rho \nabla_z g", "z ← z − ρ∇_zg"),
        (r"$$\frac{1}{\ell} \sum_{i=1}^{\ell} \sqrt{x_i}$$", "1 over ℓ ∑_i=1^ℓ √(x_i)"),
        (r"\hat{h} = -\bar v", "h hat = −v bar"),
        (r"\operatorname*{arg\,min}_z g", "arg min_z g"),
        (r"\argmin_z \left\| z \right\|^2", "argmin_z ‖z‖^2"),
        (r"a &= b \\ c &= d \\", "a = b; c = d"),
        (r"\begin{cases} 1 & \text{if $x > 0$} \\ 0 \end{cases}", "{1if x > 0; 0 "),
        (r"w \sim \mathcal{N}(0, I), x \in \mathbb{R}^d", "w ∼ 𝒩(0, I), x ∈ ℝ^d"),
        (r"\norm{z} \label{eq:1}", "‖z‖"),
        (r"\mathop{\mathrm{argmin}}_z g", "argmin_z g"),
        (r"\mathop{\mathbb{E}}\limits_w g", "𝔼_wg"),
        (r"a &= \begin{pmatrix} 1 & 2 \end{pmatrix} \\ b &= \sum_{\substack{i \\ j}} 1", "a = (12); b = ∑_i; j 1"),
        (r"a \\ \begin{cases} 1 & x \\ 0 \end{cases}", "a; {1x; 0 "),
        ("{a+b}^2", "a + b^2"),
    ] {
        assert_eq!(parse(typed).unwrap().to_string().replace('∥', "‖"), spoken);
    }
}

#[test]
fn what_cannot_be_drawn_is_refused_by_name() {
    let deep = format!("{}x{}", r"\sqrt{".repeat(50), "}".repeat(50));
    for (typed, named) in [
        (r"\alpha + \foo{x}", r"`\foo`"),
        (r"\begin{tikzcd} x \end{tikzcd}", "tikzcd"),
        (r"\color{red} x", r"`\color`"),
        (r"\def\a{\a\a}\a", r"`\def`"),
        (r"\text{a \emph{b}}", r"`\emph`"),
        (r"\frac{1}{2", "}"),
        ("z - \rho", r"`\rho` has lost its backslash"),
        ("\nabla g", r"`\nabla` has lost its backslash"),
        (&deep, "nested"),
    ] {
        let error = parse(typed).unwrap_err().to_string();
        assert!(error.contains(named), "{typed}: {error}");
    }
}

#[test]
fn the_first_releases_formulas_keep_their_reading() {
    for typed in [
        r"\u{\r{min}}{x} f(z^*(x), x)",
        r"∇g ≈ \f{1}{ℓ} ∑ \f{g(z + hw) − g(z)}{h} w",
        r"\f{\rdΨ}{\r{d}x} \3{x_{12}}",
        "f = x^2 + z^2       g = (x + z − 1)^2",
    ] {
        assert_eq!(parse(typed).unwrap(), markup::parse(typed));
    }
}
