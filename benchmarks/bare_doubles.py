"""The peer for percentiles: Abate and Whitt's Euler sum in doubles, which controls no error.

It imports nothing from sojourn, and takes laws with a closed-form density and no atoms.
"""

import itertools
import re
from fractions import Fraction

import numpy as np
from numpy.polynomial import legendre
from scipy import special, stats

# Laws.


def expint(p, z):
    """E_p(z) for Re z > 0 and p not an integer."""
    z = np.asarray(z, complex)
    out = np.empty_like(z)
    size = abs(z)
    near = size < 3
    w = z[near]
    total, term = 0, 1
    for k in range(30):
        total = total + term / (k + 1 - p)
        term = term * -w / (k + 1)
    out[near] = special.gamma(1 - p) * w ** (p - 1) - total
    for chosen, depth in ((~near & (size < 15), 60), (size >= 15, 16)):
        w, rest = z[chosen], 0
        for k in range(depth, 0, -1):
            rest = k * (p + k - 1) / (w + p + 2 * k - rest)
        out[chosen] = np.exp(-w) / (w + p - rest)
    return out


class Law:
    """`above(s, t, n)` is E[B^n exp(-sB); B > t], and `upper(t, n)` the same at s = 0."""

    low, high = 0.0, np.inf

    def lst(self, s, n=0):
        return self.above(s, self.low, n)

    def tail(self, t):
        return self.upper(t, 0)

    @property
    def mean(self):
        return float(self.upper(0.0, 1))


class GammaMix(Law):
    """A mixture of gamma laws, as (weight, shape, rate): exp, erlang, hyperexp and gamma."""

    def __init__(self, parts):
        self.parts = parts

    def density(self, t):
        return sum(w * stats.gamma.pdf(t, k, scale=1 / r) for w, k, r in self.parts)

    def upper(self, t, n):
        return sum(
            w * special.poch(k, n) / r**n * special.gammaincc(k + n, r * t)
            for w, k, r in self.parts
        )

    def lst(self, s, n=0):
        return sum(
            w * special.poch(k, n) * (r / (r + s)) ** k / (r + s) ** n for w, k, r in self.parts
        )

    def above(self, s, t, n=0):
        total = 0
        for w, k, r in self.parts:
            z = (r + s) * t
            if k == int(k):
                share = np.exp(-z) * sum(z**j / special.factorial(j) for j in range(int(k) + n))
            else:
                share = z ** (k + n) * expint(1 - k - n, z) / special.gamma(k + n)
            total = total + w * special.poch(k, n) * (r / (r + s)) ** k / (r + s) ** n * share
        return total


class Uniform(Law):
    def __init__(self, low, high):
        self.low, self.high = low, high

    def density(self, t):
        return ((t > self.low) & (t < self.high)) / (self.high - self.low)

    def upper(self, t, n):
        t = np.clip(t, self.low, self.high)
        return (self.high ** (n + 1) - t ** (n + 1)) / (n + 1) / (self.high - self.low)

    def above(self, s, t, n=0):
        t = np.clip(t, self.low, self.high)
        width = self.high - t
        plain = -np.exp(-s * t) * np.expm1(-s * width) / s
        if n:
            plain = (t * np.exp(-s * t) - self.high * np.exp(-s * self.high) + plain) / s
        return plain / (self.high - self.low)


class Pareto(Law):
    """The index must not be an integer."""

    def __init__(self, index, scale):
        self.index, self.low = index, scale

    def density(self, t):
        return (t > self.low) * self.index / np.maximum(t, self.low) * self.tail(t)

    def upper(self, t, n):
        t = np.maximum(t, self.low)
        return self.index / (self.index - n) * t**n * (self.low / t) ** self.index

    def above(self, s, t, n=0):
        t = np.maximum(t, self.low)
        return self.index * (self.low / t) ** self.index * t**n * expint(self.index + 1 - n, s * t)


def read_law(text):
    name = text.split("(")[0]
    v = [float(Fraction(word)) for word in re.findall(r"[\d./]+", text)]
    half = len(v) // 2
    if name == "exp":
        return GammaMix([(1, 1, v[0])])
    if name in ("erlang", "gamma"):
        return GammaMix([(1, *v)])
    if name == "hyperexp":
        return GammaMix([(w, 1, r) for w, r in zip(v[:half], v[half:], strict=False)])
    return {"uniform": Uniform, "pareto": Pareto}[name](*v)


# Quadrature and inversion.


def euler(x, damping, terms, averaged=14):
    """Points s and weights c such that f(x) is about Re sum c * F(s). The last axis is s's."""
    k = np.arange(terms + averaged + 1)
    c = (-1.0) ** k * stats.binom.sf(k - terms - 1, averaged, 0.5)
    c[0] /= 2
    x = np.asarray(x, float)[..., None]
    return (damping / 2 + 1j * np.pi * k) / x, c * np.exp(damping / 2) / x


class Panels:
    """Gauss-Legendre nodes `t` and weights `w` between the edges, with running integrals."""

    def __init__(self, edges, order):
        u, w = legendre.leggauss(order)
        self.half = np.diff(edges) / 2
        self.t = (np.asarray(edges)[:-1, None] + self.half[:, None] * (u + 1)).ravel()
        self.w = (self.half[:, None] * w).ravel()
        basis = np.linalg.inv(legendre.legvander(u, order - 1))
        self.partial = legendre.legvander(u, order) @ legendre.legint(basis, lbnd=-1)

    def running(self, values):
        """The integral from the first edge to each node; the nodes are on axis 0."""
        shaped = values.reshape(len(self.half), -1, values.shape[1])
        whole = (self.w[:, None] * values).reshape(shaped.shape).sum(1, keepdims=True)
        inside = self.half[:, None, None] * (self.partial @ shaped)
        return (inside + np.cumsum(whole, 0) - whole).reshape(values.shape)


def sizes(law, stop, order, fine):
    """Panels over the sizes up to `stop`, graded towards the least one."""
    stop = min(stop, law.high)
    edges = [law.low] if law.low else [0, law.mean * 4.0**-7]
    while edges[-1] < stop and law.tail(edges[-1]) > 1e-13:
        growth = 3 if not law.low and edges[-1] < law.mean / 5 else 0.5
        edges.append(min(stop, edges[-1] + min(edges[-1] * growth, stop / 12 / fine)))
    return Panels(edges, order), edges[-1]


def root(lam, s, lst):
    """The root of sigma = s + lam * (1 - lst(sigma)) with Re sigma > 0, by Newton's method."""
    sigma = s + lam + 0 * lst(s + lam, 0)
    for _ in range(60):
        step = (sigma - s - lam * (1 - lst(sigma, 0))) / (1 - lam * lst(sigma, 1))
        sigma = sigma - step
        if np.max(abs(step / sigma)) < 1e-9:
            assert np.all(sigma.real > 0)
            return sigma
    raise ArithmeticError("no root")


# The disciplines.


def fcfs(law, lam, s):
    b = law.lst(s)
    return (1 - lam * law.mean) * s * b / (s - lam * (1 - b))


def lcfs(law, lam, s):
    return law.lst(root(lam, s, law.lst))


def fb_given(law, lam, s, grid):
    """E exp(-s V(t)): sizes down, s across."""
    t = grid.t[:, None]
    tail = law.tail(t)
    sigma = root(
        lam, s, lambda z, n: law.lst(z, n) - law.above(z, t, n) + tail * t**n * np.exp(-z * t)
    )
    load = lam * (law.mean - law.upper(t, 1) + t * tail)
    return (1 - load) * sigma * np.exp(-t * sigma) / s


def srpt_given(law, lam, s, grid):
    """Schrage and Miller's waiting time and residence time."""
    t = grid.t[:, None]
    tail = law.tail(t)
    sigma = root(lam, s, lambda z, n: law.lst(z, n) - law.above(z, t, n) + tail * (n == 0))
    load = lam * (law.mean - law.upper(t, 1) + t * tail)
    waiting = ((1 - load) * sigma - lam * tail * np.expm1(-t * sigma)) / s
    return waiting * np.exp(-s * law.low - grid.running(sigma))


def transform_first(given, law, lam, x, terms, fine):
    s, c = euler(x, 22.0, terms)
    grid, stop = sizes(law, 2 * x, 10, fine)
    mass = grid.w * law.density(grid.t)
    return (c @ (mass @ (1 - given(law, lam, s, grid)) / s)).real + law.tail(stop)


def ps_volterra(law, lam, x, terms, fine):
    """W = t^2/2 + (s + lam * tail) convolved with W, by product trapezoids and Richardson."""
    s, c = euler(x, 22.0, terms)
    unit = law.low or law.mean / 2
    first = unit / np.ceil(fine * unit * max(6 / law.mean, 40 / x))
    if law.high < np.inf:
        first /= 4
    stop = first * np.ceil(min(law.high, 1.2 * x) / first - 1e-9)
    powers = (2, 2.5, 4) if law.low == 0 and law.density(1e-12) > 1e3 else (2, 4)
    values = []
    for level in range(len(powers) + 1):
        h = first / 2**level
        t = h * np.arange(round(stop / h) + 1)
        u0, u1, u2 = (law.upper(t, n) for n in range(3))
        area = -np.diff(u1 - t * u0)  # of the tail, over each step
        right = (-np.diff(u2 - t * t * u0) / 2 - t[:-1] * area) / h
        kernel = lam * (np.r_[area - right, 0] + np.r_[0, right])
        back = kernel[::-1].copy()
        w = np.zeros((len(t), len(s)), complex)
        flat, total = w.view(float), 0
        for n in range(1, len(t)):
            history = (back[-n:-1] @ flat[1:n]).view(complex)
            w[n] = (t[n] ** 2 / 2 + history + s * h * total) / (1 - kernel[0] - s * h / 2)
            total = total + w[n]
        v = 1 / (1 + s * (t[:, None] + s * w) / (1 - lam * law.mean))
        share = (-np.diff(u1) + t[:-1] * np.diff(u0)) / h
        mass = np.r_[-np.diff(u0) - share, 0] + np.r_[0, share]
        values.append((c @ (mass @ (1 - v) / s)).real + u0[-1])
    for power in powers:
        values = [b + (b - a) / (2**power - 1) for a, b in itertools.pairwise(values)]
    return values[0]


def ros_le_gall(law, lam, s):
    """Le Gall's integral along w = (sigma - s)(1 - exp(-u))."""
    end = root(lam, s, law.lst) - s
    grid = Panels([0, *4.0 ** np.arange(-5, 0), 0.5, 1, 2, 3, 4.5, 6, 9, 12, 16, 21, 27], 10)
    speed = end * np.exp(-grid.t[:, None])
    w = end - speed
    psi = np.exp(-grid.running(speed / (lam * (1 - law.lst(s + w)) - w)))
    inner = grid.w @ (speed * psi * (1 + w / (w - lam * (1 - law.lst(w)))))
    return (1 - lam * law.mean) * (1 + inner / s) * law.lst(s)


def tail(model, law, lam, x, terms=30):
    """P(V > x)."""
    if model == "ps":
        return ps_volterra(law, lam, x, terms, 1)
    if model in ("srpt", "fb"):
        return transform_first({"srpt": srpt_given, "fb": fb_given}[model], law, lam, x, terms, 1)
    s, c = euler(x, 22.0, terms)
    lst = {"fcfs": fcfs, "lcfs": lcfs, "ros": ros_le_gall}[model](law, lam, s)
    return (c @ ((1 - lst) / s)).real


def quantile(model, law, lam, p):
    """Secant steps on log P(V > x) against log x."""

    def gap(y):
        return np.log(tail(model, law, lam, np.exp(y)) / (1 - p))

    a = np.log(-np.log1p(-p) * law.mean / (1 - lam * law.mean))
    b, fa = a + 0.1, gap(a)
    for _ in range(30):
        fb = gap(b)
        a, b, fa = b, b - np.clip(fb * (b - a) / (fb - fa), -1, 1), fb
        if abs(b - a) < 1e-6:
            return float(np.exp(b))
    raise ArithmeticError("no quantile")
