"""The Pyomo models."""

from typing import Any

from models.formulations import paper, tight
from models.stopping import Checkpoint
from qcars import Instance


def complete_model(instance: Instance, formulation: str, checkpoint: Checkpoint) -> Any:
    """A model that needs no cuts."""
    if formulation == "paper":
        return paper.build(instance, checkpoint)
    model = tight.build(instance, checkpoint)
    tight.add_subtour_rows(model, instance, checkpoint)
    return model
