"""Either formulation as a model that a MIP solver can take as it is."""

from typing import Any

from models.formulations import paper, tight
from models.groundwork.stopping import Checkpoint
from qcars import Instance


def complete_model(instance: Instance, formulation: str, checkpoint: Checkpoint) -> Any:
    """A model that needs no cuts."""
    if formulation == "paper":
        return paper.build(instance, checkpoint)
    model = tight.build(instance, checkpoint)
    tight.add_subtour_rows(model, instance, checkpoint)
    return model
