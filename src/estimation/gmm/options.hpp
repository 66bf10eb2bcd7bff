#pragma once

#include "estimation/solution.hpp"

namespace covlab::gmm {

enum class Weighting { one_step, two_step, iterated, continuous };

struct Options {
  Weighting weighting = Weighting::two_step;
  bool has_errors = true;
  Inference inference{};
  bool has_windmeijer_errors = false;
};

/// `model` offers moments. Throws InputError when they are too few, or cannot be weighted.
Solution fit_by_moments(const Model& model, const Table& data, const Options& options,
                        bool detailed);

/// Throws InputError, naming them, when the model has fewer moments than free parameters.
void require_enough(const Moments& moments);

}  // namespace covlab::gmm
