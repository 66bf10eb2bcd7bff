#pragma once

#include "models/common/reported.hpp"
#include "models/custom/layout.hpp"

namespace covlab::custom {

/// bind.cpp, moments.cpp, predict.cpp and simulate.cpp have one job each.
class CustomModel : public Model {
 public:
  explicit CustomModel(Spec spec);

  [[nodiscard]] std::vector<Offer> offers() const override;
  [[nodiscard]] Moments moments(const Table& data) const override;
  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override;
  [[nodiscard]] Table predict(const Table& given, const PredictOptions& options) const override;
  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override;
  [[nodiscard]] std::vector<Parameter> outline(const LikelihoodOptions& options) const override;
  [[nodiscard]] Names parameter_keys() const override;
  [[nodiscard]] Structure structure() const override;
  [[nodiscard]] Names describe() const override;
  [[nodiscard]] Names warnings() const override;

 private:
  std::shared_ptr<const Spec> spec_;
};

/// Without `rows`, the averages have no value.
Estimands estimands_of(const std::shared_ptr<const Layout>& layout,
                       const std::shared_ptr<const WeightedRows>& rows);

}  // namespace covlab::custom
