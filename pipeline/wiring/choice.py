"""A circuit's layouts side by side, and the one to recommend."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from pipeline.config import Config
from pipeline.wiring.energy_search import EnergySearch
from pipeline.wiring.exact_search import exact_finalists
from pipeline.wiring.fixed import fixed_layouts
from pipeline.wiring.jury import Jury, Layout
from pipeline.wiring.least_z import ZSearch, ZSolution
from pipeline.wiring.rules import renumbered

# Shares of the time limit, as work on one core. The ILP and its bound have what is left.
_Z_SHARE, _ENERGY_SHARE, _EXACT_SHARE, _OTHER_TOPOLOGY_SHARE = 0.1, 0.3, 0.2, 0.08


@dataclass(frozen=True, eq=False)
class Choice:
    layouts: dict[str, Layout]
    recommended: str
    gain_curve: tuple[Layout, ...]  # more energy after cable loss for more modules rewired
    ilp: ZSolution | None  # for TCT circuits
    cut_short: bool  # the time limit stopped the search for energy, so a rerun may differ


class Chooser:
    """Searches for energy on entry, while the ILP runs in the background until `choice`."""

    def __init__(
        self, jury: Jury, masks: np.ndarray, own: Mapping[str, np.ndarray], config: Config
    ) -> None:
        self.jury, self.masks, self.config = jury, masks, config
        self.named = {"as_built": jury.circuit.as_built}
        if jury.circuit.topology == "tct":
            fixed = fixed_layouts(jury.circuit.as_built)
            self.named |= {name: renumbered(grid, jury.rules) for name, grid in fixed.items()}
        self.named |= own
        self._z_search: ZSearch | None = None
        self._cut_short = False

    @contextmanager
    def searching(self, other: Jury | None = None) -> Iterator["Chooser"]:
        """`other` judges the same modules in another topology, which gets a shorter search."""
        jury, limit = self.jury, self.config.wiring.time_limit
        with ExitStack() as stack:
            deadline = time.monotonic() + limit
            if jury.circuit.topology == "tct":
                search = ZSearch(self.masks, jury.rules, limit, _Z_SHARE, self.config.seed)
                self._z_search = stack.enter_context(search)
                deadline = search.deadline
            finalists = _energy_finalists(jury, _ENERGY_SHARE * limit, deadline, self.config.seed)
            if other:
                seconds = _OTHER_TOPOLOGY_SHARE * limit
                others = _energy_finalists(other, seconds, deadline, self.config.seed)
            self._cut_short = time.monotonic() > deadline
            jury.score([*self.named.values(), *finalists])
            if time.monotonic() < deadline:
                best = jury.most_energy().groups
                budget = _EXACT_SHARE * limit
                jury.score(
                    exact_finalists(
                        jury.circuit,
                        jury.stakes,
                        jury.rules,
                        best,
                        jury.sampled_kwh,
                        budget,
                        deadline,
                    )
                )
            if other:
                other.score([other.circuit.as_built, *other.most_promising(others)])
            yield self

    def choice(self) -> Choice:
        ilp = self._z_search.solution() if self._z_search else None
        named = (
            {"as_built": self.named["as_built"]} | ({"ilp": ilp.layout} if ilp else {}) | self.named
        )
        layouts = dict(zip(named, self.jury.score(named.values()), strict=True))
        layouts["energy"], best = self.jury.most_energy(), self.jury.most_after_cable()
        # The best after cable loss goes by the plainest name that it has, or else gets its own.
        recommended = next((name for name, each in layouts.items() if each is best), "net_energy")
        layouts[recommended] = best
        return Choice(layouts, recommended, self.jury.gain_curve(), ilp, self._cut_short)


def _energy_finalists(jury: Jury, seconds: float, deadline: float, seed: int) -> list[np.ndarray]:
    cable_kwh = jury.rules.detours * jury.ohmic_kwh_per_m[:, None]
    return EnergySearch(jury.circuit, jury.stakes, jury.rules, cable_kwh, deadline, seed).finalists(
        seconds
    )
