// Standard errors, intervals and corrections of bias, from fits to resamples.
#pragma once

#include "estimation/solution.hpp"

namespace covlab {

struct Resamples {
  std::size_t count;
  std::function<Fit(std::size_t resample, Random&)> fit;
  std::vector<double> frequencies{};  ///< for the jackknife: how many each stands for
};

/// What `take` makes of each resample, which has a random stream of its own. So the result does not
/// depend on the number of threads.
std::vector<Vector> for_each_resample(std::size_t count, Random& random,
                                      const std::function<Vector(std::size_t, Random&)>& take);

/// Those of the pairs bootstrap or the jackknife.
Resamples resamples_of_rows(const Resampling& options, const std::shared_ptr<const Sample>& sample,
                            const std::function<Fit(const Table&, Random&)>& refit);

/// Replaces the errors and intervals of the solution's fit. A resample whose fit is no optimum is
/// left out, and counted.
void add_resampled_errors(const Resampling& options, const Resamples& resamples,
                          const Inference& inference, bool detailed, Random& random,
                          Solution& solution);

}  // namespace covlab
