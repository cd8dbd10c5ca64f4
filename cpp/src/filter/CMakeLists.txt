estikit_library(filter SOURCES bank.cpp USES math)
estikit_kernels(filter bank_kernel.cpp)
estikit_bindings(filter filter.cpp)
