"""Writes named vectors in each format, with the format's own library."""

import h5py
import nptdms
import numpy as np
import pyuff
from scipy.io import savemat

FORMATS = ("a.npz", "v5.mat", "v73.mat", "a.tdms", "a.uff")


def write_signals(path, vectors, step_s, units=None):
    """TDMS and UFF carry the time and the units; the others get a vector `time_s`."""
    units = units or {}
    times = step_s * np.arange(len(next(iter(vectors.values()))))
    if path.suffix == ".npz":
        np.savez(path, time_s=times, **vectors)
    elif path.name == "v73.mat":
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, values in (vectors | {"time_s": times}).items():
                file[f"log/{name}"] = values[None]
    elif path.suffix == ".mat":
        savemat(path, {"log": vectors | {"time_s": times}}, do_compression=True)
    elif path.suffix == ".tdms":
        with nptdms.TdmsWriter(path) as writer:
            for name, values in vectors.items():
                properties = {"wf_increment": step_s, "unit_string": units.get(name, "")}
                writer.write_segment([nptdms.ChannelObject("log", name, values, properties)])
    else:
        sets = [
            pyuff.prepare_58(
                binary=0,
                func_type=1,
                id1=name,
                rsp_node=node,
                rsp_dir=3,
                ref_node=1,
                ref_dir=3,
                rsp_ent_name="NONE",
                ref_ent_name="NONE",
                abscissa_spacing=1,
                abscissa_spec_data_type=17,
                ordinate_spec_data_type=12,
                orddenom_spec_data_type=0,
                ordinate_axis_units_lab=units.get(name, "NONE"),
                data=values,
                x=times,
            )
            for node, (name, values) in enumerate(vectors.items(), start=1)
        ]
        pyuff.UFF(str(path)).write_sets(sets, "add")
    return path
