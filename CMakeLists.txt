cmake_minimum_required(VERSION 3.21)
file(STRINGS python/rhobar/version.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(rhobar VERSION ${version} LANGUAGES CXX)

option(RHOBAR_PYTHON "Build the Python extension modules, as pip always does" OFF)
option(RHOBAR_BENCH "Build the C++ benchmarks" OFF)
option(RHOBAR_OPENMP "Take threads from OpenMP where the compiler has it, and not from std::thread" ON)
option(RHOBAR_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The cmeel-eigen package keeps Eigen one folder below where CMake looks. A pip build lists its
# own packages in CMAKE_PREFIX_PATH; otherwise ask the Python on the path where they are.
set(eigen_hints ${CMAKE_PREFIX_PATH})
if(NOT SKBUILD)
  execute_process(COMMAND python3 -c "import sysconfig; print(sysconfig.get_path('purelib'))"
    OUTPUT_VARIABLE packages OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  list(APPEND eigen_hints ${packages})
endif()
list(TRANSFORM eigen_hints APPEND /cmeel.prefix)
find_package(Eigen3 3.4 CONFIG REQUIRED HINTS ${eigen_hints})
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

# GCC on Windows spills vector registers to a stack that it has not aligned (its bug 54412).
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(rhobar INTERFACE -Wa,-muse-unaligned-vector-move,-mbig-obj)
endif()

if(RHOBAR_OPENMP)
  if(MINGW)  # Python would not find libgomp-1.dll, so the static library is wanted.
    set(CMAKE_FIND_LIBRARY_SUFFIXES .a .lib)
  endif()
  find_package(OpenMP COMPONENTS CXX)
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(rhobar INTERFACE OpenMP::OpenMP_CXX)
else()
  find_package(Threads REQUIRED)
  target_link_libraries(rhobar INTERFACE Threads::Threads)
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

if(SKBUILD OR RHOBAR_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(RHOBAR_BENCH)
  add_subdirectory(bench/cpp)
endif()

if(NOT SKBUILD)
  include(CMakePackageConfigHelpers)
  set(package_dir share/cmake/rhobar)
  install(DIRECTORY cpp/include/ DESTINATION include)
  install(TARGETS rhobar EXPORT rhobarTargets INCLUDES DESTINATION include)
  install(EXPORT rhobarTargets NAMESPACE rhobar:: DESTINATION ${package_dir})
  configure_file(cpp/rhobarConfig.cmake.in rhobarConfig.cmake @ONLY)
  write_basic_package_version_file(rhobarConfigVersion.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(FILES ${PROJECT_BINARY_DIR}/rhobarConfig.cmake
    ${PROJECT_BINARY_DIR}/rhobarConfigVersion.cmake DESTINATION ${package_dir})
endif()
