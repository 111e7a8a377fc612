import xarray as xr
from gwxr.run.options import Options
from gwxr.run.solve import solve
@xr.register_dataset_accessor("gw")
class GroundwaterAccessor:
    def __init__(self, ds): self._ds = ds
    def solve(self, outputs=None, progress=None, **k): return solve(self._ds, Options(**k), outputs, progress)
