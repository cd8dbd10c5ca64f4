# The kinds of target that a layer or a system is made of.

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  set(ESTIKIT_ISAS baseline avx2 avx512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  set(ESTIKIT_ISAS baseline neon)
else()
  set(ESTIKIT_ISAS baseline)
endif()
set(ESTIKIT_FLAGS_avx2 -mavx2 -mfma)
set(ESTIKIT_FLAGS_avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma)

# estikit_library(nav SOURCES a.cpp USES filter) makes estikit_nav.
function(estikit_library name)
  cmake_parse_arguments(arg "" "" "SOURCES;USES" ${ARGN})
  list(TRANSFORM arg_USES PREPEND estikit_)
  add_library(estikit_${name} STATIC ${arg_SOURCES})
  target_include_directories(estikit_${name} PUBLIC ${ESTIKIT_ROOT}/cpp/include)
  target_link_libraries(estikit_${name} PUBLIC Eigen3::Eigen ${arg_USES})
  target_compile_features(estikit_${name} PUBLIC cxx_std_17)
endfunction()

# Adds sources to a library once for each instruction set, each in its own namespace.
function(estikit_kernels name)
  foreach(isa ${ESTIKIT_ISAS})
    set(target estikit_${name}_${isa})
    add_library(${target} OBJECT ${ARGN})
    target_include_directories(${target} PRIVATE ${ESTIKIT_ROOT}/cpp/include)
    target_compile_features(${target} PRIVATE cxx_std_17)
    target_compile_definitions(${target} PRIVATE ESTIKIT_ISA=${isa})
    target_compile_options(${target} PRIVATE -ffp-contract=fast ${ESTIKIT_FLAGS_${isa}})
    if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
      # The loops are a few vectors long, where a call to memset or memcpy costs more than they do.
      target_compile_options(${target} PRIVATE -fno-builtin)
    endif()
    target_sources(estikit_${name} PRIVATE $<TARGET_OBJECTS:${target}>)
  endforeach()
endfunction()

# Makes estikit.<name>._core from files in cpp/bindings.
function(estikit_bindings name)
  if(NOT ESTIKIT_PYTHON)
    return()
  endif()
  list(TRANSFORM ARGN PREPEND ${ESTIKIT_ROOT}/cpp/bindings/)
  pybind11_add_module(${name}_core NO_EXTRAS ${ARGN})
  set_target_properties(${name}_core PROPERTIES OUTPUT_NAME _core)
  # Optimising sanitized bindings takes minutes a file.
  target_compile_options(${name}_core PRIVATE $<IF:$<BOOL:${ESTIKIT_SANITIZE}>,-O0,-O2>)
  target_link_libraries(${name}_core PRIVATE estikit_${name})
  install(TARGETS ${name}_core DESTINATION estikit/${name})
endfunction()

# Makes a program in estikit/firmware from firmware_sim/apps/<name>.cpp and each <name>_*.cpp.
function(estikit_firmware name)
  if(NOT ESTIKIT_FIRMWARE)
    return()
  endif()
  file(GLOB applications CONFIGURE_DEPENDS ${ESTIKIT_ROOT}/firmware_sim/apps/${name}*.cpp)
  foreach(source ${applications})
    cmake_path(GET source STEM application)
    add_executable(${application}_firmware ${source})
    set_target_properties(${application}_firmware PROPERTIES OUTPUT_NAME ${application})
    target_link_libraries(${application}_firmware PRIVATE estikit_${name} firmware_board
                                                          firmware_runtime)
    install(TARGETS ${application}_firmware DESTINATION estikit/firmware)
  endforeach()
endfunction()

# Makes a test or benchmark program from <library>_<anything>.cpp.
function(estikit_program source)
  cmake_path(GET source STEM name)
  string(REGEX MATCH "^[a-z]+" library ${name})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE estikit_${library})
endfunction()
