cmake_minimum_required(VERSION 3.20...4.0)
project(dsft VERSION 0.4.0 LANGUAGES CXX)

option(DSFT_PYTHON "Build the Python extension" OFF)
option(DSFT_TESTS "Build the engine's tests" OFF)
option(DSFT_BENCH "Build dsft-bench, which needs FFTW" OFF)
option(DSFT_AVX "On x86-64, build the AVX2 and AVX-512 kernels" ON)
option(DSFT_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang"
   OR (CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12))
  message(FATAL_ERROR "dsft's kernels need the vector extensions of GCC 12 or later, or of Clang. "
    "On Windows, put MinGW-w64's g++ on the PATH.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -fno-math-errno $<$<BOOL:${DSFT_WERROR}>:-Werror>)

if(MINGW)
  add_link_options(-static)  # so that no DLL of the compiler's is needed
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC does not align the stack for AVX here (its bug 54412). This takes binutils 2.38.
    add_compile_options(-Wa,-muse-unaligned-vector-move)
  endif()
endif()

add_subdirectory(cpp/dsft)
if(DSFT_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(DSFT_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
if(DSFT_BENCH)
  add_subdirectory(bench/cpp)
endif()
