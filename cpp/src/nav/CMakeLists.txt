# What is in host/ needs more memory than a microcontroller has, and stays out of its images.
estikit_library(
  nav USES filter
  SOURCES ambiguity_fixer.cpp antenna.cpp atmosphere.cpp coarse_alignment.cpp constraints.cpp
          fix_fusion.cpp fixed_navigator.cpp fixed_strapdown.cpp heading_search.cpp
          inertial_filter.cpp joint_estimate.cpp lambda.cpp navigator.cpp navigator_ranges.cpp
          point_solution.cpp positioner.cpp range_filter.cpp sky.cpp
          host/ephemeris.cpp host/ranging.cpp host/rinex.cpp host/rinex_navigation.cpp
          host/rinex_observations.cpp host/smoother.cpp)
estikit_bindings(nav nav.cpp nav_fixed.cpp nav_gnss.cpp)
estikit_firmware(nav)
