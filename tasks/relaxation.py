"""A solved linear relaxation."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tasks.arrays import Floats, Ints, frozen
from tasks.model.limits import check_matrix_size

if TYPE_CHECKING:
    from tasks.model.ranked import Ranked, Service


@dataclass(frozen=True, eq=False)
class Relaxation:
    """An optimal solution of the LP, with the dual solution that certifies it.

    With reduced costs ρ_i = f_i − Σ_j max(0, α_j − c_ij), every α gives the lower bound
    L(α) = Σ r_j α_j + Σ min(0, ρ_i). For this α it equals the cost of `y` and `x`.

    Under a limit, ρ includes the limit's multiplier λ, and L has the further term −λ · max_open.
    Under weights, α_j is the sum over the client's ranks, so the formulas no longer give ρ and L.
    Under a penalty, a client's x may add up to less than r_j.

    It is not built by hand: an algorithm or a measure gets it by asking for `relaxation`.

    Parameters
    ----------
    bound : float
        The value of the LP.
    alpha : array of shape (clients,)
        α, the dual value of each client.
    reduced_cost : array of shape (facilities,)
        ρ.

    Examples
    --------
    >>> def round_up(instance, relaxation):
    ...     print(round(relaxation.bound, 6), relaxation.y.round(6), relaxation.fractional)
    ...     return relaxation.y > 0
    >>> triangle = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
    >>> tasks.solve(triangle, algorithm=round_up).cost
    6.0 [0.5 0.5 0.5] True
    12.0
    """

    bound: float
    alpha: Floats
    reduced_cost: Floats
    # The fields below are for the package's own algorithms, and are no part of the interface.
    _ranked: "Ranked" = field(repr=False)
    _service: "Service" = field(repr=False)
    """y, and each x_ij > 0 with its position in the lists of `_ranked`."""
    _solver: str = field(repr=False)
    _row_alpha: Floats | None = field(default=None, repr=False)
    """α for each row of `SolverForm.of(instance, lists)`."""

    @property
    def y(self) -> Floats:
        """How far each facility is open. A solver's rounding near 0 and 1 has been removed."""
        return self._service.y

    @cached_property
    def x(self) -> Floats:
        """How far each facility serves each client, of shape (facilities, clients)."""
        check_matrix_size(self._ranked.facilities, self._ranked.clients)
        x = np.zeros((self._ranked.facilities, self._ranked.clients))
        facility, client, amount = self.support
        x[facility, client] = amount
        return frozen(x)

    @cached_property
    def support(self) -> tuple[Ints, Ints, Floats]:
        """The facility, the client and the value of each x_ij > 0, in the order of clients."""
        return *self._ranked.pairs_at(self._service.positions), self._service.amounts

    @property
    def distinct_values(self) -> int:
        """The number of different values among the x_ij > 0, to six decimals."""
        return len(np.unique(self._service.amounts.round(6))) if self.fractional else 1

    @cached_property
    def fractional(self) -> bool:
        """Whether some y_i is neither 0 nor 1."""
        return bool(((self.y > 0) & (self.y < 1)).any())
