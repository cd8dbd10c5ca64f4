# Each file is a program that a benchmark runs. It is linked to the system that starts its name.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(source ${programs})
  estikit_program(${source})
  # Built on demand: bench/ asks for the one that it needs.
  cmake_path(GET source STEM name)
  set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  # A peer is given every instruction that this machine has.
  if(name MATCHES "_peer$")
    target_compile_options(${name} PRIVATE -march=native -ffp-contract=fast -w)
  endif()
endforeach()
