add_library(firmware_runtime OBJECT link.cpp runtime.cpp scheduler.cpp boards/host/board.cpp
                                    boards/host/memory.cpp)
target_include_directories(firmware_runtime PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  # Eigen calls malloc directly, and those calls are counted too.
  target_compile_definitions(firmware_runtime PRIVATE ESTIKIT_WRAP_MALLOC)
  target_link_options(firmware_runtime INTERFACE -Wl,--wrap=malloc)
endif()
