// The steps of a mixture of normals (Rossi, Allenby and McCulloch 2005): each person's class, and
// the shares.
#pragma once

#include "estimation/bayes/gibbs/state.hpp"

namespace covlab::bayes {

class Labeller {
 public:
  /// Throws InputError where a coefficient varies in some classes only.
  explicit Labeller(GibbsState& state);

  void move(double adaptation);

 private:
  void draw_labels();
  void move_membership(double adaptation);

  GibbsState& state_;
  bool changes_likelihood_ = false;  // some coefficient is the class's, and not the person's own
  std::optional<Walk> walk_;
};

}  // namespace covlab::bayes
