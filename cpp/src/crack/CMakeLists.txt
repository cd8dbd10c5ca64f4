estikit_library(crack USES filter SOURCES damage_index.cpp fixed_index.cpp
                fleet_cloud.cpp paris_cloud.cpp
                predictor.cpp)
estikit_kernels(crack paris_kernel.cpp)
estikit_bindings(crack crack.cpp)
estikit_firmware(crack)
