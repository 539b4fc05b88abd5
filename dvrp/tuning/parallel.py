"""How many runs a search queues ahead. Unless the study says, this follows the cores."""

from collections.abc import Callable

FEWEST = 4
BUDGET_SHARE = 20
"""Runs that are queued ahead are chosen without the latest results: at most one in so many."""


def parallel_for(cores: int, budget: int) -> int:
    return max(1, min(max(FEWEST, cores), budget // BUDGET_SHARE))


class Parallel:
    """Says how many runs to queue ahead at each point of a search, and records the changes.

    The number steers the search, so a replay must meet each change where it was first made.
    `changes` gives the new number by the runs that had been spent, and `save` stores it. `wanted`
    is None while the search is still on its way through stored runs.
    """

    def __init__(
        self,
        first: int,
        changes: dict[int, int],
        wanted: Callable[[], int | None],
        save: Callable[[], None],
    ) -> None:
        self._number, self._changes, self._wanted, self._save = first, changes, wanted, save
        self._asked_at = -1

    def at(self, spent: int) -> int:
        """The number to queue ahead once so many runs are spent.

        It changes only when first asked after a run was spent.
        """
        if spent > max([self._asked_at, *self._changes]):
            wanted = self._wanted()
            if wanted is not None and wanted != self._number:
                self._changes[spent] = wanted
                self._save()
        self._asked_at, self._number = spent, self._changes.get(spent, self._number)
        return self._number
