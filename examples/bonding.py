"""The circuit of buried_132kv.toml, swept over its spacing for each way to bond its sheaths."""

import tomllib
from pathlib import Path

import wiresweep as ws

spec = tomllib.loads((Path(__file__).parent / "buried_132kv.toml").read_text())
for bonding, key in {"both ends": "earthed", "one end": "open", "cross-bonded": "crossed"}.items():
    fields = ["sequence_impedance"] + ["standing_voltage"] * (key == "open")
    run = ws.run(
        spec | {"output": {key: ["sheath"], "fields": fields}}, f"{key}.h5", overwrite=True, quiet=True
    )
    with ws.open(run) as results:
        for spacing in (0.076, 0.25, 0.5):
            point = results.sel(spacing=spacing, method="nearest")
            impedance = 1e3 * point.positive_sequence_impedance.item()
            line = f"{bonding:12} {1e3 * point.spacing.item():4.0f} mm: {impedance:.4f} ohm/km"
            if key == "open":
                line += f", and {1e6 * abs(point.standing_voltage).max().item():.0f} V/km on a sheath at 1 kA"
            print(line)
