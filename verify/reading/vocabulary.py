"""The commands and characters that the reader knows, each under one spelling."""

from __future__ import annotations

from derivations.names import greek_command


def _commands(names: str) -> set[str]:
    return {"\\" + name for name in names.split()}


def _aliases(table: dict[str, str]) -> dict[str, str]:
    return {alias: name for name, aliases in table.items() for alias in aliases.split()}


GREEK = _commands(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda "
    "mu nu xi pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta "
    "Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega ell hbar imath jmath"
)
FUNCTIONS = set(
    "exp log ln sin cos tan cot sec csc sinh cosh tanh coth sech arcsin arccos arctan arsinh "
    "arcosh artanh erf erfc Ei sgn Re Im det tr".split()
)
USUALLY_FUNCTIONS = {*"fghFGHLOo", *_commands("phi varphi psi Phi Psi Lambda")}
OPERATORS = _commands("sum prod int lim liminf limsup min max arg root")
RELATIONS = {
    "=", "<", ">", ":=", "=:",
    *_commands("le ge ne equiv approx sim to uparrow downarrow in"),
}  # fmt: skip
SAME_LAW = r"\overset{d}{=}"
OTHER_RELATIONS = {SAME_LAW} | _commands(
    "propto asymp ll gg subset subseteq supset supseteq notin ni prec preceq succ succeq cong "
    "lesssim gtrsim mapsto perp leftarrow gets nless ngtr nleq ngeq nsim rightsquigarrow leadsto "
    "rightharpoonup lessgtr gtrless stackrel"
)
IMPLICATIONS = _commands("Rightarrow Leftrightarrow Leftarrow")
SIGNS = {
    *"+-/*!,;:.|&",
    *_commands("cdot infty partial dots wedge vee over choose forall ast top dagger %"),
    *RELATIONS, *OTHER_RELATIONS, *IMPLICATIONS, *OPERATORS,
}  # fmt: skip
# Standard notation with no meaning as a number. A formula that holds one is skipped.
BEYOND_ALGEBRA = _commands(
    "pm mp cup cap bigcup bigcap setminus emptyset varnothing exists nexists neg lnot land lor "
    "circ bullet otimes oplus bigotimes bigoplus odot nabla ddots vdots bmod pmod mod gcd dim ker "
    "deg hom oint iint iiint square Box blacksquare diamond triangle bot aleph backslash | # $ & _ "
    "atop brace brack genfrac not overset underset substack "
    "bigvee bigwedge coprod sharp flat natural angle parallel"
) | set('?"@`')
# What these mean in an article whose own definitions of them could not be followed.
USUAL_MACROS = _aliases({
    r"\mathbb{E}": r"\E", r"\mathbb{P}": r"\P \Prob", r"\mathrm{Var}": r"\Var",
    r"\mathrm{Cov}": r"\Cov",
})  # fmt: skip
PREFIXES = _commands("nabla dim ker deg gcd oint iint iiint")  # they act on what follows
ALIASES = _aliases({
    r"\le": r"\leq \leqslant \leqq ≤ ⩽", r"\ge": r"\geq \geqslant \geqq ≥ ⩾", r"\ne": r"\neq ≠",
    "<": r"\lt", ">": r"\gt", ":=": r"\coloneqq \coloneq \triangleq \doteq ≔ ≜", "=:": r"\eqqcolon",
    r"\approx": r"\simeq ≈ ≃", r"\sim": "∼", r"\equiv": "≡", r"\in": "∈", r"\forall": "∀",
    r"\to": r"\rightarrow \longrightarrow →", r"\uparrow": r"\nearrow ↑",
    r"\downarrow": r"\searrow ↓",
    r"\Rightarrow": r"\implies \Longrightarrow ⇒ \therefore",
    r"\Leftrightarrow": r"\iff \Longleftrightarrow ⇔", r"\Leftarrow": r"\impliedby \Longleftarrow",
    "-": "− – ‐ ‑", r"\cdot": r"\times \cdotp · ⋅ × ∙", "/": r"\div \slash ÷ ∕ ⁄",
    "*": r"\ast \star ∗",
    r"\dots": r"\ldots \cdots \dotsc \dotsb \dotsm \dotso … ⋯", "'": "′ ’", ":": r"\colon",
    "|": r"\vert \mid ∣", r"\|": r"\Vert \lVert \rVert ‖", r"\{": r"\lbrace", r"\}": r"\rbrace",
    "[": r"\lbrack", "]": r"\rbrack", r"\infty": "∞", r"\partial": "∂", r"\sum": "∑",
    r"\prod": "∏", r"\int": "∫", r"\sqrt": "√", r"\pm": "±", r"\wedge": "∧", r"\vee": "∨",
    r"\min": r"\inf", r"\max": r"\sup", r"\top": r"\intercal", r"\mu": "µ", r"\ell": "ℓ",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac", r"\binom": r"\dbinom \tbinom",
    r"\lfloor": "⌊", r"\rfloor": "⌋", r"\lceil": "⌈", r"\rceil": "⌉", r"\quad": r"\qquad",
    r"\varepsilon": "ε", r"\epsilon": "ϵ", r"\varphi": "φ", r"\phi": "ϕ", r"\vartheta": "ϑ",
    r"\varrho": "ϱ", r"\Delta": "∆", "^": r"\sp", "_": r"\sb",
    r"\bar": r"\overline", r"\hat": r"\widehat", r"\tilde": r"\widetilde", r"\\": r"\cr",
})  # fmt: skip
for _letter in map(chr, range(0x391, 0x3CA)):
    if (_command := greek_command(_letter)) in GREEK:
        ALIASES.setdefault(_letter, _command)

FUNCTION_ALIASES = _aliases(
    {"arsinh": "arcsinh asinh", "arcosh": "arccosh acosh", "artanh": "arctanh atanh", "sgn": "sign",
     "arctan": "atan arctg", "tr": "Tr trace"}
)  # fmt: skip
OPENING = {"(", "[", *_commands("{ lfloor lceil lvert langle")}
CLOSING = {")", "]", *_commands("} rfloor rceil rvert rangle")}
ACCENTS = _commands("bar hat tilde check breve dot ddot vec underline acute grave mathring")
UPRIGHT = _commands("mathrm operatorname mathit mathsf mathtt mathnormal")
TEXT = _commands(
    "text mbox hbox textrm textit textnormal textup textbf textsf texttt emph intertext"
)
FONTS = _aliases({
    r"\mathbb": r"\mathbb \Bbb \mathds \mathbbm", r"\mathcal": r"\mathcal \mathscr",
    r"\mathbf": r"\mathbf \boldsymbol \bm \pmb", r"\mathfrak": r"\mathfrak",
})  # fmt: skip
FONT_SWITCHES = {
    r"\rm": r"\mathrm", r"\it": r"\mathit", r"\sf": r"\mathsf", r"\bf": r"\mathbf",
    r"\cal": r"\mathcal",
}  # fmt: skip
SIZES = {
    rf"\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
} | {r"\middle"}
INVISIBLE = {
    " ", "~", "\\ ", "\u200b", "\u2061", "\u2062", "\ufeff", "\u00ad",
    *_commands(
        ", ; : ! > / par displaystyle textstyle scriptstyle scriptscriptstyle limits nolimits "
        "nonumber notag relax xspace thinspace medspace thickspace negthinspace enspace protect "
        "allowbreak nobreak displaybreak qedhere hfill strut mathstrut small footnotesize "
        "normalsize begingroup endgroup hline"
    ),
}  # fmt: skip
DROPS_ARGUMENT = _commands(
    "label tag hspace vspace phantom hphantom vphantom color textcolor mspace"
)
TRANSPARENT = _commands(
    "ensuremath boxed lefteqn mathop mathrel mathbin mathord mathopen mathclose mathinner smash "
    "mathclap mathrlap mathllap shoveleft shoveright underbrace overbrace"
)
# Typed without their backslash, these would read as products of letters.
BARE_WORDS = FUNCTIONS - {"Re", "Im", "Ei", "tr"} | set(
    "sqrt min max sum lim inf const Var Cov abs lambda rho tau gamma Gamma alpha beta sigma theta "
    "delta frac".split()
)
CONNECTIVES = set(
    "if for and or where with as when whenever otherwise else at all provided since so then hence "
    "thus i.e. a.s. a.e. on in by given while unless iff but".split()
)
