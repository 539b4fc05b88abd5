"""How a trace refers to its case: by name, or by carrying a copy."""

from dvrp.errors import InputError
from dvrp.instances.catalogue import is_named, load_case
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace


def with_case(trace: Trace, case: Instance) -> Trace:
    """The trace with a copy of its case, if the name is not enough to find that again."""
    return trace if is_named(trace.case) else trace.model_copy(update={"instance": case.to_dict()})


def case_of(trace: Trace) -> Instance:
    """Load the case that a trace was played on, by its name or from the trace's copy.

    A name from the catalogue always means the catalogue's case, whatever the trace carries.
    """
    if is_named(trace.case) or trace.instance is None:
        return load_case(trace.case)
    try:
        return Instance.from_dict(trace.instance)
    except (AttributeError, IndexError, OverflowError) as error:
        raise InputError(f"the stored case is damaged: {error}") from error
