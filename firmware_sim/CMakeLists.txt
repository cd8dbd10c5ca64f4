add_library(firmware_board OBJECT boards/host/board.cpp boards/host/memory.cpp)
target_include_directories(firmware_board PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  # Eigen calls malloc directly, and those calls are counted too.
  target_compile_definitions(firmware_board PRIVATE ESTIKIT_WRAP_MALLOC)
  target_link_options(firmware_board INTERFACE -Wl,--wrap=malloc)
endif()
# An archive, so that an application with a main loop of its own leaves it out.
add_library(firmware_runtime STATIC link.cpp runtime.cpp scheduler.cpp)
target_include_directories(firmware_runtime PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}
                                                   ${ESTIKIT_ROOT}/cpp/include)
