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
  /// `longest` is the most rows of a unit. Throws InputError where a pairwise likelihood
  /// would need points.
  Variation(const Layout& layout, const LikelihoodOptions& options, std::size_t longest);
  /// Everyone has the same coefficients, and each row its own latent variables.
  static Variation pooled(const Layout& layout);

  struct Loading {
    int equation;  ///< those of each row of a stack come after the earlier rows'
    int factor;
    Differentiated formula;
  };

  Normals by_unit{};  ///< integrated over by points, once for each unit
  Normals by_row{};   ///< and within that, for each row
  Normals factors{};
  std::vector<Loading> loadings{};  ///< that are not 0
  int width = 1;                    ///< the most rows of a person that a term has side by side

 private:
  /// The rows of a stack have the factors `shared` in common.
  void set_factors(const Layout& layout, const Normals& shared, const Normals& own);
};

/// Whether to integrate over the latent variables, and not over the outcomes that they link: a
/// method names a `mixing` that nothing else needs, or a few of them stand behind many items.
bool suits_mixing_over_latents(const Layout& layout, const LikelihoodOptions& options);

/// Whether the formula is linear in these coefficients together.
bool is_linear_in(const Differentiated& formula, const std::vector<int>& coefficients);

}  // namespace covlab::systems
