file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
file(GLOB_RECURSE headers CONFIGURE_DEPENDS *.hpp)
list(REMOVE_ITEM sources cli/main.cpp cli/launcher.cpp)
set(checksum ${CMAKE_CURRENT_BINARY_DIR}/source_checksum.cpp)
add_custom_command(OUTPUT ${checksum} DEPENDS ${sources} ${headers} VERBATIM
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${CMAKE_CURRENT_SOURCE_DIR} -DOUTPUT=${checksum}
          -P ${PROJECT_SOURCE_DIR}/cmake/SourceChecksum.cmake)
add_library(covlab_checksum OBJECT ${checksum})

# All of the code. The tests and benchmarks link this; programs link the shared library below.
add_library(covlab_internals OBJECT)
# The part that only reads configs and writes tables. It compiles a third faster with -O1.
add_library(covlab_front OBJECT)
set_target_properties(covlab_internals covlab_front covlab_checksum PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(covlab_internals SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
target_link_libraries(covlab_internals
  # CMake lists a precompiled header among the objects.
  INTERFACE $<FILTER:$<TARGET_OBJECTS:covlab_front>,EXCLUDE,cmake_pch> $<TARGET_OBJECTS:covlab_checksum>
  PRIVATE covlab_options OpenMP::OpenMP_CXX Boost::headers Ceres::ceres hwy::hwy CLI11::CLI11
          found::csv found::xxhash found::utf8proc found::z)
add_library(lightly_optimised INTERFACE)  # linked last, so that its option wins
target_compile_options(lightly_optimised INTERFACE $<$<OR:$<CONFIG:Release>,$<CONFIG:>>:-O1>)
target_link_libraries(covlab_front PRIVATE covlab_options Boost::headers CLI11::CLI11 lightly_optimised)
add_dependencies(covlab_internals covlab_front covlab_checksum)
target_compile_options(covlab_internals PRIVATE -fno-semantic-interposition)

# Without an optional library, a file in absent/ stands in for those that use it.
macro(optional_part name files libraries)
  if(has_${name})
    string(TOLOWER absent/${name}.cpp stand_in)
    list(REMOVE_ITEM sources ${stand_in})
    target_link_libraries(covlab_internals PRIVATE ${libraries})
  else()
    list(REMOVE_ITEM sources ${files})
  endif()
endmacro()
optional_part(CBC estimation/bayes/sparse_covariance/partition_cbc.cpp found::CbcSolver)
optional_part(READSTAT readers/statistical.cpp found::readstat)
optional_part(XLSX "readers/workbook.cpp;readers/workbook_dates.cpp;readers/sheet.cpp;readers/xml_archive.cpp"
  "found::zip;found::expat")
optional_part(ARCHIVE readers/packed.cpp found::archive)
set(front ${sources})
list(FILTER front INCLUDE REGEX "^(cli|config|json|report)/")
list(REMOVE_ITEM sources ${front})
list(TRANSFORM front PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
target_sources(covlab_front PRIVATE ${front})
target_sources(covlab_internals PRIVATE ${sources})

set_source_files_properties(linalg/columns.cpp normal/orthant.cpp normal/orthant_rows.cpp
  normal/sequential_kernel.cpp formula/column_math.cpp
  models/copula/kernels.cpp models/mixed_logit/panel_kernel.cpp estimation/bayes/gibbs/sweep.cpp
  estimation/bayes/hmc/people_kernel.cpp
  PROPERTIES COMPILE_OPTIONS -ffp-contract=fast SKIP_PRECOMPILE_HEADERS ON)
set_property(SOURCE os/versions.cpp PROPERTY COMPILE_DEFINITIONS
  COVLAB_VERSION="${PROJECT_VERSION}" COVLAB_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
  COVLAB_EIGEN="${Eigen3_VERSION}" COVLAB_CERES="${Ceres_VERSION}" COVLAB_HIGHWAY="${hwy_VERSION}")

# Ceres logs through glog up to 2.2, and through Abseil after it.
get_target_property(ceres_libraries Ceres::ceres INTERFACE_LINK_LIBRARIES)
if(ceres_libraries MATCHES "absl::log")
  target_link_libraries(covlab_internals PRIVATE absl::log_globals)
  set_property(SOURCE optimise/trust_region.cpp PROPERTY COMPILE_DEFINITIONS COVLAB_CERES_HAS_ABSEIL)
elseif(ceres_libraries MATCHES "glog")
  set_property(SOURCE optimise/trust_region.cpp PROPERTY COMPILE_DEFINITIONS COVLAB_CERES_HAS_GLOG)
endif()

if(COVLAB_SANITIZE)
  # Only the parsers guide the fuzzers; counting the branches of the numerical code would slow it.
  file(GLOB parsers base/encoding.cpp base/text.cpp table/*.cpp formula/*.cpp readers/*.cpp json/*.cpp config/*.cpp models/*/family.cpp
    models/custom/*.cpp models/common/*keys.cpp models/system/keys.cpp models/system/spec.cpp models/system/layout.cpp)
  set_property(SOURCE ${parsers} APPEND PROPERTY COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
else()
  # Reading these once nearly halves the build.
  foreach(target covlab_internals covlab_front)
    target_precompile_headers(${target} PRIVATE <Eigen/Core> <fmt/format.h> <algorithm> <filesystem> <functional>
                              <map> <memory> <numeric> <optional> <set> <span> <string> <vector>)
  endforeach()
endif()
compile_by_folder(covlab_front ${front})
compile_by_folder(covlab_internals ${sources})

add_library(covlab SHARED)
add_library(covlab::covlab ALIAS covlab)
target_link_libraries(covlab PRIVATE $<BUILD_INTERFACE:covlab_internals>)
target_compile_features(covlab PUBLIC cxx_std_20)
target_include_directories(covlab
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# The older kind of run path also serves the libraries that a private prefix's own libraries need.
target_link_options(covlab PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                    LINKER:--disable-new-dtags)
set_target_properties(covlab PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map INSTALL_RPATH_USE_LINK_PATH ON
  BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "${private_library_folders}")

add_executable(covlab_program cli/main.cpp)
target_link_libraries(covlab_program PRIVATE covlab)
set_target_properties(covlab_program PROPERTIES OUTPUT_NAME covlab BUILD_RPATH "${private_library_folders}")

# What scripts/archive puts in bin/.
add_executable(covlab_launcher EXCLUDE_FROM_ALL cli/launcher.cpp)
target_compile_features(covlab_launcher PRIVATE cxx_std_20)
target_compile_options(covlab_launcher PRIVATE ${covlab_warnings})
target_link_options(covlab_launcher PRIVATE -static)
