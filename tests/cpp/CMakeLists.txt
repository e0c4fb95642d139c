# Runs the installed library under the address and undefined-behaviour sanitizers.
cmake_minimum_required(VERSION 3.21)
project(rhobar_tests LANGUAGES CXX)

find_package(rhobar REQUIRED)
add_executable(core_test core_test.cpp)
target_link_libraries(core_test PRIVATE rhobar::rhobar)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(core_test PRIVATE ${sanitizers} -Og -march=native)
target_link_options(core_test PRIVATE ${sanitizers})
