include(GoogleTest)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(covlab_tests ${test_sources} support/models.cpp)
target_include_directories(covlab_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(covlab_tests PRIVATE COVLAB_SOURCE="${PROJECT_SOURCE_DIR}")
# The tests' own loops are short, so they are built for a quick compile. The last option wins.
add_library(quick_to_compile INTERFACE)
target_compile_options(quick_to_compile INTERFACE -O0)
if(NOT COVLAB_SANITIZE)
  # Reading GoogleTest is most of a small folder's compilation, so those are compiled together.
  set_target_properties(covlab_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS test_sources)
    string(REGEX MATCH "/tests/(estimation|models|normal)/" is_large ${source})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP tests_${CMAKE_MATCH_1})
  endforeach()
endif()
target_link_libraries(covlab_tests PRIVATE covlab_internals covlab_options quick_to_compile hwy::hwy GTest::gmock_main found::readstat)
gtest_discover_tests(covlab_tests DISCOVERY_MODE PRE_TEST PROPERTIES ENVIRONMENT OMP_WAIT_POLICY=passive)

# Without the sanitizers the fuzzers are only compiled, so that they keep up with the library.
foreach(parser table expression config)
  if(COVLAB_SANITIZE)
    add_executable(fuzz_${parser} fuzz/${parser}.cpp)
    target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${parser} OBJECT fuzz/${parser}.cpp)
  endif()
  target_link_libraries(fuzz_${parser} PRIVATE covlab_internals covlab_options)
endforeach()

# Loaded into the program, it makes writes, syncs and locks fail.
add_library(file_faults MODULE support/file_faults.cpp)
target_link_libraries(file_faults PRIVATE covlab_options ${CMAKE_DL_LIBS})
target_compile_options(file_faults PRIVATE -fno-sanitize=all)
set(most_seconds 900)
if(COVLAB_SANITIZE)
  set(most_seconds 3600)
endif()
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} cli/test_*.py system/test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script PARENT_PATH label)
  add_test(NAME ${script} COMMAND ${COVLAB_PYTHON} -B -m unittest -v ${script}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  # These are the long ones, so they start first.
  set_tests_properties(${script} PROPERTIES LABELS ${label} TIMEOUT ${most_seconds} COST 100
                       ENVIRONMENT "COVLAB_BUILD=${PROJECT_BINARY_DIR};OMP_WAIT_POLICY=passive")
endforeach()
# Both configure the build folder.
set_tests_properties(system/test_archive.py system/test_wheel.py PROPERTIES RESOURCE_LOCK build_folder)
