# The bindings, samplers and optimisers are one module, built for any processor. The inner loop is
# a module for each instruction set. Eigen compiled for several sets in one binary crashes older
# processors, so the modules share no code and export only their entry point.

if(NOT CMAKE_CROSSCOMPILING)
  set(interpreter Interpreter)
endif()
find_package(Python REQUIRED COMPONENTS ${interpreter} Development.Module)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)  # Or pybind11 spends seconds on testing for it.
find_package(pybind11 3 CONFIG REQUIRED)

set(default_levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8
   AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND default_levels avx2 avx512)
endif()
set(RHOBAR_LEVELS all CACHE STRING "Instruction sets to build kernels for")
if(RHOBAR_LEVELS STREQUAL "all")
  set(RHOBAR_LEVELS ${default_levels})
endif()

# Each pip install unpacks Eigen and pybind11 in a new place, which would look like a change to
# every file. So the build reads copies, which are made once for each version.
function(rhobar_copy_headers target folder version)
  get_target_property(places ${target} INTERFACE_INCLUDE_DIRECTORIES)
  list(GET places 0 place)
  set(copy ${PROJECT_BINARY_DIR}/headers/${folder}-${version})
  if(NOT EXISTS ${copy})
    file(COPY ${place}/ DESTINATION ${copy}.partial)
    file(RENAME ${copy}.partial ${copy})
  endif()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES ${copy})
endfunction()
if(SKBUILD)
  rhobar_copy_headers(Eigen3::Eigen eigen ${Eigen3_VERSION})
  rhobar_copy_headers(pybind11::pybind11_headers pybind11 ${pybind11_VERSION})
endif()

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

# The inner loops are vectorised and inlined by hand, so higher levels only lengthen the build.
# GCC raises its level for those loops alone, and is quicker if it collects less garbage.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
  set(optimise -O1 -fstrict-aliasing -DRHOBAR_OPTIMISE_HOT_ONLY
    -fno-inline-functions-called-once -fno-ipa-modref -fno-ipa-reference --param=ggc-min-heapsize=786432)
elseif(NOT MSVC)
  set(optimise -O2)
endif()

function(rhobar_finish_module name)
  target_link_libraries(${name} PRIVATE rhobar::rhobar rhobar_warnings)
  target_compile_definitions(${name} PRIVATE EIGEN_MPL2_ONLY)
  target_compile_options(${name} PRIVATE "$<$<CONFIG:Release>:${optimise}>")
  set_target_properties(${name} PROPERTIES CXX_VISIBILITY_PRESET hidden)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(${name} PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
  endif()
  if(MINGW)  # Python does not look for the compiler's libraries on the PATH.
    target_link_options(${name} PRIVATE -static)
  endif()
  install(TARGETS ${name} DESTINATION rhobar/_core)
endfunction()

# The linker keeps the first copy of a template, so the optimised factorisations come first.
add_library(rhobar_dense OBJECT dense.cpp)
target_link_libraries(rhobar_dense PRIVATE rhobar::rhobar rhobar_warnings)
target_compile_definitions(rhobar_dense PRIVATE EIGEN_MPL2_ONLY)
if(NOT MSVC)
  target_compile_options(rhobar_dense PRIVATE $<$<CONFIG:Release>:-O2>)
endif()
set_target_properties(rhobar_dense PROPERTIES
  CXX_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)

pybind11_add_module(_bindings NO_EXTRAS $<TARGET_OBJECTS:rhobar_dense>
  module.cpp levels.cpp state.cpp measures.cpp model.cpp prediction.cpp weighing.cpp inversion.cpp
  quoting.cpp sampling.cpp fitting.cpp)
# As one file, so that pybind11 and Eigen are read once.
set_target_properties(_bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
rhobar_finish_module(_bindings)

foreach(level IN LISTS RHOBAR_LEVELS)
  Python_add_library(_${level} MODULE level.cpp)
  pybind11_extension(_${level})
  target_compile_definitions(_${level} PRIVATE RHOBAR_MODULE=_${level})
  target_compile_options(_${level} PRIVATE ${flags_${level}})
  rhobar_finish_module(_${level})
endforeach()
