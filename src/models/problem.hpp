// A model bound to one data set: all that a likelihood-based estimator needs.
#pragma once

#include <functional>

#include "covariance/scalars.hpp"
#include "models/model.hpp"
#include "models/sample.hpp"
#include "normal/integrator.hpp"

namespace covlab {

using normal::Pass;

struct Parameter {
  std::string name;
  Fixed fixed{};
  bool listed = true;  ///< false for a normalisation, or a zero that the model implies
  bool is_coefficient = false;
};

enum class Want {
  gradient,
  information,  ///< also the outer product of the scores of the likelihood's terms
  rows          ///< also each row's value and scores
};

/// The log-likelihood and its derivatives by the natural parameters. Sums use the sample's weights.
struct Evaluation {
  double value = 0;  ///< not finite where the parameters are impossible
  Vector gradient{};
  Matrix information{};
  Vector row_values{};
  Matrix scores{};
};

class Likelihood {
 public:
  virtual ~Likelihood() = default;

  virtual Evaluation evaluate(const Vector& natural, Want want, Pass pass) = 0;
  /// The second derivatives, where there is a formula for them.
  virtual std::optional<Matrix> hessian(const Vector& /*natural*/) { return {}; }
  /// The integration methods in use, in the order of the enumeration.
  [[nodiscard]] virtual std::vector<normal::Integration> integration() const = 0;
  /// The point that follows the model's sign conventions and should fit equally well.
  [[nodiscard]] virtual Vector conventional(const Vector& natural) const { return natural; }
};

struct Problem {
  std::shared_ptr<const Model> model;  ///< the one that takes data laid out as `sample` is
  std::vector<Parameter> parameters;
  Transform transform;
  Vector start;
  Sample sample;
  Names outcome_columns;
  bool is_discrete = true;  ///< the likelihood is a probability, with no density in it
  Levels levels;
  std::unique_ptr<Likelihood> likelihood;
  /// Throws InputError, naming the cause, when the data plainly cannot identify the parameters.
  std::function<void(const Problem&)> require_identified;
};

}  // namespace covlab
