estikit_library(vision USES math SOURCES attitude_fit.cpp bundle.cpp detector.cpp locator.cpp map.cpp
                mapper.cpp matcher.cpp patch.cpp pyramid.cpp rotation.cpp tracker.cpp turntable.cpp)
estikit_kernels(vision hamming_kernel.cpp image_kernel.cpp)
estikit_bindings(vision vision.cpp)
estikit_firmware(vision)
