file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.cpp)
add_library(covlab SHARED ${sources})
add_library(covlab::covlab ALIAS covlab)
target_compile_features(covlab PUBLIC cxx_std_20)
target_include_directories(covlab
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(covlab SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
target_link_libraries(covlab PRIVATE
  $<BUILD_INTERFACE:covlab_options> OpenMP::OpenMP_CXX Boost::headers Ceres::ceres hwy::hwy CLI11::CLI11
  ${CSV_LIBRARY} ${XXHASH_LIBRARY} ${CBC_LIBRARY} ${READSTAT_LIBRARY} ${ZIP_LIBRARY} ${UTF8PROC_LIBRARY} EXPAT::EXPAT ZLIB::ZLIB)
target_compile_options(covlab PRIVATE -fno-semantic-interposition)
set_target_properties(covlab PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      VISIBILITY_INLINES_HIDDEN ON)

set_source_files_properties(base/columns.cpp normal/orthant.cpp normal/orthant_rows.cpp
  normal/sequential_kernel.cpp data/column_math.cpp
  models/copula/kernels.cpp models/mixed_logit/panel_kernel.cpp estimation/bayes/gibbs/sweep.cpp
  estimation/bayes/hmc/people_kernel.cpp
  PROPERTIES COMPILE_OPTIONS -ffp-contract=fast SKIP_PRECOMPILE_HEADERS ON)
set_property(SOURCE base/versions.cpp PROPERTY COMPILE_DEFINITIONS
  COVLAB_VERSION="${PROJECT_VERSION}" COVLAB_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
  COVLAB_EIGEN="${Eigen3_VERSION}" COVLAB_CERES="${CERES_VERSION}" COVLAB_HIGHWAY="${hwy_VERSION}")

if(COVLAB_SANITIZE)
  # Only the parsers guide the fuzzers; counting the branches of the numerical code would slow it.
  file(GLOB parsers base/encoding.cpp base/text.cpp data/*.cpp json/*.cpp config/*.cpp models/*/family.cpp
    models/custom/*.cpp models/common/*keys.cpp
       models/system/keys.cpp models/system/spec.cpp models/system/layout.cpp)
  set_property(SOURCE ${parsers} APPEND PROPERTY COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
else()
  # Reading these once nearly halves the build.
  target_precompile_headers(covlab PRIVATE <Eigen/Core> <fmt/format.h> <algorithm> <filesystem> <functional>
                            <map> <memory> <numeric> <optional> <set> <span> <string> <vector>)
  endif()
compile_by_folder(covlab ${sources})

add_executable(covlab_program cli/main.cpp)
target_link_libraries(covlab_program PRIVATE covlab covlab_options)
set_target_properties(covlab_program PROPERTIES OUTPUT_NAME covlab)
