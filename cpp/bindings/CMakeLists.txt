# One extension module for each instruction set. Eigen compiled for several sets in one binary
# crashes older processors, so the modules share nothing and export only their entry point.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(default_levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8
   AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND default_levels avx2 avx512)
endif()
set(RHOBAR_LEVELS "${default_levels}" CACHE STRING "Instruction sets to build kernels for")

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

function(rhobar_add_module name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  target_compile_features(${name} PRIVATE cxx_std_20)
  target_link_libraries(${name} PRIVATE rhobar_warnings)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(${name} PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
  endif()
  install(TARGETS ${name} DESTINATION rhobar/_core)
endfunction()

rhobar_add_module(_probe probe.cpp)
foreach(level IN LISTS RHOBAR_LEVELS)
  rhobar_add_module(_${level} module.cpp state.cpp model.cpp sampling.cpp fitting.cpp)
  # As one file, so that the header-only library is compiled once a level.
  set_target_properties(_${level} PROPERTIES UNITY_BUILD ON)
  target_compile_definitions(_${level} PRIVATE RHOBAR_MODULE=_${level} EIGEN_MPL2_ONLY)
  # The kernels are vectorised by hand, so -O3 would only lengthen the build.
  target_compile_options(_${level} PRIVATE ${flags_${level}}
    $<$<AND:$<CONFIG:Release>,$<NOT:$<CXX_COMPILER_ID:MSVC>>>:-O2>)
  target_link_libraries(_${level} PRIVATE rhobar::rhobar)
endforeach()
