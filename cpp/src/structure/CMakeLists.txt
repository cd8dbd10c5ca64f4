estikit_library(structure USES filter SOURCES config.cpp innovations.cpp modal_series.cpp
                monitor.cpp particle_cloud.cpp particle_filters.cpp)
estikit_kernels(structure filter_kernel.cpp move_kernel.cpp)
estikit_bindings(structure structure.cpp)
estikit_firmware(structure)
