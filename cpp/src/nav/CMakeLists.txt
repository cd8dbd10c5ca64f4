estikit_library(nav USES filter SOURCES coarse_alignment.cpp fix_fusion.cpp heading_search.cpp
                inertial_filter.cpp navigator.cpp)
estikit_bindings(nav nav.cpp)
estikit_firmware(nav)
