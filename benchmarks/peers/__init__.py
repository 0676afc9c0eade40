"""What a user could write instead of wiresweep.

A peer of the paper's model has a `solve(frequency, x, y, radius, conductivity, cores)`, which takes (point,)
and (point, wire) arrays of bare non-magnetic wires in a vacuum. It gives γ, g and the currents in wiresweep's
order and scale, and iterates to wiresweep's tolerances. None retries a lost mode or checks that the currents
are independent, so each does a little less than wiresweep. The plain Jacobi's method of `numba_loops` and
`c_vectors` is not damped, and at 64 wires they lose modes.

`multipole_numpy` and `finite_elements` are the peers of `multipole`.
"""
