# estikit export model.json --threshold-mm 31 --out generated
# cmake -B build -Destikit_DIR=$(estikit info --cmake-dir) -DGENERATED=$PWD/generated
cmake_minimum_required(VERSION 3.20)
project(crack_example LANGUAGES CXX)

find_package(estikit CONFIG REQUIRED)
add_executable(crack_example main.cpp)
target_include_directories(crack_example PRIVATE ${GENERATED})
target_link_libraries(crack_example PRIVATE estikit::crack)
