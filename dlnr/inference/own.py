"""The name under which the report asks for a model's rate."""

from dlnr.models.base import Process


def rate_names(model: Process) -> tuple[str, ...]:
    """The same as `Process.rate_parameters`."""
    return model.rate_parameters()
