"""Networks to the ONNX files that the product runs, and back."""

import inspect
import warnings
from collections.abc import Sequence
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn


class _Exported(nn.Module):
    def __init__(self, network: nn.Module, count: int) -> None:
        super().__init__()
        self.network, self.count = network, count

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        return self.network(*inputs)[: self.count]


def export(network: nn.Module, inputs: Sequence[Tensor], outputs: Sequence[str], path: Path) -> None:
    """Write an ONNX file that takes one picture of any size."""
    names = list(inspect.signature(network.forward).parameters)
    sizes = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in (*names, *outputs)}
    # The newer exporter needs a further package, and writes the source files' paths into the model.
    with torch.no_grad(), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        warnings.filterwarnings("ignore", "Constant folding")
        torch.onnx.export(
            _Exported(network, len(outputs)),
            tuple(x[:1] for x in inputs),
            path,
            input_names=names,
            output_names=list(outputs),
            dynamic_axes=sizes,
            opset_version=17,
            dynamo=False,
        )


def load(network: nn.Module, path: Path) -> None:
    """Take the weights of an exported network. Layers that it lacks, such as those that only speed learning, stay."""
    graph = onnx.load(path).graph
    arrays = {x.name: onnx.numpy_helper.to_array(x) for x in graph.initializer}
    # The exporter stores equal weights once.
    arrays |= {x.output[0]: arrays[x.input[0]] for x in graph.node if x.op_type == "Identity" and x.input[0] in arrays}
    stored = {name.removeprefix("network."): array for name, array in arrays.items() if name.startswith("network.")}
    if strange := sorted(stored.keys() - network.state_dict().keys()):
        raise ValueError(f"{path} holds another network: this one has no {strange[0]}.")
    network.load_state_dict({name: torch.tensor(weight) for name, weight in stored.items()}, strict=False)
