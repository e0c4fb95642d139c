# Runs the installed library under the sanitizers, and through its public names.
cmake_minimum_required(VERSION 3.21)
project(rhobar_tests LANGUAGES CXX)

find_package(rhobar REQUIRED)
add_executable(core_test core_test.cpp)
target_link_libraries(core_test PRIVATE rhobar::rhobar)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(core_test PRIVATE ${sanitizers} -Og -march=native)
target_link_options(core_test PRIVATE ${sanitizers})

add_executable(public_interface public_interface.cpp)
target_link_libraries(public_interface PRIVATE rhobar::rhobar)
target_compile_options(public_interface PRIVATE -O1)

# It takes the headers alone, and so does without OpenMP.
add_executable(team_test team_test.cpp)
target_include_directories(team_test PRIVATE
  $<TARGET_PROPERTY:rhobar::rhobar,INTERFACE_INCLUDE_DIRECTORIES>)
target_compile_features(team_test PRIVATE cxx_std_20)
target_compile_options(team_test PRIVATE -fsanitize=thread -Og)
target_link_options(team_test PRIVATE -fsanitize=thread)
