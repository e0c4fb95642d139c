add_executable(rhobar_bench kernels.cpp)
target_link_libraries(rhobar_bench PRIVATE rhobar::rhobar rhobar_warnings)
# A benchmark runs where it was built.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native RHOBAR_HAS_NATIVE)

# The timings are built twice, in namespaces of their own, so that the linker mixes nothing up.
add_executable(rhobar_bench_dense dense.cpp)
target_link_libraries(rhobar_bench_dense PRIVATE rhobar::rhobar rhobar_warnings)
foreach(level native baseline)
  add_library(dense_${level} OBJECT dense_timings.cpp)
  target_link_libraries(dense_${level} PRIVATE rhobar::rhobar rhobar_warnings)
  target_compile_definitions(dense_${level} PRIVATE
    TIMINGS=${level}_timings Eigen=Eigen_${level} rhobar=rhobar_${level})
  # As the Python package builds Eigen.
  target_compile_options(dense_${level} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O2>)
  target_link_libraries(rhobar_bench_dense PRIVATE dense_${level})
endforeach()

if(RHOBAR_HAS_NATIVE)
  target_compile_options(rhobar_bench PRIVATE -march=native)
  target_compile_options(dense_native PRIVATE -march=native)
endif()
