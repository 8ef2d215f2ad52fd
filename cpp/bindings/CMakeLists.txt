if(CMAKE_CROSSCOMPILING)
  find_package(Python REQUIRED COMPONENTS Development.Module)
  set(PYBIND11_USE_CROSSCOMPILING ON)
else()
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
endif()
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS arrays.cpp lines.cpp module.cpp python_backend.cpp
  shortcuts.cpp uneven.cpp)
target_link_libraries(_core PRIVATE dsft::dsft)
target_compile_definitions(_core PRIVATE
  DSFT_VERSION="${PROJECT_VERSION}"
  DSFT_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
# Optimising pybind11 under a sanitizer takes minutes, and gains nothing.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  target_compile_options(_core PRIVATE -O0)
endif()
install(TARGETS _core LIBRARY DESTINATION dsft COMPONENT python)
