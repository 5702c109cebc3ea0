"""What the tests that run Inspect have in common. Import it only once Inspect is known to be installed."""

from inspect_ai.model import ModelOutput
from inspect_ai.solver import solver


@solver
def stored(outputs):
    """Gives each sample the output that is stored under its id, or else under its input."""

    async def solve(state, generate):
        key = state.sample_id if state.sample_id in outputs else state.input_text
        state.output = ModelOutput.from_content("stored", outputs[key])
        return state

    return solve
