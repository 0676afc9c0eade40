"""Train a small network on training_set.toml's results: python examples/surrogate.py training_set.parquet"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import pyarrow.parquet as pq
from jax.example_libraries import optimizers, stax

INPUTS, METALS = ["f", "a", "ratio"], ["copper", "silver", "aluminium"]
OUTPUTS = ["attenuation_db", "differential_impedance_0_1_real"]
BATCH, EPOCHS = 128, 120


def row_groups(file, held_out, order):
    """The inputs and outputs of one at a time, so the file may be larger than memory."""
    for group in order:
        rows = file.read_row_group(group)
        column = {name: rows[name].to_numpy() for name in rows.column_names}
        # Split by sample, so that no line is on both sides.
        # An even stride would favour one half of a Sobol sequence's range.
        kept = (column["status"] == "solved") & ((column["sample"] % 7 == 0) == held_out)
        x = np.stack([*(np.log(column[name]) for name in INPUTS), *(column["metal"] == m for m in METALS)], 1)
        yield x[kept], np.stack([np.log(column[name][kept]) for name in OUTPUTS], 1)


def shuffled_batches(file, random):
    for x, y in row_groups(file, False, random.permutation(file.num_row_groups)):
        for rows in random.permutation(len(x))[: len(x) // BATCH * BATCH].reshape(-1, BATCH):
            yield x[rows], y[rows]


def held_out_errors(path):
    """The root mean square of each output's relative error, on samples that the network has not seen."""
    file, random = pq.ParquetFile(path), np.random.default_rng(0)
    if file.schema_arrow.names[0] != "sample":
        raise ValueError("make `sample` the spec's first axis, so that each row group is like the whole")
    x, y = next(row_groups(file, False, [0]))
    start, network = stax.serial(
        stax.Dense(32), stax.Gelu, stax.Dense(32), stax.Gelu, stax.Dense(len(OUTPUTS))
    )
    steps = EPOCHS * file.metadata.num_rows * 6 // 7 // BATCH
    begin, update, weights_of = optimizers.adam(optimizers.exponential_decay(1e-2, steps, 1e-2))

    def errors(weights, inputs, outputs):
        return network(weights, (inputs - x.mean(0)) / x.std(0)) - (outputs - y.mean(0)) / y.std(0)

    @jax.jit
    def step(number, state, batch):
        gradient = jax.grad(lambda weights: jnp.mean(errors(weights, *batch) ** 2))(weights_of(state))
        return update(number, gradient, state)

    state = begin(start(jax.random.key(0), x.shape)[1])
    for number, batch in enumerate(batch for _ in range(EPOCHS) for batch in shuffled_batches(file, random)):
        state = step(number, state, batch)
    tests = row_groups(file, True, range(file.num_row_groups))
    misses = np.concatenate([errors(weights_of(state), *test) for test in tests]) * y.std(0)
    return dict(zip(OUTPUTS, np.sqrt(np.mean(np.expm1(misses) ** 2, axis=0)), strict=True))


if __name__ == "__main__":
    for name, error in held_out_errors(sys.argv[1]).items():
        print(f"{name}: {error:.2%} on held-out samples")
