add_executable(rhobar_bench kernels.cpp)
target_link_libraries(rhobar_bench PRIVATE rhobar::rhobar rhobar_warnings)
# A benchmark runs where it was built.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native RHOBAR_HAS_NATIVE)
if(RHOBAR_HAS_NATIVE)
  target_compile_options(rhobar_bench PRIVATE -march=native)
endif()
