# The bindings, samplers and optimisers are one module, built for any processor. The inner loop is
# a module for each instruction set. Eigen compiled for several sets in one binary crashes older
# processors, so the modules share no code and export only their entry point.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 3 CONFIG REQUIRED)

set(default_levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8
   AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND default_levels avx2 avx512)
endif()
set(RHOBAR_LEVELS "${default_levels}" CACHE STRING "Instruction sets to build kernels for")

set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl)

# The kernels are vectorised by hand, so -O3 would only lengthen the build.
set(optimise $<$<AND:$<CONFIG:Release>,$<NOT:$<CXX_COMPILER_ID:MSVC>>>:-O2>)

function(rhobar_finish_module name)
  target_link_libraries(${name} PRIVATE rhobar::rhobar rhobar_warnings)
  target_compile_definitions(${name} PRIVATE EIGEN_MPL2_ONLY)
  target_compile_options(${name} PRIVATE ${optimise})
  set_target_properties(${name} PROPERTIES CXX_VISIBILITY_PRESET hidden)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(${name} PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
  endif()
  install(TARGETS ${name} DESTINATION rhobar/_core)
endfunction()

pybind11_add_module(_bindings NO_EXTRAS
  module.cpp levels.cpp state.cpp model.cpp prediction.cpp sampling.cpp fitting.cpp)
# As one file, so that pybind11 and Eigen are read once.
set_target_properties(_bindings PROPERTIES UNITY_BUILD ON)
rhobar_finish_module(_bindings)

# The bindings take longest, so the levels leave them a core.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
math(EXPR spare_cores "${cores} - 1 + 1 / ${cores}")
set_property(GLOBAL APPEND PROPERTY JOB_POOLS levels=${spare_cores})

foreach(level IN LISTS RHOBAR_LEVELS)
  Python_add_library(_${level} MODULE WITH_SOABI level.cpp)
  target_compile_definitions(_${level} PRIVATE RHOBAR_MODULE=_${level})
  target_compile_options(_${level} PRIVATE ${flags_${level}})
  set_target_properties(_${level} PROPERTIES JOB_POOL_COMPILE levels)
  rhobar_finish_module(_${level})
endforeach()
