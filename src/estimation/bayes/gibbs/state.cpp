#include "estimation/bayes/gibbs/state.hpp"

namespace covlab::bayes {

void GibbsState::set_common(const Vector& natural, const Lanes& labels,
                            std::vector<Lanes>& coefficients) const {
  const Mixture& mixture = setup.mixture;
  for (int k = 0; k < mixture.coefficients; ++k) {
    if (contains(mixture.between, k)) continue;
    for (int lane = 0; lane < group_size; ++lane)
      coefficients[k].of[lane] = natural[mixture.position(static_cast<int>(labels.of[lane]), k)];
  }
}

Lanes GibbsState::log_likelihood(int g, const std::vector<Lanes>& coefficients,
                                 const std::vector<Lanes>& deviations,
                                 const mixed_logit::Wanted& wanted) const {
  Lanes values;
  setup.panel.log_likelihood(g, coefficients.data(), values,
                             {setup.mixture.within, deviations.data()}, wanted);
  return values;
}

Vector GibbsState::counts() const {
  if (!setup.mixture.classes) return Vector::Constant(1, static_cast<double>(setup.people()));
  Vector all = Vector::Zero(setup.mixture.class_count());
  for (Index n = 0; n < setup.people(); ++n)
    ++all[static_cast<Index>(groups[n / group_size].labels.of[n % group_size])];
  return all;
}

bool GibbsState::try_people(double log_ratio, const std::function<void(int, People&)>& change) {
  trial.resize(groups.size());
  setup.for_each_chunk([&](int first, int last, int) {
    for (int g = first; g < last; ++g) {
      trial[g].coefficients = groups[g].coefficients;
      trial[g].deviations = groups[g].deviations;
      change(g, trial[g]);
      trial[g].log_likelihood = log_likelihood(g, trial[g].coefficients, trial[g].deviations);
    }
  });
  for (std::size_t g = 0; g < groups.size(); ++g)
    log_ratio += (view(trial[g].log_likelihood) - view(groups[g].log_likelihood)).sum();
  if (!(std::log(stream.uniform()) < log_ratio)) return false;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    groups[g].coefficients.swap(trial[g].coefficients);
    groups[g].deviations.swap(trial[g].deviations);
    groups[g].log_likelihood = trial[g].log_likelihood;
  }
  return true;
}

Walk::Walk(std::vector<int> parameters, const Matrix& information)
    : moved(std::move(parameters)), shape(whiten(information).factor) {}

Vector Walk::proposal(Vector natural, Random& random) const {
  Vector noise(shape.cols());
  for (double& element : noise) element = step * random.normal();
  natural(moved) += Vector(product(shape, noise));
  return natural;
}

void Walk::adapt(bool accepted, double adaptation) {
  step *=
      1 + adaptation * ((accepted ? 1 : 0) - best_acceptance(static_cast<double>(moved.size())));
}

}  // namespace covlab::bayes
