# A folder includes only those before it in this list.
add_library(covlab SHARED
  base/columns.cpp base/encoding.cpp base/files.cpp base/hash.cpp base/interrupt.cpp
  base/matrix.cpp base/parallel.cpp base/process.cpp base/random.cpp base/text.cpp
  base/versions.cpp
  data/cells.cpp data/csv.cpp data/delimited.cpp data/expression.cpp data/expression_evaluation.cpp
  data/expression_parser.cpp data/header.cpp data/levels.cpp data/numbers.cpp data/reader.cpp
  data/statistical.cpp data/table.cpp data/workbook.cpp
  normal/corners.cpp normal/gauss_legendre.cpp normal/higher_derivatives.cpp normal/integrator.cpp
  normal/orthant.cpp normal/plan.cpp normal/point_set.cpp normal/quadrature.cpp normal/scalar.cpp
  normal/sequential.cpp normal/sequential_kernel.cpp normal/small_correlation.cpp
  normal/solow_joe.cpp
  covariance/cholesky.cpp covariance/covariance.cpp covariance/scalars.cpp covariance/separated.cpp
  covariance/separated_schemes.cpp covariance/transform.cpp
  models/errors.cpp models/long_data.cpp models/names.cpp models/predictor.cpp models/sample.cpp
  models/widen.cpp
  models/system/count.cpp models/system/equations.cpp models/system/identification.cpp
  models/system/latent.cpp models/system/layout.cpp models/system/likelihood.cpp
  models/system/model.cpp models/system/observed.cpp models/system/patterns.cpp
  models/system/predict.cpp models/system/simulate.cpp models/system/spec.cpp
  models/system/start.cpp
  models/probit/covariance.cpp models/probit/errors.cpp models/probit/layers.cpp
  models/probit/term.cpp models/probit/term_hessian.cpp
  models/logit/choice.cpp models/logit/heteroscedastic.cpp models/logit/nested.cpp
  models/logit/peak.cpp
  models/copula/chain.cpp models/copula/errors.cpp models/copula/kernels.cpp
  models/mixed_logit/model.cpp models/mixed_logit/panel.cpp models/mixed_logit/panel_kernel.cpp
  models/mixed_logit/program.cpp
  estimation/bfgs.cpp estimation/bootstrap.cpp estimation/fit_json.cpp estimation/maximise.cpp
  estimation/maximum_likelihood.cpp estimation/method.cpp estimation/objective.cpp
  estimation/saved_fit.cpp estimation/search.cpp estimation/standard_errors.cpp
  estimation/verdict.cpp
  estimation/bayes/chain.cpp estimation/bayes/diagnostics.cpp estimation/bayes/interweave.cpp
  estimation/bayes/misc.cpp estimation/bayes/partition.cpp estimation/bayes/partition_cbc.cpp
  estimation/bayes/population.cpp estimation/bayes/posterior.cpp estimation/bayes/simulated.cpp
  estimation/bayes/sweep.cpp
  study/covariates.cpp study/external.cpp study/import.cpp study/journal.cpp study/manifest.cpp
  study/manifest_json.cpp study/measures.cpp study/performance.cpp study/results.cpp
  study/run_folder.cpp study/runner.cpp study/study.cpp
  report/covariance_plot.cpp report/csv_files.cpp report/figure.cpp report/fit_table.cpp
  report/grid.cpp report/latex.cpp report/plots.cpp report/profile.cpp report/report.cpp
  report/tables.cpp
  config/bayes.cpp config/config.cpp config/copula.cpp config/covariates.cpp config/designs.cpp
  config/families.cpp config/logit.cpp config/methods.cpp config/mixed_logit.cpp config/node.cpp
  config/probit.cpp config/section.cpp config/system.cpp
  cli/check.cpp cli/command_line.cpp cli/console.cpp cli/fit.cpp cli/profile.cpp cli/run.cpp
  cli/submit.cpp
)
add_library(covlab::covlab ALIAS covlab)
target_compile_features(covlab PUBLIC cxx_std_20)
target_include_directories(covlab
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(covlab SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
target_link_libraries(covlab PRIVATE
  $<BUILD_INTERFACE:covlab_options> OpenMP::OpenMP_CXX Boost::headers Ceres::ceres hwy::hwy CLI11::CLI11
  ${CSV_LIBRARY} ${XXHASH_LIBRARY} ${CBC_LIBRARY} ${READSTAT_LIBRARY} ${ZIP_LIBRARY} pugixml::pugixml ZLIB::ZLIB)
target_compile_options(covlab PRIVATE -fno-semantic-interposition)
set_target_properties(covlab PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      VISIBILITY_INLINES_HIDDEN ON)

set_source_files_properties(base/columns.cpp normal/orthant.cpp normal/sequential_kernel.cpp
  models/copula/kernels.cpp models/mixed_logit/panel_kernel.cpp estimation/bayes/sweep.cpp
  PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
set_property(SOURCE base/versions.cpp PROPERTY COMPILE_DEFINITIONS
  COVLAB_VERSION="${PROJECT_VERSION}" COVLAB_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}"
  COVLAB_EIGEN="${Eigen3_VERSION}" COVLAB_CERES="${CERES_VERSION}" COVLAB_HIGHWAY="${hwy_VERSION}")

if(COVLAB_SANITIZE)
  # Only the parsers guide the fuzzers; counting the branches of the numerical code would slow it.
  file(GLOB parsers base/encoding.cpp base/text.cpp data/*.cpp config/*.cpp models/system/spec.cpp models/system/layout.cpp)
  set_property(SOURCE ${parsers} APPEND PROPERTY COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
endif()

add_executable(covlab_program cli/main.cpp)
target_link_libraries(covlab_program PRIVATE covlab covlab_options)
set_target_properties(covlab_program PROPERTIES OUTPUT_NAME covlab)
