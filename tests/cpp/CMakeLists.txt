# Each file is a program that a Python test runs and judges. A name that starts with a system's,
# as in nav_fuzz.cpp, is linked to that system.
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(source ${programs})
  estikit_program(${source})
endforeach()
target_link_options(filter_allocations PRIVATE -Wl,--wrap=malloc)
