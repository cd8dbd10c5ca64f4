estikit_library(satellite USES filter SOURCES attitude_tracker.cpp fixed_tables.cpp
                monitor.cpp orbit_tracker.cpp
                sensors.cpp table_filters.cpp)
estikit_bindings(satellite satellite.cpp)
estikit_firmware(satellite)
