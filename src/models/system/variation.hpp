// How a likelihood deals with what varies between people and between rows.
//
// Where the errors are normal, a deviation ξ that enters linearly needs no points. It is a factor:
// with X its loadings in a row, the row's covariance is Σ + XΨX′.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

struct Variation {
  /// Nothing varies.
  Variation() = default;
  /// With `is_panel`, a unit is a person's rows. Throws InputError where a pairwise likelihood
  /// would need points.
  Variation(const Layout& layout, const LikelihoodOptions& options, bool is_panel);
  /// Everyone has the same coefficients, and each row its own latent variables.
  static Variation pooled(const Layout& layout);

  struct Loading {
    int equation;  ///< those of a pair's second row come after the first's
    int factor;
    Differentiated formula;
  };

  Normals by_unit{};  ///< integrated over by points, once for each unit
  Normals by_row{};   ///< and within that, for each row
  Normals factors{};
  std::vector<Loading> loadings{};  ///< that are not 0
  bool pairs_rows = false;          ///< a term is of two of a person's rows

 private:
  /// The two rows of a pair have the factors `shared` in common.
  void set_factors(const Layout& layout, const Normals& shared, const Normals& own);
};

/// Whether to integrate over the latent variables, and not over the outcomes that they link: a
/// method names a `mixing` that nothing else needs, or a few of them stand behind many items.
bool suits_mixing_over_latents(const Layout& layout, const LikelihoodOptions& options);

/// Whether the formula is linear in these coefficients together.
bool is_linear_in(const Differentiated& formula, const std::vector<int>& coefficients);

}  // namespace covlab::systems
