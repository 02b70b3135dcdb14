"""The peers of the benchmarks. `peers.py NAME` prints that peer's figures on one line."""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
MODEL = Path(__file__).parent.parent / "models" / "student.safetensors"
THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def best_seconds(work: Callable[[], object], calls: int) -> float:
    """The time of one call, from the fastest of five stretches, as on the Rust side."""
    work()
    stretches = []
    for _ in range(5):
        began = time.perf_counter()
        for _ in range(calls):
            work()
        stretches.append((time.perf_counter() - began) / calls)
    return min(stretches)


def student_as_onnx() -> bytes:
    from onnx import TensorProto, helper, numpy_helper
    from safetensors.numpy import load_file

    layers = ["conv1", "Relu", "conv2", "Relu", "MaxPool", "conv3", "Relu", "conv4", "Relu", "MaxPool", "Flatten"]
    layers += ["fc1", "Relu", "fc2", "Relu", "fc3"]
    nodes = []
    for index, layer in enumerate(layers):
        inputs, outputs = [f"t{index}"], [f"t{index + 1}"]
        weighted = [*inputs, f"{layer}.weight", f"{layer}.bias"]
        if layer.startswith("conv"):
            nodes.append(helper.make_node("Conv", weighted, outputs))
        elif layer.startswith("fc"):
            nodes.append(helper.make_node("Gemm", weighted, outputs, transB=1))
        elif layer == "MaxPool":
            nodes.append(helper.make_node(layer, inputs, outputs, kernel_shape=[2, 2], strides=[2, 2]))
        else:
            nodes.append(helper.make_node(layer, inputs, outputs))
    graph = helper.make_graph(
        nodes,
        "student",
        [helper.make_tensor_value_info("t0", TensorProto.FLOAT, ["n", 1, 28, 28])],
        [helper.make_tensor_value_info(f"t{len(layers)}", TensorProto.FLOAT, ["n", 10])],
        [numpy_helper.from_array(tensor, name) for name, tensor in load_file(MODEL).items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return bytes(model.SerializeToString())


def export_student(path: str) -> list[float]:
    Path(path).write_bytes(student_as_onnx())
    return []


def onnx_runtime(path: str | None = None) -> list[float]:
    """Images a second at the best batch size that the model takes, and on one image. A file's model starts from bytes."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = THREADS
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(path or student_as_onnx(), options)
    source = session.get_inputs()[0]

    def rate(batch: int) -> float:
        pixels = np.random.default_rng(0).integers(256, size=(batch, *source.shape[1:]), dtype=np.uint8)
        scaled = partial(np.multiply, pixels, np.float32(1 / 255))
        images = scaled()
        return batch / best_seconds(
            lambda: session.run(None, {source.name: scaled() if path else images}), count // batch
        )

    count = (2048 if path else 256) if np.prod(source.shape[1:]) < 30_000 else 24
    rates = [rate(batch) for batch in ((1,) if source.shape[0] == 1 else (1, 4, 12, 24, 64, 256)) if batch <= count]
    return [max(rates), rates[0]]


def pytorch_training() -> list[float]:
    """Images a second, with the recipe of `zoba train`."""
    import torch
    from torch import nn

    torch.set_num_threads(THREADS)
    model = nn.Sequential(
        *(nn.Conv2d(1, 32, 3), nn.ReLU(), nn.Conv2d(32, 64, 3), nn.ReLU(), nn.MaxPool2d(2)),
        *(nn.Conv2d(64, 64, 3), nn.ReLU(), nn.Conv2d(64, 64, 3), nn.ReLU(), nn.MaxPool2d(2), nn.Flatten()),
        *(nn.Linear(1024, 200), nn.ReLU(), nn.Linear(200, 200), nn.ReLU(), nn.Dropout(0.8), nn.Linear(200, 10)),
    )
    optimiser = torch.optim.SGD(model.parameters(), lr=0.01, momentum=0.9)
    images, labels = torch.rand(32, 1, 28, 28) - 0.5, torch.randint(10, (32,))

    def step() -> None:
        optimiser.zero_grad()
        torch.autograd.backward(nn.functional.cross_entropy(model(images) / 100, labels))
        optimiser.step()

    return [32 / best_seconds(step, 8)]


def numpy_quadratic() -> list[float]:
    """Runs a second, of 10^5 evaluations of HF-ZOBA at d = 100, b = l = 10, with the same shortcuts as ours."""
    random = np.random.default_rng(0)
    size, b, directions, h, step_size = 100, 10, 10, 1e-3, 1e-3
    g_z, g_x, f_z, f_x = random.standard_normal((4, 1000, size))
    g_offset, f_offset = 2 * g_z.sum(1) - g_x.sum(1), 2 * f_z.sum(1) - f_x.sum(1)

    def along(rows: Array, vectors: Array) -> Array:
        return (vectors @ rows[:, :, None])[:, :, 0]

    def slope(residual: Array, change: Array) -> Array:
        return 0.5 * ((residual[:, None] + h * change) ** 2 - residual[:, None] ** 2) / h

    def run() -> None:
        (z, x), v = random.uniform(-5, 10, (2, size)), np.zeros(size)
        for _ in range(100_000 // (3 * b * (2 * directions + 1))):
            (w, u), (i, j) = random.standard_normal((2, b, directions, size)), random.integers(1000, size=(2, b))
            h_bar = h / (np.linalg.norm(v) or 1.0)
            inner, outer = g_z[i] @ z - g_x[i] @ x - g_offset[i], f_z[j] @ z - f_x[j] @ x - f_offset[j]
            shifted, inner_w, inner_u = inner + h_bar * (g_z[i] @ v), along(g_z[i], w), -along(g_x[i], u)
            for_z = slope(inner, inner_w)
            for_v = (slope(shifted, inner_w) - for_z) / h_bar + slope(outer, along(f_z[j], w))
            for_x = (slope(shifted, inner_u) - slope(inner, inner_u)) / h_bar + slope(outer, -along(f_x[j], u))
            for_x += u @ (x - 1) + 0.5 * h * np.einsum("ijk,ijk->ij", u, u)
            share = step_size / (b * directions)
            z = z - share * for_z.ravel() @ w.reshape(-1, size)
            v = v - share * for_v.ravel() @ w.reshape(-1, size)
            x = x - share * for_x.ravel() @ u.reshape(-1, size)

    return [1 / best_seconds(run, 1)]


if __name__ == "__main__":
    peers: dict[str, Callable[..., list[float]]] = {
        "onnx": onnx_runtime,
        "export": export_student,
        "pytorch": pytorch_training,
        "numpy": numpy_quadratic,
    }
    print(*peers[sys.argv[1]](*sys.argv[2:]))
