"""The public shake-table recordings."""

from estikit import structure
from support import recording

MASSES_KG = {"stiff": (0.2335, 0.2335, 0.1788), "flexible": (0.1602, 0.1602, 0.1421)}
STIFF_FRAME_N_PER_M = (2630, 2211, 2236)


def shake_table(frame, stiffnesses=STIFF_FRAME_N_PER_M, motion="northridge"):
    model = structure.Chain(
        masses_kg=MASSES_KG[frame],
        stiffnesses_n_per_m=stiffnesses,
        damping_ratio=0.01,
        accelerations={f"floor{i}_ms2": i for i in (1, 2, 3)},
        ground_acceleration="ground_ms2",
    )
    path = recording(f"structure/mini_shake_table_3storey/{frame}_{motion}.csv")
    return model, structure.read_record(path, model)
