#include "estimation/bayes/simulated.hpp"

#include "base/parallel.hpp"
#include "covlab/covlab.hpp"
#include "models/mixture.hpp"
#include "normal/point_set.hpp"

namespace covlab::bayes {

using mixed_logit::group_size;
using mixed_logit::Lanes;

Vector simulated_log_likelihoods(const Panel& panel, const Mixing& mixing, int draws) {
  const int size = static_cast<int>(mixing.mean.size());
  const Matrix factor = loose_factor(mixing.covariance).value();
  const Matrix normals = normal::sobol_normals(size, draws);
  const double log_weight = -std::log(draws);
  Vector values(panel.groups.size() * group_size);
  parallel_for(panel.groups.size(), [&](std::size_t g) {
    check_interrupt();
    // Each person reflects the points at random, so that the people's errors do not add up.
    Random random(fmt::format("reflections/{}", g));
    std::vector<std::pair<int, Lanes>> terms;
    std::vector<std::size_t> ends;
    std::vector<Lanes> signs(size);
    for (int i = 0; i < size; ++i) {
      for (double& sign : signs[i].of) sign = random.uniform() < 0.5 ? -1 : 1;
      for (int j = 0; j <= i; ++j) {
        if (factor(i, j) == 0) continue;
        for (double& weight : terms.emplace_back(j, signs[j]).second.of) weight *= factor(i, j);
      }
      ends.push_back(terms.size());
    }
    std::vector<Lanes> coefficients(size);
    Mixture mixture(group_size);
    for (int r = 0; r < draws; ++r) {
      std::size_t next = 0;
      for (int i = 0; i < size; ++i) {
        Eigen::Array<double, group_size, 1> sum =
            Eigen::Array<double, group_size, 1>::Constant(mixing.mean[i]);
        for (; next < ends[i]; ++next)
          sum += normals(terms[next].first, r) * decltype(sum)::Map(terms[next].second.of.data());
        decltype(sum)::Map(coefficients[i].of.data()) = sum;
      }
      Lanes logs;
      panel.log_likelihood(static_cast<int>(g), coefficients.data(), logs);
      for (double& log_term : logs.of) log_term += log_weight;
      mixture.add(Vector::Map(logs.of.data(), group_size));
    }
    values.segment(static_cast<Index>(g) * group_size, group_size) = mixture.log_likelihoods();
  });
  return values.head(std::ssize(panel.ids));
}

}  // namespace covlab::bayes
