estikit_library(io SOURCES delimited.cpp)
estikit_bindings(io io.cpp)
