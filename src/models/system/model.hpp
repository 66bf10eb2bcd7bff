#pragma once

#include "models/system/spec.hpp"

namespace covlab::systems {

/// The model of any system; bind.cpp, regressions.cpp, predict.cpp and simulate.cpp have one job
/// each. A family that offers more derives from it.
class SystemModel : public Model {
 public:
  explicit SystemModel(Spec spec);

  [[nodiscard]] std::vector<Offer> offers() const override;
  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override;
  [[nodiscard]] Regressions regressions(const Table& data) const override;
  [[nodiscard]] Table predict(const Table& given, const PredictOptions& options) const override;
  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override;
  [[nodiscard]] std::vector<Parameter> outline(const LikelihoodOptions& options) const override;
  [[nodiscard]] Names parameter_keys() const override;
  [[nodiscard]] Structure structure() const override;
  [[nodiscard]] Names describe() const override;
  [[nodiscard]] Names warnings() const override;

 protected:
  /// The model as a fit has it, with any absorbed constants among its parameters.
  [[nodiscard]] SystemModel with_constants() const;

  std::shared_ptr<const Spec> spec_;
};

}  // namespace covlab::systems
