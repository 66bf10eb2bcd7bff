cmake_minimum_required(VERSION 3.22)
project(covlab VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Monte Carlo studies of estimators in multivariate choice and mixed-outcome models")

option(COVLAB_TESTS "Build the tests and the example programs" ${PROJECT_IS_TOP_LEVEL})
option(COVLAB_BENCHMARKS "Build the benchmarks" OFF)
option(COVLAB_CBC "Use CBC, if it is there, for MISC on more than 15 coefficients" ON)
option(COVLAB_READSTAT "Use ReadStat, if it is there, to read Stata, SPSS and SAS files" ON)
option(COVLAB_XLSX "Use libzip and Expat, if they are there, to read workbooks" ON)
option(COVLAB_ARCHIVE "Use libarchive, if it is there, to read xz, bzip2, zstd and zip files" ON)
option(COVLAB_WERROR "Treat warnings as errors" OFF)
option(COVLAB_SANITIZE "Build with the sanitizers, and build the fuzzers (needs clang)" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
  endif()
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

set(covlab_warnings -Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${COVLAB_WERROR}>:-Werror>)
# The options of the library and of all that sees inside it.
add_library(covlab_options INTERFACE)
target_compile_features(covlab_options INTERFACE cxx_std_20)
target_include_directories(covlab_options INTERFACE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(covlab_options INTERFACE Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json)
target_compile_options(covlab_options INTERFACE ${covlab_warnings}
  # Fused multiply-adds would make random draws differ between processors.
  -ffp-contract=off -fno-math-errno
  # GCC then collects its garbage less often.
  $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=524288>
  # -O3 costs build time and gains nothing here; with no build type, a parent project still gets speed.
  $<$<OR:$<CONFIG:Release>,$<CONFIG:>>:-O2 -DNDEBUG>)
target_compile_definitions(covlab_options INTERFACE
  # Eigen's own threads would make results depend on their number.
  EIGEN_DONT_PARALLELIZE
  # The vector code keeps vectors in structs and uses operators, which needs a fixed vector length.
  # A processor without AVX2 takes the scalar code, which saves compiling each kernel once more.
  "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV|HWY_SSSE3|HWY_SSE4)")

if(COVLAB_SANITIZE)
  add_compile_options(-O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
    -fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/tests/support/sanitizer_ignorelist.txt)
  add_link_options(-fsanitize=address,undefined)
endif()

# Compiles a folder's files together, so that the templates they share are instantiated once.
# That halves the build. So two files of one folder cannot both have a local name.
function(compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} folder)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endfunction()

add_subdirectory(src)
if(COVLAB_TESTS OR COVLAB_BENCHMARKS)
  add_subdirectory(experiments)
endif()
if(COVLAB_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Install.cmake)
endif()
