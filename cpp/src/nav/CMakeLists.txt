estikit_library(
  nav USES filter
  SOURCES ambiguity_fixer.cpp antenna.cpp atmosphere.cpp coarse_alignment.cpp constraints.cpp
          ephemeris.cpp fix_fusion.cpp fixed_navigator.cpp fixed_strapdown.cpp heading_search.cpp inertial_filter.cpp joint_estimate.cpp
          lambda.cpp navigator.cpp navigator_ranges.cpp point_solution.cpp positioner.cpp
          range_filter.cpp ranging.cpp rinex.cpp rinex_navigation.cpp rinex_observations.cpp sky.cpp
          smoother.cpp)
estikit_bindings(nav nav.cpp nav_fixed.cpp nav_gnss.cpp)
estikit_firmware(nav)
