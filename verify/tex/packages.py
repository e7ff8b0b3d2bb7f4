"""What LaTeX and common packages define, in notation that the reader knows."""

from __future__ import annotations

IF_NEXT = r"\IfNextToken"  # like \@ifnextchar, with \bgroup for an opening brace

KERNEL = r"""
\def\mathchoice#1#2#3#4{#1} \def\texorpdfstring#1#2{#1} \def\TextOrMath#1#2{#2}
\def\protect{} \def\xspace{} \def\delimsize{} \newcommand\mathmakebox[2][]{#2}
"""

PACKAGES = {
    "xfrac.sty": r"\newcommand\sfrac[2][]{\frac{#2}}",
    "nicefrac.sty": r"\newcommand\nicefrac[2][]{\frac{#2}}",
    "physics.sty": r"""
        \DeclarePairedDelimiter\abs|| \DeclarePairedDelimiter\norm\|\|
        \DeclarePairedDelimiter\pqty() \DeclarePairedDelimiter\bqty[]
        \DeclarePairedDelimiter\Bqty\{\} \DeclarePairedDelimiter\PhysicsEval.|
        \def\qty{\IfNextToken\bgroup\Bqty{}} \def\eval{\IfNextToken\bgroup\PhysicsEval{}}
        \def\order#1{O(#1)} \def\vb#1{\mathbf{#1}}
        \def\dd{\,\mathrm{d}\IfNextToken[\PhysicsPower\PhysicsSame}
        \def\PhysicsSame#1{#1} \def\PhysicsPower[#1]#2{^{#1}#2}
        \def\dv{\PhysicsRate{d}} \def\pdv{\PhysicsRate{\partial}}
        \def\PhysicsRate#1{\IfNextToken[{\PhysicsOrder{#1}}{\PhysicsOf{#1}{}}}
        \def\PhysicsOrder#1[#2]{\PhysicsOf{#1}{^{#2}}}
        \def\PhysicsOf#1#2#3{\IfNextToken\bgroup{\PhysicsBy{#1}{#2}{#3}}{\frac{#1#2}{#1#3#2}}}
        \def\PhysicsBy#1#2#3#4{%
            \IfNextToken\bgroup{\PhysicsMixed{#1}{#3}{#4}}{\frac{#1#2#3}{#1#4#2}}}
        \def\PhysicsMixed#1#2#3#4{\frac{#1^2#2}{#1#3#1#4}}""",
}
