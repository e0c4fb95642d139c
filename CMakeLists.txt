cmake_minimum_required(VERSION 3.21)
project(rhobar VERSION 0.1.0 LANGUAGES CXX)

option(RHOBAR_PYTHON "Build the Python extension modules" ${SKBUILD})
option(RHOBAR_OPENMP "Run chains on OpenMP threads, where the compiler has it" ON)
option(RHOBAR_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The cmeel-eigen package keeps Eigen one folder below where CMake looks.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE eigen_hints)
list(PREPEND CMAKE_PREFIX_PATH ${eigen_hints})
find_package(Eigen3 3.4 CONFIG REQUIRED)
message(STATUS "Eigen ${Eigen3_VERSION}: ${Eigen3_DIR}")

add_library(rhobar INTERFACE)
add_library(rhobar::rhobar ALIAS rhobar)
target_include_directories(rhobar INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_compile_features(rhobar INTERFACE cxx_std_20)
target_compile_definitions(rhobar INTERFACE EIGEN_DONT_PARALLELIZE)
target_link_libraries(rhobar INTERFACE Eigen3::Eigen)
# Never -ffast-math, which would remove the checks for NaN.
target_compile_options(rhobar INTERFACE
  "$<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-fno-math-errno;-ffp-contract=fast>"
  "$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>"
  "$<$<CXX_COMPILER_ID:MSVC>:/utf-8;/bigobj>")

if(RHOBAR_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(rhobar INTERFACE OpenMP::OpenMP_CXX)
endif()

add_library(rhobar_warnings INTERFACE)
if(NOT MSVC)
  target_compile_options(rhobar_warnings INTERFACE
    -Wall -Wextra -Wshadow $<$<BOOL:${RHOBAR_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 warns falsely inside its own AVX-512 header (its bug 105593).
  target_compile_options(rhobar_warnings INTERFACE -Wno-maybe-uninitialized -Wno-uninitialized)
endif()

if(RHOBAR_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
