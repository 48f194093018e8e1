"""The two compiled steps of ``hyperbolic``: eigenvalues within the bounds, and their response."""

import numpy as np

from ..arrays import Floats
from ..kernels import Kernel, compiled, in_parallel
from .bounds import BlockBounds

_INSIDE = 1e-12  # the relative distance from a bound that counts as none
_DISTINCT = 1e-6  # eigenvalues nearer than this have a derivative in place of a divided difference
_MOST_STEPS, _EXACT = 100, 1e-14  # of the two searches under the trace bound


def spectrum(w: Floats, bounds: BlockBounds, asymptote: float) -> Floats:
    """The admissible y (size, blocks) that minimizes Σ 1/(asymptote − y) + w/y."""
    roots = np.sqrt(w.clip(0))
    y = np.clip(asymptote * roots / (1 + roots), bounds.lower, bounds.upper)
    if bounds.on_trace:
        in_parallel(_ration(len(w)), w.shape[1], w, bounds.lower, bounds.upper, asymptote, y)
    return bounds.clip(y)


@compiled
def _ration(size: int) -> Kernel:
    """Raise the trace's price ν until y fits, where 1/(U − y)² + ν = w/y² above the lower bound.

    Both searches are by Newton's method: for y from above, where it is monotone, and for ν within
    a bracket.
    """

    def kernel(
        start: int, stop: int, w: Floats, lower: Floats, upper: Floats, u: float, y: Floats
    ) -> None:
        for n in range(start, stop):
            price, low, high = 0.0, 0.0, np.inf
            for _ in range(_MOST_STEPS):
                total = give = 0.0
                for i in range(size):
                    root = np.sqrt(max(w[i, n], 0.0))
                    x = u * root / (1 + root)
                    for _ in range(_MOST_STEPS if price > 0 else 0):
                        room = 1 / (u - x)
                        rate = np.sqrt(room * room + price)
                        step = (x * rate - root) / (rate + x * room**3 / rate)
                        x -= step
                        if step <= _EXACT * x:
                            break
                    y[i, n] = max(x, lower[n])
                    total += y[i, n]
                    if x > lower[n]:
                        give += 0.5 / (1 / (u - x) ** 3 + w[i, n] / x**3)
                excess = total - upper[n]
                if abs(excess) <= _EXACT * total or (excess < 0 and price == 0):
                    break
                if excess > 0 and give == 0:
                    break
                low, high = (price, high) if excess > 0 else (low, price)
                price += excess / max(give, 1e-300)
                if not low < price < high:
                    price = (low + high) / 2

    return kernel


def response(
    w: Floats, y: Floats, slack: Floats, forces: Floats, bounds: BlockBounds, asymptote: float
) -> tuple[Floats, Floats]:
    """The changes of W and Y that solve dW − dZ·D·Z − Z·D·dZ = force, for a stack of ``forces``.

    All matrices are in the eigenvectors of W, where dY is dW times divided differences.
    """
    inside, tight = bounds.face(y, _INSIDE)
    give = np.where(inside, 0.5 / ((asymptote - y) ** -3 + w.clip(0) / y**3), 0)
    shares = tight * give / give.sum(axis=0).clip(1e-300)  # at that bound the moves add up to zero
    tables = map(np.ascontiguousarray, (w, y, give, shares, slack))
    dw, dy = np.empty(forces.shape), np.empty(forces.shape)
    in_parallel(_response(len(w)), len(slack), *tables, asymptote, forces, dw, dy)
    return dw, dy


@compiled
def _response(size: int) -> Kernel:
    rows, columns = np.triu_indices(size)
    count = len(rows)

    def kernel(
        start: int,
        stop: int,
        w: Floats,
        y: Floats,
        give: Floats,
        shares: Floats,
        slack: Floats,
        u: float,
        forces: Floats,
        dw: Floats,
        dy: Floats,
    ) -> None:
        rates, system = np.zeros((count, count)), np.empty((count, count + len(forces)))
        dz, room = np.empty((size, size)), np.empty(size)
        for n in range(start, stop):
            for i in range(size):
                room[i] = 1 / (u - y[i, n])
            for b in range(count):  # the response to a unit in entry b of W
                k, m = rows[b], columns[b]
                if k == m:
                    for a in range(count):
                        if rows[a] == columns[a]:
                            own = (a == b) - shares[rows[a], n]
                            rates[a, b] = own * give[k, n] / y[k, n] ** 2
                elif abs(w[k, n] - w[m, n]) > _DISTINCT * (abs(w[k, n]) + abs(w[m, n])):
                    rates[b, b] = (y[k, n] - y[m, n]) / (w[k, n] - w[m, n])
                else:
                    rates[b, b] = give[k, n] / y[k, n] ** 2
                for a in range(count):
                    i, j = rows[a], columns[a]
                    dz[i, j] = dz[j, i] = u * room[i] * room[j] * rates[a, b]
                for a in range(count):
                    i, j = rows[a], columns[a]
                    total = 0.0
                    for r in range(size):
                        total += dz[i, r] * slack[n, r, j] * y[j, n] * room[j]
                        total += dz[j, r] * slack[n, r, i] * y[i, n] * room[i]
                    system[a, b] = (a == b) - total
            for f in range(len(forces)):
                for a in range(count):
                    system[a, count + f] = forces[f, n, rows[a], columns[a]]
            for a in range(count):  # Gauss-Jordan elimination, with the largest pivot in a column
                best = a
                for b in range(a + 1, count):
                    if abs(system[b, a]) > abs(system[best, a]):
                        best = b
                pivot = 1 / system[best, a]
                for c in range(a, system.shape[1]):
                    entry = system[best, c] * pivot
                    system[best, c] = system[a, c]
                    system[a, c] = entry
                for b in range(count):
                    factor = system[b, a]
                    if b != a and factor != 0:
                        for c in range(a, system.shape[1]):
                            system[b, c] -= factor * system[a, c]
            for f in range(len(forces)):
                for a in range(count):
                    i, j = rows[a], columns[a]
                    total = 0.0
                    for b in range(count):
                        total += rates[a, b] * system[b, count + f]
                    dy[f, n, i, j] = dy[f, n, j, i] = total
                    dw[f, n, i, j] = dw[f, n, j, i] = system[a, count + f]

    return kernel
