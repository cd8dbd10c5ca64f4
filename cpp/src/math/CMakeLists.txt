estikit_library(math SOURCES isa.cpp thread_pool.cpp)
target_link_libraries(estikit_math PUBLIC Threads::Threads)
estikit_bindings(math math.cpp)
