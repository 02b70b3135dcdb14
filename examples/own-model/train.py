"""Writes model.onnx, the small network that the tutorial attacks. It needs NumPy, scikit-learn and onnx.

It learns from MNIST's test images, the only ones that ship with zoba, so its accuracy on them flatters it.
"""

import gzip
from pathlib import Path

import numpy as np
import onnx
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

HERE = Path(__file__).parent


def read(name: str, header: int) -> NDArray[np.uint8]:
    return np.frombuffer(gzip.decompress((HERE / "../../assets/mnist" / name).read_bytes()), np.uint8, offset=header)


pixels = read("t10k-images-idx3-ubyte.gz", 16).reshape(-1, 784) / 255
network = MLPClassifier([32], early_stopping=True, random_state=0).fit(pixels, read("t10k-labels-idx1-ubyte.gz", 8))

weights = zip(["w1", "w2", "b1", "b2"], network.coefs_ + network.intercepts_, strict=True)
graph = onnx.helper.make_graph(
    [
        onnx.helper.make_node("Gemm", ["pixels", "w1", "b1"], ["sums"]),
        onnx.helper.make_node("Relu", ["sums"], ["hidden"]),
        onnx.helper.make_node("Gemm", ["hidden", "w2", "b2"], ["logits"]),
    ],
    "digits",
    [onnx.helper.make_tensor_value_info("pixels", onnx.TensorProto.FLOAT, ["batch", 784])],
    [onnx.helper.make_tensor_value_info("logits", onnx.TensorProto.FLOAT, ["batch", 10])],
    [onnx.numpy_helper.from_array(values.astype(np.float32), name) for name, values in weights],
)
onnx.save(onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 17)]), HERE / "model.onnx")
