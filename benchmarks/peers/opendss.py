"""Z and C of an overhead line by OpenDSS, with its full Carson model, through dss-python."""

import dss
import numpy as np

METRES = 4  # OpenDSS's number for the unit


class Geometry:
    def __init__(self, x, y, radius, gmr, resistance, resistivity):
        self.engine, self.count = dss.DSS.NewContext(), len(x)
        commands = ["new circuit.peer", "set earthmodel=fullcarson"]
        geometry = f"new linegeometry.line nconds={len(x)} nphases={len(x)} reduce=no"
        for k, (across, up, *sheet) in enumerate(np.broadcast(x, y, radius, gmr, resistance), start=1):
            own = "radius={} gmrac={} rac={}".format(*map(float, sheet))
            commands.append(f"new wiredata.wire{k} {own} radunits=m gmrunits=m runits=m")
            geometry += f" cond={k} wire=wire{k} x={across} h={up} units=m"
        # A line that is built from the geometry hands it the earth's model and resistivity.
        line = (
            f"new line.span bus1=a bus2=b geometry=line length=1 units=m rho={resistivity} "
            "earthmodel=fullcarson"
        )
        for command in (*commands, geometry, line, "solve"):
            self.engine.Text.Command = command
        self.geometries = self.engine.ActiveCircuit.LineGeometries
        self.geometries.Name = "line"

    def impedance(self, frequency):
        """In Ω/m. The call works out the capacitance too."""
        return (
            np.asarray(self.geometries.Zmatrix(frequency, 1.0, METRES)).view(complex).reshape(self.count, -1)
        )

    def capacitance(self, frequency):
        return 1e-9 * np.reshape(self.geometries.Cmatrix(frequency, 1.0, METRES), (self.count, -1))


class Cables(Geometry):
    """With concentric neutrals, which OpenDSS earths. `cable` has the properties of its CNData, in m."""

    def __init__(self, x, y, cable, resistivity):
        self.engine, self.count = dss.DSS.NewContext(), len(x)
        properties = " ".join(f"{key}={value}" for key, value in cable.items())
        places = " ".join(f"cond={k} cncable=cable x={one} h={y} units=m" for k, one in enumerate(x, start=1))
        for command in (
            "new circuit.peer",
            "set earthmodel=fullcarson",
            f"new cndata.cable {properties} radunits=m gmrunits=m runits=m",
            f"new linegeometry.line nconds={len(x)} nphases={len(x)} reduce=no {places}",
            f"new line.span bus1=a bus2=b geometry=line length=1 units=m rho={resistivity} "
            "earthmodel=fullcarson",
            "solve",
        ):
            self.engine.Text.Command = command
        self.geometries = self.engine.ActiveCircuit.LineGeometries
        self.geometries.Name = "line"
