"""Compares the logits of seeded random convolutional networks with ONNX Runtime's, on one thread and on three.

python3 tools/networks.py ZOBA [COUNT]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

TOLERANCE = 1e-4
IMAGES = 15


class Network:
    """Grows by one random block at a time."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[onnx.TensorProto] = []
        self.image = [self.pick(1, 3), self.pick(16, 28, 33, 48), self.pick(16, 28, 37)]

    def pick(self, *choices: int) -> int:
        return int(self.random.choice(choices))

    def stored(self, array: NDArray[np.generic]) -> str:
        self.weights.append(numpy_helper.from_array(array, f"w{len(self.weights)}"))
        return str(self.weights[-1].name)

    def noise(self, *sides: int, middle: float = 0) -> str:
        size = (2 / np.prod(sides[1:])) ** 0.5 if len(sides) > 1 else 0.15
        return self.stored(self.random.normal(middle, size, sides).astype(np.float32))

    def add(self, operator: str, *inputs: str, **attributes: int | str | list[int]) -> str:
        self.nodes.append(helper.make_node(operator, inputs, [f"v{len(self.nodes)}"], **attributes))
        return f"v{len(self.nodes) - 1}"

    def convolve(self, x: str, inputs: int, outputs: int, side: int, stride: int = 1, group: int = 1) -> str:
        weights = [self.noise(outputs, inputs // group, side, side), self.noise(outputs)][: self.pick(1, 2)]
        x = self.add(
            "Conv",
            x,
            *weights,
            strides=[stride] * 2,
            pads=[side // 2, (side - 1) // 2, (side - 1) // 2, side // 2],
            group=group,
        )
        if self.pick(0, 1):
            x = self.add("BatchNormalization", x, *(self.noise(outputs, middle=middle) for middle in (1, 0, 0, 1)))
        return x

    def block(self, x: str, channels: int) -> tuple[str, int]:
        width, side, stride = self.pick(5, 8, 16, 24, 37, 64), self.pick(1, 2, 3, 3, 3, 5, 7), self.pick(1, 1, 2)
        match self.pick(*range(6)):
            case 0:
                inner = self.add("Relu", self.convolve(x, channels, width, 3))
                return self.add("Relu", self.add("Add", self.convolve(inner, width, channels, side), x)), channels
            case 1:
                pool = "MaxPool" if self.pick(0, 1) else "AveragePool"
                return self.add(
                    pool, x, kernel_shape=[3, 3], strides=[stride] * 2, pads=[1] * 4, ceil_mode=self.pick(0, 1)
                ), channels
            case 2:
                return self.add("Concat", x, self.convolve(x, channels, width, side), axis=1), channels + width
            case 3:
                limits = (self.stored(np.array(limit, np.float32)) for limit in (0, 6))
                return self.add("Clip", self.convolve(x, channels, channels, side, stride, channels), *limits), channels
            case _:
                return self.add("Relu", self.convolve(x, channels, width, side, stride)), width

    def model(self) -> onnx.ModelProto:
        x, channels = "image", self.image[0]
        for _ in range(self.pick(3, 5, 8)):
            x, channels = self.block(x, channels)
        features = self.add("Flatten", self.add("GlobalAveragePool", x))
        logits = self.add("Gemm", features, self.noise(10, channels), self.noise(10), transB=1)
        image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1 if self.pick(0, 1) else "n", *self.image])
        graph = helper.make_graph(
            self.nodes,
            "random",
            [image],
            [helper.make_tensor_value_info(logits, TensorProto.FLOAT, None)],
            self.weights,
        )
        return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 19)], ir_version=9)


def error(zoba: str, seed: int, folder: Path) -> float:
    """As a share of the logits' size. It is infinite if the threads change a bit."""
    network = Network(seed)
    model, images, logits = (str(folder / name) for name in ["model.onnx", "images.npy", "logits.npy"])
    onnx.save(network.model(), model)
    pixels = network.random.integers(0, 256, (IMAGES, *network.image), np.uint8)
    np.save(images, pixels)
    found = []
    for threads in "13":
        command = [zoba, "classify", images, "--model", model, "--logits", logits, "--threads", threads]
        subprocess.run(command, check=True, capture_output=True)
        found.append(np.load(logits))
    session = onnxruntime.InferenceSession(model)
    inputs = (pixels[:, None] / 255 - 0.5).astype(np.float32)
    expected = np.concatenate([session.run(None, {"image": image})[0] for image in inputs])
    return float(abs(found[0] - expected).max() / abs(expected).max()) if (found[0] == found[1]).all() else np.inf


def main(zoba: str, count: str = "200") -> None:
    onnxruntime.set_default_logger_severity(3)
    with tempfile.TemporaryDirectory() as folder:
        errors = [error(zoba, seed, Path(folder)) for seed in range(int(count))]
    print(f"The largest error of {count} networks is {max(errors):.1e}, for seed {np.argmax(errors)}.")
    sys.exit(not all(error < TOLERANCE for error in errors))


if __name__ == "__main__":
    main(*sys.argv[1:])
