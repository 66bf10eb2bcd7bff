// The joint distribution of a system's errors: all that tells one family from another.
#pragma once

#include "models/system/equations.hpp"

namespace covlab::systems {

/// What the terms of a block add to, row by row.
struct Tally {
  Vector values;
  Limits derivatives;  ///< by the means and limits; Equations carries them on to `scores`
  Matrix scores;
};

/// The terms of the log-likelihood in one block of rows. They come in layers: a row has at most one
/// term in each, so the outer product of a layer's scores estimates its information.
class Terms {
 public:
  /// Receives the outcomes of a finished layer, and the parameters whose scores it added to.
  using EndOfLayer =
      std::function<void(const std::vector<int>& outcomes, const std::vector<int>& parameters)>;

  virtual ~Terms() = default;

  /// False where the parameters are impossible.
  virtual bool add(const Vector& natural, const Limits& limits, Pass pass, Tally& tally,
                   const EndOfLayer& end_of_layer) = 0;
  /// The second derivatives, as if the means and limits were linear; nothing without a formula.
  virtual std::optional<Matrix> hessian(const Vector& /*natural*/, const Curving& /*curving*/) {
    return {};
  }
  [[nodiscard]] virtual std::set<normal::Integration> integration() const = 0;
};

/// Parameters of the errors that one parameterization covers.
struct ErrorPart {
  std::vector<Parameter> parameters;
  std::vector<double> start;
  std::function<std::shared_ptr<const Parameterization>(const std::vector<Fixed>&)> parameterize;
  /// What is wrong with these values, of which some may be unknown; empty when nothing is.
  std::function<std::string(const std::vector<Fixed>&, bool to_simulate)> fault;
};

class ErrorModel {
 public:
  virtual ~ErrorModel() = default;

  /// Whether the errors have the correlations and standard deviations that Layout provides.
  [[nodiscard]] virtual bool is_normal() const = 0;
  /// Its other parameters. Layout::error_parameters has their positions, in this order.
  [[nodiscard]] virtual std::vector<ErrorPart> parts() const { return {}; }
  /// `block` tells these rows' quasi-random points from those of other blocks.
  [[nodiscard]] virtual std::unique_ptr<Terms> terms(const Layout& layout, const Table& table,
                                                     const std::vector<Observed>& observed,
                                                     const LikelihoodOptions& options,
                                                     std::size_t block) const = 0;
  /// A row for each row of the covariates, a column for each equation.
  [[nodiscard]] virtual Matrix draw(const Layout& layout, const Vector& natural,
                                    const Table& covariates, const ErrorShape& shape,
                                    Random& random) const = 0;
  /// The errors of the constants-only model.
  [[nodiscard]] virtual std::shared_ptr<const ErrorModel> independent() const = 0;
  /// Completes "The model is ...".
  [[nodiscard]] virtual std::string description() const = 0;
};

}  // namespace covlab::systems
