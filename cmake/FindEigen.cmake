# A conda or system Eigen comes first; the cmeel-eigen build requirement is the fallback.
find_package(Eigen3 3.4 CONFIG QUIET HINTS $ENV{CONDA_PREFIX})
if(NOT Eigen3_FOUND)
  find_package(Eigen3 3.4 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
endif()
message(STATUS "Eigen ${Eigen3_VERSION} from ${Eigen3_DIR}")
