// The public library: add a DGP or an estimator, then hand over to the covlab command line.
#pragma once

#include <functional>
#include <string>

#include "covlab/error.hpp"
#include "covlab/fit.hpp"
#include "covlab/random.hpp"
#include "covlab/table.hpp"

#pragma GCC visibility push(default)
namespace covlab {

struct DgpRequest {
  const Table& covariates;  ///< `study.covariates`; rows() is the sample size
  const Values& truth;      ///< `study.truth` in this design
  const Values& options;    ///< `study.dgp.options` in this design
  Random& random;           ///< the only source of randomness that keeps a study reproducible
  Texts texts{};            ///< those of the options that are text
};

struct FitRequest {
  const Table& data;
  const Values& options;  ///< the method's `options`
  Random& random;
  Texts texts{};        ///< those of the options that are text
  double level = 0.95;  ///< of the intervals
};

/// Both are called from several threads at once. An exception fails that replication alone.
using Dgp = std::function<Table(const DgpRequest&)>;
using Estimator = std::function<Fit(const FitRequest&)>;

/// Makes `"dgp": {"name": NAME}` available. The covariates are added to the table it returns.
void register_dgp(const std::string& name, Dgp dgp);
/// Makes `"estimator": NAME` available.
void register_estimator(const std::string& name, Estimator estimator);

/// Call this in a long loop: it throws after Ctrl-C, or when the fit's time limit has passed.
void check_interrupt();

/// Runs the covlab command line and returns its exit status.
int run_command_line(int argc, const char* const* argv);

}  // namespace covlab
#pragma GCC visibility pop
