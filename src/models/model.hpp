// What every model family provides. The runner, the estimators and the commands see only this.
#pragma once

#include <functional>
#include <memory>

#include "covariance/options.hpp"
#include "covlab/fit.hpp"
#include "covlab/table.hpp"
#include "models/errors.hpp"
#include "models/names.hpp"
#include "normal/integration.hpp"

namespace covlab {

struct Problem;

struct LikelihoodOptions {
  CovarianceOptions covariance;
  normal::IntegrationOptions integration;
  bool pairwise = false;
};

/// The true values of a study, and where the config gives them.
struct Truth {
  Assignments values;
  std::string place;
};

struct Simulator {
  /// The true value of every parameter, by parameter_key(), those that the model fixes included.
  Values truth;
  /// What an estimator that selects a structure should find, by the name of the note that reports
  /// it.
  std::map<std::string, std::string> facts;
  /// The covariates with simulated outcomes beside them.
  std::function<Table(const Table& covariates, Random&)> draw;
};

struct PredictOptions {
  /// The outcomes whose joint distribution is wanted; empty for each outcome's marginal one.
  Names joint;
};

/// What a study must know of a model to draw its covariates.
struct Structure {
  Names alternatives;
  std::string person;           ///< the column of people's ids; may be empty
  int random_coefficients = 0;  ///< with any, the model is fitted by sampling
};

class Model : public std::enable_shared_from_this<Model> {
 public:
  virtual ~Model() = default;

  /// Checks the truth against the model; `covariates` is an example of what draw() will receive.
  [[nodiscard]] virtual Simulator simulator(const Table& covariates, const Truth& truth,
                                            const ErrorShape& errors) const = 0;
  /// The likelihood of a data set, with its parameters and starting values.
  [[nodiscard]] virtual Problem bind(const Table& data, const LikelihoodOptions& options) const = 0;
  /// The parameters as far as they are known without data; it checks all that can be checked so.
  [[nodiscard]] virtual std::vector<Estimate> outline(const LikelihoodOptions& options) const = 0;
  [[nodiscard]] virtual Table predict(const Fit& fit, const Table& data,
                                      const PredictOptions& options) const = 0;
  /// The same outcomes with constants alone, independent of each other.
  [[nodiscard]] virtual std::shared_ptr<const Model> constants_only() const = 0;
  [[nodiscard]] virtual Structure structure() const = 0;
  /// The model in plain words, a sentence for each part.
  [[nodiscard]] virtual Names describe() const = 0;
  /// Doubts about identification that do not stop a fit.
  [[nodiscard]] virtual Names warnings() const = 0;
};

}  // namespace covlab
