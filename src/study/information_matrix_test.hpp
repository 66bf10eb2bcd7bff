// Whether a likelihood is that of the data which a design draws. If so, then at the truth its
// scores s have mean 0, and so has ss' + H, with H a unit's second derivatives (White 1982). A few
// huge scores would hide in their own standard errors. But no other point then fits much better
// either: a ratio of likelihoods has mean 1, so it passes k once in k times at most.
#pragma once

#include "parameters/parameters.hpp"
#include "study/study.hpp"

namespace covlab {

struct AgreementWithDgp {
  /// In standard errors. By chance, one test in a million is further out.
  static constexpr double significant = 5;

  /// Whether to draw that replication too.
  [[nodiscard]] bool wants_more(int replication) const {
    return replication <= 2000 && rows < 40000;
  }

  std::size_t rows =
      0;                ///< that were drawn; 0 where the truth lacks one of the method's parameters
  std::string fault{};  ///< names what fails; empty when all passes
};

/// Empty unless the truth has a value for each parameter, and keeps the model's constraints.
Vector true_point(const ParameterSet& parameters, const Values& truth);

/// The method maximises a full likelihood.
AgreementWithDgp information_matrix_test(const Method& method, const DataSource& source);

}  // namespace covlab
